"""Any model: annealing over chains of moves that mend the rows they break."""
