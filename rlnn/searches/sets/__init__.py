"""Independent sets: reductions, and the choice of a search for the nodes that they leave."""
