"""A round trip: annealing over moved and reversed stretches."""
