"""Numba kernels, and the vector and random-number primitives that they are written in."""
