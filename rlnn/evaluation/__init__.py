"""Comparing methods on the same graphs, and tuning RLSA."""
