# The fewest conflicts in a given number of colours. Give --model.colors and --data.source.
extends: recipes/choices
model: {problem: coloring, colors: 3}
data: {source: ba-small}
