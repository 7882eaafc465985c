"""Choices in conflict: tabu search with crossover, and annealing."""
