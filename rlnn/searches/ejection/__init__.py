"""Any energy, in double precision: annealing over chains of flips."""
