"""Graph colouring: tabu search with crossover, and annealing."""
