# A good cut comes from one slow cooling, so the reward for novelty falls to nothing.
extends: recipes/guided
model:
  network: {layers: 5, memory: 0.7}
  temperature: 0.25
  novelty: 0.3
  final_novelty: 0.0
