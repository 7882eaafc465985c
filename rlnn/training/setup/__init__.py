"""The set-up of `fit`, `validate` and `test`: a run's config, folder, logs and resuming."""
