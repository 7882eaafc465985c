# Independent sets in RB graphs of 200-300 nodes, at the paper's settings.
model:
  problem: mis
  flips: 5
data:
  source: rb-small
  steps: 50
rlsa:
  chains: 200
  steps: 300
  flips: 5
  temperature: 0.01
