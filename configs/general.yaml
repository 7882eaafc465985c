# One network for sets, covers, cliques, cuts and QUBOs. It trains on generated graphs only.
model:
  problem: qubo
  any_problem: true
  network: {name: guided, layers: 8, width: 24, trials: 8, memory: 0.8, instance_features: true}
  regularization: 0.0
  temperature: 0.17
  novelty: 0.25
  final_novelty: 0.08
  by_source:
    # In a dense graph, a chain must leave a whole set to find another.
    clique:rb-small: {temperature: 0.4, novelty: 0.5, final_novelty: 0.5, tabu: 3.0}
    # A good cut comes from one slow cooling, so the reward for novelty falls to nothing.
    maxcut:ba-small: &cut {temperature: 0.25, novelty: 0.3, final_novelty: 0.0}
    maxcut:er-weighted: *cut
    maxcut:spin-glass: &glass {temperature: 0.35, novelty: 0.4, final_novelty: 0.0}
    qubo:spin-glass: *glass
  learning_rate: 0.01
  cosine_decay: true
  steps: 200
data:
  source:
    - mis:rb-small
    - mis:er-small
    - mis:er-mixed
    - mis:er-weighted
    - clique:rb-small
    - maxcut:ba-small
    - maxcut:er-weighted
    - maxcut:spin-glass
    - qubo:spin-glass
  validation_graphs: 9
  graphs_per_epoch: 72
  graphs_per_rollout: 9
  chains: 2
  steps: 40
  batch_size: 10
  updates_per_graph: 6
rlsa: {chains: 200, steps: 500}
trainer:
  max_epochs: 13
  gradient_clip_val: 1.0
