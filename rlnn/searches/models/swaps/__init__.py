"""A permutation: annealing over exchanges."""
