"""RLSA for the CPU: `rlsa` runs it, and each folder lays the chains out in its own way."""
