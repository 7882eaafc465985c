"""Quadratic assignment: annealing over swaps in a permutation."""
