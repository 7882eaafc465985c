"""The energy of a problem with choices and constraints: its variables, and a sum of terms."""
