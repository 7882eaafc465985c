"""Set covering: reductions, then row weighting on the rows and columns that they leave."""
