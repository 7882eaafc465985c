"""RLNN with the guided network, fused into one kernel that needs no torch."""
