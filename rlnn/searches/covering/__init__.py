"""Set covering: row weighting, on the columns that a Lagrangian bound favours."""
