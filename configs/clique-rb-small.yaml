# Cliques in RB graphs of 200-300 nodes, at the paper's settings.
model:
  problem: clique
  flips: 2
data:
  source: rb-small
  steps: 100
rlsa:
  chains: 200
  steps: 100
  flips: 2
  temperature: 4.0
