extends: [maxcut-ba-small, recipes/cuts]
