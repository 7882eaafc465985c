"""The samplers for an objective that can only be called."""

#: Those that need no checkpoint. They are imported only when a black box is solved.
BLACK_BOX_SAMPLERS = {
    "online": "rlnn.samplers.black_box.langevin.LearnedLangevin",
    "annealing": "rlnn.samplers.black_box.baselines.RandomSwaps",
    "lazy-greedy": "rlnn.samplers.black_box.baselines.LazyGreedy",
    "degree": "rlnn.samplers.black_box.baselines.HighestDegree",
}
#: The names that other problems do not have.
BLACK_BOX_METHODS = tuple(name for name in BLACK_BOX_SAMPLERS if name != "annealing")
