"""RLSA for unweighted node sets, such as independent sets and cliques."""
