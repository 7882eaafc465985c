"""RLSA for sets of equal nodes, such as plain independent sets and cliques."""
