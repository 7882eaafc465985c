# Independent sets in RB graphs of 800-1200 nodes, at the paper's settings.
extends: mis-rb-small
model:
  steps: 200
data:
  source: rb-large
  steps: 300
rlsa:
  steps: 500
