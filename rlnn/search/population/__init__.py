"""Cuts and all other energies: population annealing."""
