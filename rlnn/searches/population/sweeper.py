"""Prepares an energy for sweeps, and anneals 64 chains under a rule."""

from collections.abc import Iterable
from functools import partial
from itertools import product

import numpy as np
from scipy import sparse

from rlnn.base.clock import search_time
from rlnn.base.properties import cached_property
from rlnn.base.run import Run
from rlnn.energies.quadratic import Energy
from rlnn.searches.crossover import take_better_parts
from rlnn.searches.population import kernel, tables
from rlnn.searches.population.packing import pack
from rlnn.searches.rules.classes import Classes, Traits, classify
from rlnn.searches.rules.rule import (
    PLAIN,
    POPULATION,
    SET_POPULATION,
    has_memory,
    inputs_of,
    sweep_entries,
    terms_of,
)
from rlnn.searches.schedules import acceptance, temperature_at
from rlnn.simd.bits import aligned_zeros
from rlnn.simd.vector_type import WIDTH

#: A cooling has this many stages, in each of which the rule's terms are constant.
STAGES = 48
STAGE_TIMES = (np.arange(STAGES) + 0.5) / STAGES
# After each stage, copies of the best chains replace the worst. A stage with more sweeps than a
# short one replaces fewer, since a long run gains more from diversity.
FEWEST_REPLACED, MOST_REPLACED, SHORT_STAGE = 5, 16, 64
# Ranking the chains costs a sweep and some Python. At least this much lies between two rankings.
SWEEPS_PER_RANKING, WORK_PER_RANKING = 8, 4e-4
QUENCH_SWEEPS = 3
# Merging pays if this many merges gain this many standard deviations of the chains' energies.
TRIAL_MERGES, GOOD_MERGE = 4, 1.2
# Nominal seconds, for choices that should not depend on the machine's load: for a node in a quench
# and in a sweep, for the terms with memory, and for an arc that is counted or summed.
QUENCHED_NODE, SWEPT_NODE, MEMORY, COUNTED_ARC, SUMMED_ARC = 4e-9, 10e-9, 8e-9, 4.5e-10, 1.4e-9
# No machine is taken to be more than this many times slower than that.
SLOWEST = 50
# The share of a local minimum's nodes that should flip in a sweep, at a round's start and end.
FIRST_FLIP_SHARE, LAST_FLIP_SHARE = 0.05, 0.0005
#: The first and last temperature for independent sets, as shares of the mean weight.
SET_RANGE = 0.25, 0.09
#: The range of a training trial's sweeps. Rules from such trials still do well on ten thousand.
TRIAL_SWEEPS = 400, 2000


class Sweeper:
    """With `of_sets` the energy is an independent set's, and a cooling ends in valid sets."""

    def __init__(self, energy: Energy, of_sets: bool = False) -> None:
        self.energy, self.kind = energy, SET_POPULATION if of_sets else POPULATION
        matrix, half = energy.coupling, np.full(energy.nodes, 0.5)
        sizes = sparse.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
        fields = np.abs(energy.gradient(half))
        # How large each node's gradient can be.
        self._reaches = fields + sizes @ half + abs(energy.uniform) * energy.nodes / 2
        #: Whether flipping all bits leaves the energy unchanged, as in max cut.
        self.mirrored = not of_sets and bool(fields.max() <= 1e-13 * self._reaches.max())
        self.classes = self._classify(sizes, fields)
        self._packed = pack(energy, float(self._reaches.max()), self.classes.members)
        self._unit, self._whole = self._packed.unit, self._packed.linear.dtype.kind == "i"
        self._uniform = energy.uniform / self._unit or None

        x = random_lanes(np.random.default_rng(0), energy.nodes)
        kernel.quench(self._packed, self._uniform, x, 0)  # loads the kernel before it is timed
        started = search_time()
        kernel.quench(self._packed, self._uniform, x, QUENCH_SWEEPS)
        timed = max(search_time() - started, 1e-6) / QUENCH_SWEEPS
        # A pause in this one timing must not make sweeps seem so slow that none is tried.
        self._slowness = min(timed / self._cost(QUENCHED_NODE), SLOWEST)
        self._drop_conflicts(x)
        #: The result of a greedy descent, which serves as a first answer.
        self.quenched = lane(x, 0)

    def cost(self, rule: np.ndarray = PLAIN) -> float:
        """The work of a sweep. Floats take twice as long as whole numbers."""
        return self._cost(SWEPT_NODE + MEMORY * has_memory(rule))

    def sweep_seconds(self, run: Run) -> float:
        return self.cost() * (1 if run.repeatable else self._slowness)

    def _cost(self, per_node: float) -> float:
        per_arc = COUNTED_ARC if self._packed.common_size else SUMMED_ARC
        cost = per_node * self.energy.nodes + per_arc * len(self._packed.targets)
        return cost * self._packed.linear.itemsize / 2

    def _classify(self, sizes: sparse.csr_array, fields: np.ndarray) -> Classes:
        if self.kind == SET_POPULATION:
            return classify(sizes, -self.energy.linear)
        if not self.mirrored:
            return classify(sizes, fields)
        step = sizes.data.min(initial=np.inf) or sizes.data[sizes.data > 0].min(initial=np.inf)
        sums = 2 * self._reaches / step
        odd = np.rint(sums) % 2 == 1 if np.abs(sums - np.rint(sums)).max() < 1e-6 else None
        return classify(sizes, np.zeros(self.energy.nodes), odd)

    @cached_property
    def traits(self) -> Traits:
        return Traits.of(self.energy.coupling)

    @cached_property
    def _layout(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Each class's first row, and each stage's inputs, temperatures and bounds on gradients."""
        members, features = self.classes
        if self.kind == SET_POPULATION:
            hottest, coldest = np.multiply(SET_RANGE, -self.energy.linear.mean() / self._unit)
        else:
            hottest, coldest = _temperature_range(-self.energy.drops(self.quenched) / self._unit)
        class_reaches = np.zeros(len(features))
        np.maximum.at(class_reaches, members, self._reaches / self._unit)
        if self._packed.is_rounded:  # rounding may have added to each arc
            class_reaches += np.diff(self._packed.starts).max()
        starts = np.append(0, np.bincount(members).cumsum())
        temperatures = hottest + (coldest - hottest) * STAGE_TIMES
        return starts, inputs_of(features, STAGE_TIMES), temperatures, class_reaches

    def cool(
        self,
        x: np.ndarray,
        rule: np.ndarray,
        stretches: Iterable[np.ndarray],
        rng: np.random.Generator,
        select: bool = False,
    ) -> None:
        """Sweep `x` at each time, from 0 to 1. With `select`, better chains replace worse ones."""
        starts, inputs, temperatures, class_reaches = self._layout
        terms = terms_of(rule, inputs)
        terms["lean"] *= not self.mirrored
        staged = tables.tabulate(terms, temperatures, class_reaches, self._whole)
        noise, remembers = tables.exponentials(self._whole), has_memory(rule)
        past = np.tile(x[self._packed.nodes], (3 if remembers else 1, 1))
        chains = kernel.Chains(x, past, aligned_zeros(WIDTH * len(x) * remembers, staged.dtype))
        sweep = partial(kernel.sweep, self._packed, self._uniform, chains, starts, staged, noise)
        ranked_stage = unranked = 0
        least_gap = max(SWEEPS_PER_RANKING, WORK_PER_RANKING / self.cost(rule))
        for progress in stretches:
            stages = np.minimum(progress * STAGES, STAGES - 1).astype(np.intp)
            for some in np.split(stages, np.flatnonzero(np.diff(stages) * select) + 1):
                if select and some[0] > ranked_stage and unranked >= least_gap:
                    self._resample(chains, unranked)
                    ranked_stage, unranked = some[0], 0
                sweep(some, int(rng.integers(2**63)))
                unranked += len(some)
        self.finish(x)

    def _resample(self, chains: kernel.Chains, sweeps: int) -> None:
        count = max(MOST_REPLACED * SHORT_STAGE // max(sweeps, SHORT_STAGE), FEWEST_REPLACED)
        ranking = self.best_first(chains.x)
        kernel.copy_chains(chains, ranking[:count], ranking[-count:])

    def finish(self, x: np.ndarray) -> None:
        kernel.quench(self._packed, self._uniform, x, QUENCH_SWEEPS)
        self._drop_conflicts(x)

    def _drop_conflicts(self, x: np.ndarray) -> None:
        if self.kind == SET_POPULATION:
            kernel.drop_conflicts(self.energy.coupling.indptr, self.energy.coupling.indices, x)

    def best_first(self, x: np.ndarray) -> np.ndarray:
        return self.energies(x).argsort()

    def energies(self, x: np.ndarray) -> np.ndarray:
        """Each chain's energy, in the packed units, in which a square cannot overflow."""
        return kernel.chain_energies(self._packed, self._uniform, x).astype(np.float64)

    def merges_well(self, x: np.ndarray) -> bool:
        """Whether crossover improves the best chain by more than the chains' energies vary.

        It does on lattices and planar graphs. Diversity is then worth more than resampling.
        """
        energies = self.energies(x)
        best, *others = (lane(x, number) for number in energies.argsort()[: 1 + TRIAL_MERGES])
        offers = product(others, (False, True)[: 1 + self.mirrored])
        gain = -sum(take_better_parts(self.energy, best, other ^ flip) for other, flip in offers)
        return not self.energy.uniform and gain > GOOD_MERGE * float(energies.std()) * self._unit

    def active(self) -> np.ndarray:
        """The entries of a rule that have an effect here."""
        return sweep_entries(self.classes.features, self.mirrored)

    def trial_steps(self, seconds: float, rule: np.ndarray) -> int:
        """The sweeps of a trial that stands for a run of this many seconds."""
        in_full = seconds / self.cost()
        plain_sweeps = min(in_full, np.clip(in_full / 16, *TRIAL_SWEEPS))
        return int(max(1, plain_sweeps * self.cost() / self.cost(rule)))

    def try_rule(self, rule: np.ndarray, sweeps: int, seed: int) -> float:
        """The chains' mean energy after a cooling, which varies far less than their best does."""
        rng = np.random.default_rng(seed)
        x = random_lanes(rng, self.energy.nodes)
        self.cool(x, rule, [np.arange(sweeps) / sweeps], rng)
        return float(self.energies(x).mean()) * self._unit


def _temperature_range(rises: np.ndarray) -> tuple[float, float]:
    """The first and last temperature, from what each flip costs at a local minimum.

    Like the paper's d, a target for the expected flips suits weights of any scale. The hot end
    weighs the nodes by their cost, so that the most firmly held ones move too.
    """
    rises = rises[:: len(rises) // 2048 + 1]
    rises = rises[rises > 1e-9 * rises.max()]
    if not len(rises):
        return 1.0, 0.1
    candidates, chances = acceptance(rises, 48)
    hottest = temperature_at(FIRST_FLIP_SHARE, chances @ rises / rises.sum(), candidates)
    return hottest, temperature_at(LAST_FLIP_SHARE, chances.mean(axis=1), candidates)


def sweeps_in(seconds: float, nodes: int, arcs: int) -> float:
    """How many sweeps fit in the time, nominally and at best."""
    return seconds / (SWEPT_NODE * nodes + COUNTED_ARC * arcs)


def random_lanes(rng: np.random.Generator, nodes: int) -> np.ndarray:
    return rng.integers(2**64, size=nodes, dtype=np.uint64).view(np.int64)


def lane(x: np.ndarray, number: int) -> np.ndarray:
    return (x >> number & 1).astype(np.bool_)
