"""Independent sets: reductions, and an annealed walk over valid sets."""
