# The novelty reward starts at the highest value at which chains still keep large sets, and falls.
extends: [mis-er-small, recipes/guided]
model:
  network: {trials: 8, memory: 0.75}
  novelty: 0.55
  final_novelty: 0.4
data: {validation_graphs: 4, graphs_per_epoch: 16, chains: 4, steps: 40, batch_size: 16}
trainer: {max_epochs: 4}
