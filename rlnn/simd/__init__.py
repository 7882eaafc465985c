"""Compiling and its cache, and the vector, bit and random primitives that kernels are made of."""
