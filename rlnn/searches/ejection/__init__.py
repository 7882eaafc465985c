"""Any quadratic energy, in double precision: annealing over ejection chains."""
