# An overlay for one machine with eight GPUs, as in the paper. It has not been run on any GPU.
#   python -m rlnn fit --config mis-rb-large --config 8-gpus
trainer:
  accelerator: cuda
  devices: 8
