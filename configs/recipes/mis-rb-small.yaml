extends: [mis-rb-small, recipes/guided]
