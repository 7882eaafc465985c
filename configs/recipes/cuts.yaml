# Good cuts come from one slow annealing run, so the novelty reward falls to zero.
extends: recipes/guided
model:
  network: {layers: 5, memory: 0.7}
  temperature: 0.25
  novelty: 0.3
  final_novelty: 0.0
