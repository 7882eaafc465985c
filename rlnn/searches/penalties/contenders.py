"""The searches that share the time on a QUBO with penalties.

All of them offer whole states, which are scored by the energy itself. So a wrong guess at the
structure can cost time, but cannot give a false value.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rlnn.base.run import Run
from rlnn.energies.constrained.model import Model
from rlnn.energies.quadratic import Energy
from rlnn.searches.ejection.driver import anneal_chains
from rlnn.searches.incumbent import Incumbent
from rlnn.searches.models import search_model
from rlnn.searches.penalties.permutations import Tour
from rlnn.searches.penalties.slack import Slackless
from rlnn.searches.tours.driver import anneal_tours

PlainSearch = Callable[[Energy, Incumbent, Run], dict[str, Any]]


@dataclass(eq=False)
class Contender(ABC):
    """A search that can be given time again and again."""

    energy: Energy
    incumbent: Incumbent
    run: Run
    #: The lowest energy that it has found itself. That of the empty state is 0.
    value: float = field(default=0.0, init=False)
    turns: int = field(default=0, init=False)
    settings: dict[str, Any] = field(default_factory=dict, init=False)

    @abstractmethod
    def search(self) -> dict[str, Any]:
        """Until the run ends. Returns its part of `settings`."""

    def take_turn(self, share: float) -> bool:
        """Search for a share of the time that remains. Returns whether the best state improved."""
        run, before = self.run, self.incumbent.value
        # With the same seed, a turn would repeat the last.
        with run.within(share * run.remaining()), run.changed(seed=run.seed + self.turns):
            self.settings = self.search()
        self.turns += 1
        if has_gained := is_lower(self.incumbent.value, before):
            self.value = self.incumbent.value
        return has_gained

    def offer(self, state: np.ndarray) -> None:
        value = float(self.energy.value(state))
        self.run.wait_turn()
        self.value = min(value, self.value)
        self.incumbent.offer(state)
        self.incumbent.report()


@dataclass(eq=False)
class Plain(Contender):
    """What would run if there were no penalties. It wins where they are weak."""

    plain: PlainSearch

    def search(self) -> dict[str, Any]:
        return self.plain(self.energy, self.incumbent, self.run)


@dataclass(eq=False)
class Chains(Contender):
    """After its trial it goes on from the best state, and breaks a penalty where that pays."""

    slackless: Slackless

    def search(self) -> dict[str, Any]:
        best = self.slackless.state()
        is_warm = self.turns > 0 or self.run.initial is not None

        def offer(state: np.ndarray) -> None:
            self.offer(self.slackless.whole(state))

        def anneal(thread: int, rng: np.random.Generator) -> None:
            start = best if is_warm and thread % 2 == 0 else np.zeros_like(best)
            anneal_chains(self.slackless.landscape, start, offer, self.run, rng)

        self.run.on_each_thread(anneal)
        return {"search": "ejection"}


@dataclass(eq=False)
class Tours(Contender):
    tour: Tour

    def search(self) -> dict[str, Any]:
        def offer(order: np.ndarray) -> None:
            self.offer(self.tour.state(order))

        self.run.on_each_thread(
            lambda _, rng: anneal_tours(self.tour.distances, offer, self.run, rng)
        )
        return {"search": "tours"}


@dataclass(eq=False)
class Constrained(Contender):
    """The search of a model, in which the penalties are constraints."""

    model: Model
    whole: Callable[[np.ndarray], np.ndarray]
    best: np.ndarray | None = None

    def search(self) -> dict[str, Any]:
        report = self.run.report
        with self.run.changed(report=lambda done, best: report(done, lambda: self.whole(best()))):
            best, settings = search_model(self.model, self.best, self.run)
        self.best = best.state
        self.offer(self.whole(best.state))
        return settings


def is_lower(value: float, other: float) -> bool:
    """By more than the rounding of a sum."""
    return value < other - 1e-14 * abs(other)
