# Tours of 200 clustered cities. RLSA's settings are tuned on the validation instances.
extends: tsp
model: {chains: 4, steps: 100}
data: {source: clustered-200}
rlsa: {chains: 4, steps: 100, flips: 40, temperature: 0.004}
