# A first run, in under a minute: the guided network on independent sets in small RB graphs.
extends: mis-rb-small
model:
  network: {name: guided}
  regularization: 0.0
  temperature: 0.15
  novelty: 0.3
  learning_rate: 0.01
  cosine_decay: true
data:
  validation_graphs: 16
  graphs_per_epoch: 16
  graphs_per_rollout: 4
  chains: 8
  steps: 30
trainer:
  max_epochs: 5
  gradient_clip_val: 1.0
