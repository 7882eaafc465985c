# The fewest unsatisfied clauses. --data.source takes a folder of CNF or WCNF files.
extends: recipes/choices
model: {problem: maxsat}
data: {source: random-3sat}
