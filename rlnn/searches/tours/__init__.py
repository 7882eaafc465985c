"""Travelling salesman tours: Lin–Kernighan descents make a population, and crossover anneals it."""
