# The defaults of every run. `fit`, `validate` and `test` load it before any other config.
seed_everything: 0

model:
  regularization: 0.5  # λ in the paper's loss
  penalty: 1.02
  chains: 20
  steps: 100

data:
  train_graphs: 1000
  validation_graphs: 100
  test_graphs: 500

trainer:
  default_root_dir: runs
  devices: 1
  max_epochs: 50
  log_every_n_steps: 10
  num_sanity_val_steps: 0
  enable_model_summary: false

# These callbacks are separate from trainer.callbacks, so that a list given there adds to them.
validation:
  class_path: rlnn.callbacks.validation.SolveGraphs
safeguards:
  - class_path: rlnn.callbacks.finite.StopWhenNotFinite
  - class_path: rlnn.callbacks.checkpoints.KeepCheckpoints
