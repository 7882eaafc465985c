# Max cuts in BA graphs of 800-1200 nodes, at the paper's settings.
extends: maxcut-ba-small
model:
  steps: 200
data:
  source: ba-large
  steps: 300
rlsa:
  steps: 500
