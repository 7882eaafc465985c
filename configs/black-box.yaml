# Learns the drops of an objective that can only be called. Give --model.problem and --data.source.
model:
  class_path: rlnn.training.black_box.module.BlackBoxModule
data:
  class_path: rlnn.training.black_box.data.BlackBoxDataModule
validation:
  class_path: rlnn.callbacks.black_box.CompareWithUntrained
trainer:
  accelerator: cpu
  max_epochs: 8
  gradient_clip_val: 1.0
