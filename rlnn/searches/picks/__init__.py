"""Independent sets that take a node from nearly every clique of a cover."""
