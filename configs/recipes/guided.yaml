# Settings that all recipes share. A reward for visiting new states replaces the paper's regulariser.
model:
  network: {name: guided, layers: 3, width: 16, trials: 4, memory: 0.8}
  regularization: 0.0
  temperature: 0.15
  novelty: 0.4
  learning_rate: 0.015
  cosine_decay: true
data:
  validation_graphs: 16
  graphs_per_epoch: 32
  graphs_per_rollout: 4
  chains: 8
  steps: 30
  updates_per_graph: 8
trainer:
  max_epochs: 3
  gradient_clip_val: 1.0
