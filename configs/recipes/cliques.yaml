# A chain must try many cliques, so it is rewarded for leaving each one and has a long memory.
extends: recipes/guided
model:
  network: {memory: 0.93}
  temperature: 0.4
  novelty: 0.5
  tabu: 4.0
  learning_rate: 0.01
data: {chains: 4, steps: 60}
