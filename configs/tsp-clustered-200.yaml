# Tours of 200 clustered cities.
extends: tsp
model: {chains: 4, steps: 100}
data: {source: clustered-200}
rlsa: {chains: 4, steps: 100}
