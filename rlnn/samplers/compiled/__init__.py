"""Compiled RLSA. `rlsa` runs it, and each folder is one layout of the chains in SIMD lanes."""
