"""Travelling salesman tours: annealing over moves that shift or reverse a segment."""
