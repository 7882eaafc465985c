"""The methods that `evaluate` compares. Each is a row of its table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rlnn.base.clock import search_time
from rlnn.base.errors import InputError, require_choice
from rlnn.base.text import printable
from rlnn.base.threads import available_threads
from rlnn.evaluation.suites import Suite
from rlnn.graphs.graph import Graph
from rlnn.networks.stored import read_stored, weights_digest
from rlnn.problems import Energy, Problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.samplers import SAMPLERS, find_sampler
from rlnn.searches.rules.stored import holds_rules
from rlnn.solving.options import DEFAULT_TIME_LIMIT, RLSA_KEYWORDS
from rlnn.solving.result import Result
from rlnn.solving.rlsa_config import read_rlsa_config
from rlnn.solving.solver import solve

METHODS = ("greedy", "rlsa", "rlsa-10x", "langevin", "normalized", "rlnn", "auto")
#: The method that the others' ratios refer to.
REFERENCE = "rlsa"
STEP_SIZES = (0.1, 0.01, 0.001)
#: A search that fills its time is run at these shares of it, for its curve.
TIME_SHARES = (1 / 64, 1 / 16, 1 / 4, 1)


@dataclass(frozen=True)
class Contender:
    name: str
    #: Keywords of `rlnn.solve`. Greedy has none.
    keywords: Mapping[str, Any]
    #: The row of the paper's tables that it may be compared with.
    published_as: str | None = None
    #: What decides its results besides `keywords`, or in place of one.
    identity: Mapping[str, Any] = field(default_factory=dict)

    def run(self, suite: Suite, graph: Graph, seed: int) -> Result:
        if not self.keywords:
            return _greedy(suite.pose(graph))
        if "time_limit" not in self.keywords:
            return self._solve(suite, graph, seed)
        # Halfway through a long cooling a search is far behind one that had half the time.
        limits = (share * self.keywords["time_limit"] for share in TIME_SHARES)
        results = [self._solve(suite, graph, seed, time_limit=limit) for limit in limits]
        history = [(one.seconds, one.objective) for one in results if one.feasible]
        return replace(results[-1], history=history)

    def _solve(self, suite: Suite, graph: Graph, seed: int, **changed: Any) -> Result:
        keywords = {**suite.own, **self.keywords, **changed}
        result = solve(graph, suite.problem, maximize=suite.maximize, seed=seed, **keywords)
        if result.interrupted:
            raise KeyboardInterrupt  # a search that was cut short must not count
        return result


@dataclass(frozen=True)
class Lineup:
    """What to compare. With no `methods`, all that the suite allows."""

    methods: Sequence[str] = ()
    checkpoints: Sequence[str] = ()
    #: The import paths of the checkpoints' own classes.
    networks: Sequence[str] = ()
    configs: Sequence[str] = ()
    #: `chains` and `steps` for every form of RLSA, in place of the suite's or a config's.
    budget: Mapping[str, int] = field(default_factory=dict)
    time_limit: float = DEFAULT_TIME_LIMIT
    threads: int = field(default_factory=available_threads)
    device: str = "cpu"

    def contenders(self, suite: Suite) -> list[Contender]:
        samplers = [method for method in dict.fromkeys(self.methods) if method not in METHODS]
        rlsa = self._rlsa(suite)
        is_papers = rlsa == {**rlsa, **suite.rlsa}
        longer = rlsa | {"steps": 10 * rlsa["steps"]}
        fixed = {
            "greedy": [Contender("greedy", {}, "greedy")],
            "rlsa": [Contender("rlsa", rlsa, "rlsa" if is_papers else None)],
            "rlsa-10x": [Contender("rlsa-10x", longer, "rlsa-10x" if is_papers else None)],
            "langevin": [
                Contender(f"langevin-{size}", rlsa | {"rule": "langevin", "step_size": size})
                for size in STEP_SIZES
            ],
            "normalized": [Contender("normalized", rlsa | {"rule": "normalized"})],
            "auto": [Contender("auto", {"time_limit": self.time_limit, "threads": self.threads})],
        }
        if issubclass(suite.problem, ConstrainedProblem):
            fixed["greedy"] = [Contender("greedy", rlsa | {"chains": 1, "steps": 0})]
        chosen = [one for name in fixed if name in (self.methods or fixed) for one in fixed[name]]
        chosen += [self._sampler(method, rlsa) for method in samplers]
        for config in dict.fromkeys(self.configs):
            settings = rlsa | read_rlsa_config(config) | dict(self.budget)
            chosen.append(Contender(f"rlsa:{printable(config)}", settings))
        return chosen + [self._trained(suite, name) for name in self._checkpoints(suite)]

    def _rlsa(self, suite: Suite) -> dict[str, Any]:
        return {**suite.rlsa, **self.budget, "threads": self.threads, "device": self.device}

    def _sampler(self, method: str, rlsa: Mapping[str, Any]) -> Contender:
        """It gets the chains, the steps and the penalty that RLSA has."""
        if "." not in method and ":" not in method:
            require_choice("method", method, [*METHODS, *SAMPLERS])
        name = method if method in SAMPLERS else type(find_sampler(method)).__name__
        shared = {key: value for key, value in rlsa.items() if key not in RLSA_KEYWORDS}
        return Contender(name, {"method": method, **shared})

    def _checkpoints(self, suite: Suite) -> list[str]:
        if self.checkpoints:
            return list(dict.fromkeys(self.checkpoints))
        if "rlnn" in self.methods and not suite.task:
            raise InputError("for a folder, the method rlnn needs a --checkpoint")
        return [suite.name] if suite.task and "rlnn" in (self.methods or METHODS) else []

    def _trained(self, suite: Suite, checkpoint: str) -> Contender:
        stored = read_stored(checkpoint, suite.problem.name)
        identity = {"checkpoint": f"sha256:{weights_digest(stored.weights)[:16]}"}
        if not holds_rules(stored):
            return replace(self._rlnn(suite, checkpoint), identity=identity)
        keywords = {
            "checkpoint": checkpoint,
            "time_limit": self.time_limit,
            "threads": self.threads,
        }
        return Contender(f"specialized:{printable(checkpoint)}", keywords, identity=identity)

    def _rlnn(self, suite: Suite, checkpoint: str) -> Contender:
        from rlnn.networks.exported import load_network  # imports torch

        model = load_network(checkpoint, suite.problem.name, self.networks)
        budget = suite.task.rlnn if suite.task else vars(model)
        keywords = {"checkpoint": checkpoint, "chains": budget["chains"], "steps": budget["steps"]}
        if "class_path" in model.network.spec and self.networks:
            keywords["network"] = model.network.spec["class_path"]
        return Contender(
            "rlnn" if checkpoint == suite.name else f"rlnn:{printable(checkpoint)}",
            keywords | {"penalty": model.penalty, "threads": self.threads, "device": self.device},
            published_as="rlnn",
        )


def _greedy(problem: Problem) -> Result:
    """The paper's decoder from the empty state, with ties going to the node of fewest conflicts."""
    started = search_time()
    graph, energy = problem.graph, problem.energy
    if not isinstance(energy, Energy):
        raise InputError("it needs a quadratic energy; leave it out of --methods")
    order = np.argsort(energy.coupling.sum(axis=1), kind="stable")
    ordered = Energy(energy.linear[order], energy.coupling[order][:, order], energy.uniform)
    minima, _ = ordered.descend(np.zeros((1, graph.nodes)))
    state = problem.decode(minima[:, np.argsort(order)])
    objective, seconds = float(problem.objective(state)), search_time() - started
    return Result(
        problem=problem.name,
        nodes=graph.nodes,
        edges=graph.edges,
        objective=objective,
        solution=[graph.labels[node] for node in problem.selected(state).nonzero()[0].tolist()],
        seconds=seconds,
        settings={},
        history=[(seconds, objective)],
    )
