"""Cuts, sparse sets and all other energies: population annealing with a learned rule."""
