# Settings that the problems with constraints share. The loss rewards a chain for exploring.
model:
  network: {name: choices, layers: 2, width: 12, memory: 0.8}
  regularization: 0.0
  temperature: 0.12
  novelty: 0.3
  learning_rate: 0.015
  cosine_decay: true
  chains: 20
  steps: 200
data:
  validation_graphs: 4
  graphs_per_epoch: 32
  graphs_per_rollout: 4
  chains: 4
  steps: 50
  batch_size: 16
  updates_per_graph: 8
rlsa: {chains: 20, steps: 200}
trainer:
  max_epochs: 4
  gradient_clip_val: 1.0
