"""RLSA for sparse energies in small whole numbers, such as cuts."""
