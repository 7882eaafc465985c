"""Random formulas to train on, so that `maxsat` has a source that needs no files."""

import numpy as np

from rlnn.problems.instances import Formula

FAMILY = "random-3sat"
VARIABLES, CLAUSES_PER_VARIABLE = (100, 200), (4.0, 8.0)


def random_formula(*keys: int) -> Formula:
    """Soft clauses of three literals, from about the threshold of satisfiability to far above."""
    rng = np.random.default_rng(keys)
    variables = int(rng.integers(*VARIABLES, endpoint=True))
    count = int(variables * rng.uniform(*CLAUSES_PER_VARIABLE))
    chosen = rng.random((count, variables)).argpartition(3)[:, :3] + 1
    literals = (chosen * rng.choice([-1, 1], chosen.shape)).ravel().astype(np.int32)
    return Formula(range(1, variables + 1), literals, np.full(count, 3), np.ones(count))
