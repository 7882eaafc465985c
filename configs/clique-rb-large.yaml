# Cliques in RB graphs of 800-1200 nodes, at the paper's settings.
extends: clique-rb-small
model:
  steps: 200
data:
  source: rb-large
  steps: 300
trainer:
  max_epochs: 80
rlsa:
  steps: 500
