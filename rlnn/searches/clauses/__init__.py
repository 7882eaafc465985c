"""Weighted clauses: clause weighting, and annealing."""
