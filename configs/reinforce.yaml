# An overlay for any task: fit --config mis-rb-small --config reinforce
model:
  loss: reinforce
