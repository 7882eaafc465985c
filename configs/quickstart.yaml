# A first run, in under a minute: the guided network on independent sets in small RB graphs.
extends: [mis-rb-small, recipes/guided]
data: {graphs_per_epoch: 16}
trainer: {max_epochs: 5}
