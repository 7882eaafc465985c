"""Dense independent sets and cliques: an annealed walk over valid sets."""
