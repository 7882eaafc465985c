"""Choices under capacities: annealing on ever finer graphs."""
