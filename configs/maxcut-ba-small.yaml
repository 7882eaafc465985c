# Max cuts in BA graphs of 200-300 nodes, at the paper's settings.
model:
  problem: maxcut
  flips: 20
data:
  source: ba-small
  steps: 50
rlsa:
  chains: 200
  steps: 200
  flips: 20
  temperature: 5.0
