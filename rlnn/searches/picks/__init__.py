"""Independent sets that take one node from nearly every clique of a cover."""
