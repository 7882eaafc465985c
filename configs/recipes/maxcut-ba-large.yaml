extends: [maxcut-ba-large, recipes/cuts]
data: {train_source: ba-small, validation_graphs: 4}
trainer: {max_epochs: 4}
