# Larger graphs need less novelty reward. Validation uses small graphs, which are much faster.
extends: recipes/mis-er-small
model:
  network: {trials: 4, memory: 0.7}
  novelty: 0.35
  final_novelty: 0.15
