extends: [mis-rb-large, recipes/guided]
data: {train_source: rb-small, validation_graphs: 4}
trainer: {max_epochs: 4}
