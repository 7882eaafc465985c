"""A mixed-integer program: HiGHS branches and bounds, and solves parts around the best state."""
