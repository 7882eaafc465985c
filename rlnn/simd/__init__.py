"""Compiling and caching of kernels, and their vector, bit and random-number primitives."""
