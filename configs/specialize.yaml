# Fits the compiled searches to your instances. Give --model.problem and --data.source.
model:
  class_path: rlnn.training.specialize.module.RuleModule
data:
  class_path: rlnn.training.specialize.data.GraphDataModule
validation:
  class_path: rlnn.callbacks.rules.CompareRules
trainer:
  accelerator: cpu
  max_epochs: -1
  max_time: "00:00:03:00"
