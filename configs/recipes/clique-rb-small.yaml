extends: [clique-rb-small, recipes/cliques]
