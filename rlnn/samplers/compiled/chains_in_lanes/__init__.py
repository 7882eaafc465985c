"""RLSA for sparse energies with small integer weights, such as cuts."""
