"""What is minimised: one interface, and the quadratic, constrained and function energies."""
