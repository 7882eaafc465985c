# A chain must try many cliques, so it is driven out of each, and remembers it for long.
extends: recipes/guided
model:
  network: {memory: 0.93}
  temperature: 0.4
  novelty: 0.5
  tabu: 4.0
  learning_rate: 0.01
data: {chains: 4, steps: 60}
