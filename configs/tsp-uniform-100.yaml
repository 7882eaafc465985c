# Tours of 100 uniform cities. RLSA's settings are tuned on the validation instances.
extends: tsp
model: {chains: 4, steps: 100}
data: {source: uniform-100}
rlsa: {chains: 4, steps: 100, flips: 20, temperature: 0.012}
