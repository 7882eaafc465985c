extends: [mis-er-small, recipes/guided]
model: {novelty: 0.5}
data: {validation_graphs: 4, graphs_per_epoch: 16, chains: 4, steps: 40, batch_size: 16}
trainer: {max_epochs: 4}
