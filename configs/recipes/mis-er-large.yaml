# Larger graphs want a cooler chain. They are too slow to validate on, so small ones stand in.
extends: recipes/mis-er-small
model:
  network: {trials: 4, memory: 0.7}
  novelty: 0.35
  final_novelty: 0.15
