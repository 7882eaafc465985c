# Above this novelty reward, chains lose their large sets. It starts there and then falls.
extends: [mis-er-small, recipes/guided]
model:
  network: {trials: 8, memory: 0.75}
  novelty: 0.55
  final_novelty: 0.4
data: {validation_graphs: 4, graphs_per_epoch: 16, chains: 4, steps: 40, batch_size: 16}
trainer: {max_epochs: 4}
