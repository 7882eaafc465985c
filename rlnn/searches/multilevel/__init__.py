"""Graph partitioning: multilevel coarsening, with annealing on each level."""
