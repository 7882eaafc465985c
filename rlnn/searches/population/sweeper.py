"""Prepares an energy for sweeps, and anneals 64 chains under a rule."""

from collections.abc import Iterable
from itertools import product

import numpy as np

from rlnn.base.clock import search_time
from rlnn.base.properties import cached_property
from rlnn.base.run import Run
from rlnn.energies.packed.lane_energy import coupling_sizes, reaches
from rlnn.energies.quadratic import Energy
from rlnn.searches.crossover import take_better_parts
from rlnn.searches.population import kernel, tables
from rlnn.searches.rules.classes import Classes, classify
from rlnn.searches.rules.rule import POPULATION, SET_POPULATION, inputs_of, sweep_entries, terms_of
from rlnn.searches.schedules import acceptance, temperature_at
from rlnn.simd.bits import aligned_zeros
from rlnn.simd.vector_type import WIDTH

#: A cooling has this many stages, in each of which the rule's terms are constant.
STAGES = 48
STAGE_TIMES = (np.arange(STAGES) + 0.5) / STAGES
# In the course of a cooling, this many chains are replaced by copies of better ones.
REPLACEMENTS = 256
# Ranking the chains costs a sweep, so at least this many lie between two rankings.
SWEEPS_PER_RANKING = 8
QUENCH_SWEEPS = 3
# Merging pays if this many merges gain this many standard deviations of the chains' energies.
TRIAL_MERGES, GOOD_MERGE = 4, 1.2
# A node costs as much as this many arcs, in a quench and in a sweep.
QUENCH_ARCS_PER_NODE, ARCS_PER_NODE = 4, 12
# A nominal speed, for choices that should not depend on the machine's load.
ARCS_PER_SECOND = 1.5e9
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
        self._sizes = coupling_sizes(energy)
        self._reaches = reaches(energy, self._sizes)
        self._unit, self._packed = tables.pack(energy, float(self._reaches.max()))
        self._whole = self._packed.linear.dtype.kind == "i"
        self._fields = energy.gradient(np.full(energy.nodes, 0.5))
        #: Whether flipping all bits leaves the energy unchanged, as in max cut.
        self.mirrored = not of_sets and bool(np.abs(self._fields).max() < 1e-9 * self._unit)

        x = random_lanes(np.random.default_rng(0), energy.nodes)
        kernel.quench(self._packed, x[:0], 0)  # loads the kernel, so that it can be timed
        started = search_time()
        self.finish(x)
        degree = energy.coupling.nnz / energy.nodes
        slower = (degree + ARCS_PER_NODE) / (degree + QUENCH_ARCS_PER_NODE)
        timed = max(search_time() - started, 1e-6) / QUENCH_SWEEPS * slower
        #: The work of a sweep.
        self.cost = 1 / sweeps_in(1, energy.nodes, energy.coupling.nnz)
        # A pause in this one timing must not make sweeps seem so slow that none is tried.
        self._timed = min(timed, SLOWEST * self.cost)
        #: The result of a greedy descent, which serves as a first answer.
        self.quenched = lane(x, 0)

    def sweep_seconds(self, run: Run) -> float:
        return self.cost if run.repeatable else self._timed

    @cached_property
    def classes(self) -> Classes:
        if self.kind == SET_POPULATION:
            return classify(self._sizes, -self.energy.linear)
        if not self.mirrored:
            return classify(self._sizes, np.abs(self._fields))
        sizes = self._sizes.data
        step, odd = sizes.min(initial=np.inf, where=sizes > 0), None
        if (sizes / step == np.rint(sizes / step)).all():
            odd = np.rint(2 * self._reaches / step) % 2 == 1
        return classify(self._sizes, np.zeros(self.energy.nodes), odd)

    @cached_property
    def _layout(self) -> tuple[kernel.Layout, np.ndarray, np.ndarray, np.ndarray]:
        """The kernel's layout, and each stage's inputs, temperatures and bounds on gradients."""
        members, features = self.classes
        if self.kind == SET_POPULATION:
            hottest, coldest = np.multiply(SET_RANGE, -self.energy.linear.mean() / self._unit)
        else:
            hottest, coldest = _temperature_range(-self.energy.drops(self.quenched) / self._unit)
        class_reaches = np.zeros(len(features))
        np.maximum.at(class_reaches, members, self._reaches / self._unit)
        if self._packed.steepest == tables.STEEPEST:  # rounding may have added to each arc
            class_reaches += np.diff(self._packed.starts).max()
        is_chained = np.count_nonzero(self._sizes.diagonal(1)) > len(members) / 3
        rows = (members * kernel.COLUMNS).astype(np.uint16)
        layout = kernel.Layout(rows, len(members) // 4 if is_chained else 0)
        temperatures = hottest + (coldest - hottest) * STAGE_TIMES
        return layout, inputs_of(features, STAGE_TIMES), temperatures, class_reaches

    def cool(
        self,
        x: np.ndarray,
        rule: np.ndarray,
        stretches: Iterable[np.ndarray],
        rng: np.random.Generator,
        select: bool = False,
    ) -> None:
        """Sweep `x` at each time, from 0 to 1. With `select`, better chains replace worse ones."""
        layout, inputs, temperatures, class_reaches = self._layout
        terms = terms_of(rule, inputs)
        terms["lean"] *= not self.mirrored
        staged = tables.tabulate(terms, temperatures, class_reaches, self._whole)
        noise = tables.exponentials(self._whole)
        chains = kernel.Chains(x, x.repeat(3), aligned_zeros(WIDTH * len(x), staged.dtype))
        uniform, replaced, unranked = self.energy.uniform or None, 0, 0
        for progress in stretches:
            stages = np.minimum(progress * STAGES, STAGES - 1).astype(np.intp)
            key = int(rng.integers(2**63))
            kernel.sweep(self._packed, uniform, chains, layout, staged, stages, noise, key)
            if select:
                unranked += len(progress)
                due = min(int(REPLACEMENTS * progress[-1]) - replaced, WIDTH // 4)
                if due and unranked >= SWEEPS_PER_RANKING:
                    ranking = self.best_first(x)
                    kernel.copy_lanes(chains, ranking[:due], ranking[::-1][:due].copy())
                    replaced, unranked = replaced + due, 0
        self.finish(x)

    def finish(self, x: np.ndarray) -> None:
        kernel.quench(self._packed, x, QUENCH_SWEEPS)
        if self.kind == SET_POPULATION:
            kernel.drop_conflicts(self._packed.starts, self._packed.targets, x)

    def best_first(self, x: np.ndarray) -> np.ndarray:
        return self.energies(x).argsort()

    def energies(self, x: np.ndarray) -> np.ndarray:
        """Each chain's energy, in the packed units, in which a square cannot overflow."""
        return kernel.lane_energies(self._packed, x).astype(np.float64)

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

    def trial_steps(self, seconds: float) -> int:
        """The sweeps of a trial that stands for a run of this many seconds."""
        in_full = sweeps_in(seconds, self.energy.nodes, self.energy.coupling.nnz)
        return int(max(1, min(in_full, np.clip(in_full / 16, *TRIAL_SWEEPS))))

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
    return seconds * ARCS_PER_SECOND / (arcs + ARCS_PER_NODE * nodes)


def random_lanes(rng: np.random.Generator, nodes: int) -> np.ndarray:
    return rng.integers(2**64, size=nodes, dtype=np.uint64).view(np.int64)


def lane(x: np.ndarray, number: int) -> np.ndarray:
    return (x >> number & 1).astype(np.bool_)
