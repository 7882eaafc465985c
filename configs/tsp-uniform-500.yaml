# Tours of 500 uniform cities. RLSA's settings are tuned on the validation instances.
extends: tsp
model: {chains: 4, steps: 200}
data: {source: uniform-500}
rlsa: {chains: 4, steps: 200, flips: 33, temperature: 0.021}
