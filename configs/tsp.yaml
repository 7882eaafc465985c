# A network that proposes the moves on tours. --data.source also takes a folder of instances.
model:
  problem: tsp
  network: {name: edges, layers: 8, width: 24}
  loss: best-tour
  regularization: 0.0  # for other losses: the network keeps its number of moves by itself
  learning_rate: 0.003
  cosine_decay: true
  chains: 4
  steps: 200
data:
  source: [uniform-200, clustered-200]
  train_graphs: 10000
  validation_graphs: 8
  test_graphs: 32
  graphs_per_epoch: 96
  graphs_per_rollout: 48
  chains: 3
  steps: 80
  batch_size: 1  # the loss scores all of an instance's edges, whichever state is drawn
  updates_per_graph: 14
rlsa: {chains: 4, steps: 200}
trainer:
  max_epochs: 3
  gradient_clip_val: 1.0
