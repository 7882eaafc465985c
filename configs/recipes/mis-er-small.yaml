# Too much novelty melts the sets, so a chain starts at that point and cools from it.
extends: [mis-er-small, recipes/guided]
model:
  network: {trials: 8, memory: 0.75}
  novelty: 0.55
  final_novelty: 0.4
data: {validation_graphs: 4, graphs_per_epoch: 16, chains: 4, steps: 40, batch_size: 16}
trainer: {max_epochs: 4}
