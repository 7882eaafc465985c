# Independent sets in ER graphs of 700-800 nodes, at the paper's settings.
model:
  problem: mis
  flips: 20
  penalty: 1.001
  steps: 200
data:
  source: er-small
  test_graphs: 128
  steps: 500
rlsa:
  chains: 200
  steps: 500
  flips: 20
  temperature: 0.01
