"""Any model: annealing over compound moves that repair the rows that they break."""
