"""The paper: `rlsa` is its Algorithm 1, and `rlnn` is the same loop with a network."""
