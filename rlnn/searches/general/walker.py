"""Converts between a model's states and the kernels' walks, and sets the rows' weights."""

import numpy as np

from rlnn.energies.constrained.model import Model
from rlnn.energies.packed.rows import over_rows
from rlnn.searches.general import flips, kernel
from rlnn.searches.general.kernel import Weighing
from rlnn.searches.general.layout import lay_out
from rlnn.searches.general.moves import FINE, Walk
from rlnn.searches.tools import best_of, new_record, new_set, new_stream

# The least change of a row's weight in a sweep, and the least change in the course of a round.
PACE, ROUND_PACE = 0.03, 30
# The least change in a sweep while a walk has not yet been feasible.
FIRST_PACE = 0.2
# In a gentle round: the change in its course, and the pace of a fall as a share of that of a rise.
GENTLE_ROUND_PACE, GENTLE_FALLS = 18, {"chains": 0.1, "flips": 0.025}
LONGEST_SWEEP = 2000


class Walker:
    def __init__(self, model: Model, sample: np.ndarray) -> None:
        self._model, self.layout, flat = model, lay_out(model), model.flat
        self._unit = self._typical_cost(model.variables.in_columns(sample[None])[0])
        matrix = flat.rows.matrix
        sizes = over_rows(np.add, matrix, np.abs(matrix.data)) / np.diff(matrix.indptr).clip(1)
        self.usual = self._unit / np.where(sizes > 0, sizes, 1)
        is_whole = not (flat.linear % 1).any() and not (flat.quadratic.data % 1).any()
        self.least_gain = 0.99 if is_whole else 1e-6 * self._unit
        #: The steps of a sweep, after which the weights change.
        tries = min(len(model.variables), LONGEST_SWEEP) + matrix.shape[0] // 8
        self.period = 1 + tries // kernel.TRIES

    def blank(self, rng: np.random.Generator) -> np.ndarray:
        """Random choices, and numbers at 0, which most rows allow."""
        variables = self._model.variables
        return variables.conform(variables.random_state(rng) * variables.is_choice, rng)

    def rounded(self, z: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A state near the fractional columns `z`. The nearer to a half, the more is random."""
        z = z + rng.uniform(0.25, 0.75, len(z))
        holders, columns = self._holders(z), np.floor(z)
        columns[self.layout.members] = 0
        columns[holders[self.layout.groups[holders, 0] == np.arange(len(holders))]] = 1
        variables = self._model.variables
        return variables.conform(variables.from_columns(columns), rng)

    def new_walk(self, state: np.ndarray, rng: np.random.Generator) -> Walk:
        flat, layout = self._model.flat, self.layout
        z = self._model.variables.in_columns(state[None])[0]
        # A group that was a row may not have its single 1 yet.
        holders = self._holders(z + rng.random(len(z)) / 2)
        z[layout.members] = 0
        z[holders] = 1
        fields, excesses = flat.linear + flat.quadratic @ z, flat.rows.excess(z[None])[0]
        fines, columns = layout.rows[:, FINE], z.astype(np.int32)
        broken, rows = new_set(len(fines)), np.flatnonzero((excesses > 0) & (fines == 0))
        broken[: len(rows) + 1] = np.append(len(rows), rows)
        broken[len(fines) + 1 + rows] = 1 + np.arange(len(rows))
        return Walk(
            columns,
            fields,
            activities=flat.rows.matrix @ z,
            weights=np.where(fines > 0, fines, self.usual),
            excesses=excesses,
            holders=holders,
            promise=np.ones(len(z), np.float32),
            trail=np.zeros((kernel.TRAIL_LENGTH, 2), np.int64),
            broken=broken,
            record=new_record(columns),
            stream=new_stream(rng),
        )

    def anneal(
        self, walk: Walk, temperatures: np.ndarray, step: int, weighing: Weighing, moves: str
    ) -> None:
        advance = flips.anneal if moves == "flips" else kernel.anneal
        advance(self.layout, walk, self._unit * temperatures, step, weighing)

    def brisk(self, walk: Walk, sweeps: float, is_late: bool) -> Weighing:
        """A round of few `sweeps` moves its weights faster. Late in one, it must get feasible."""
        pace = min(max(PACE, ROUND_PACE / max(sweeps, 1)), 1.0) if sweeps else PACE
        while_broken = 1 - pace / max(20, len(self.usual))
        if walk.record.costs[1] == np.inf:
            pace, while_broken = max(pace, FIRST_PACE), 1 - FIRST_PACE / 30
        if is_late:
            while_broken = 1 + pace / 3
        return Weighing(self.period, 1 + pace, 1 / (1 + pace / 2), while_broken, self.usual)

    def gentle(self, sweeps: float, moves: str) -> Weighing:
        """Weights that rise slowly leave a walk free to pass through states that break rows."""
        pace = min(GENTLE_ROUND_PACE / max(sweeps, 1), 1.0) if sweeps else 0.0
        fall = 1 - pace * GENTLE_FALLS[moves]
        return Weighing(self.period, 1 + pace, fall, fall if moves == "flips" else 1.0, self.usual)

    def state(self, walk: Walk) -> np.ndarray:
        return self._model.variables.from_columns(best_of(walk.record, walk.columns))

    def _holders(self, claims: np.ndarray) -> np.ndarray:
        """The column with the highest claim in each group."""
        starts, members = self.layout.group_starts, self.layout.members
        owners = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        return members[np.lexsort((-claims[members], owners))[starts[:-1]]]

    def _typical_cost(self, z: np.ndarray) -> float:
        """The median cost of a move. Within a group, only differences between columns count."""
        flat, layout = self._model.flat, self.layout
        fields, groups = flat.linear + flat.quadratic @ z, layout.groups[:, 0] + 1
        means = np.bincount(groups, fields) / np.bincount(groups).clip(1)
        costs = np.abs(fields - np.where(groups > 0, means[groups], 0))
        fines = layout.rows[:, FINE] * flat.rows.scales
        sizes = np.concatenate([costs, fines])
        sizes = sizes[sizes > 1e-12 * sizes.max(initial=0)]
        return float(np.median(sizes)) if len(sizes) else 1.0
