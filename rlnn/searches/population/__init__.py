"""Cuts, sparse sets and all other energies: population annealing under a rule."""
