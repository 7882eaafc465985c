# Independent sets in ER graphs of 9000-11000 nodes, at the paper's settings.
# The paper only tests on these graphs, with the network that it trained on the small ones.
extends: mis-er-small
model:
  steps: 800
data:
  source: er-large
  train_source: er-small
  validation_graphs: 1
  test_graphs: 16
rlsa:
  steps: 5000
