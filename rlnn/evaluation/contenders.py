"""The methods that `evaluate` compares. Each contender is a row of its table."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rlnn.base.clock import search_time
from rlnn.base.errors import InputError, require_choice
from rlnn.base.text import printable
from rlnn.base.threads import available_threads
from rlnn.evaluation.resuming import code_digest, digest
from rlnn.evaluation.suites import Suite
from rlnn.graphs.graph import Graph
from rlnn.networks.stored import StoredWeights, read_stored, weights_digest
from rlnn.problems import Energy, Problem
from rlnn.problems.black_box import BlackBox, energy_of
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.samplers import SAMPLERS, find_sampler, sampler_arguments, sampler_name
from rlnn.samplers.black_box import BLACK_BOX_SAMPLERS
from rlnn.samplers.compiled.guided.driver import can_compile
from rlnn.searches.rules.stored import holds_rules
from rlnn.solving.options import DEFAULT_EVALUATIONS, DEFAULT_TIME_LIMIT, RLSA_KEYWORDS
from rlnn.solving.result import Result
from rlnn.solving.rlsa_config import read_rlsa_config
from rlnn.solving.solver import plain_setting, solve

#: The methods that run by default.
METHODS = ("greedy", "rlsa", "rlsa-10x", "langevin", "normalized", "rlnn", "auto")
BUDGETS = ("steps", "evaluations", "time_limit")
STEP_SIZES = (0.1, 0.01, 0.001)
#: The automatic mode is run afresh at these shares of its time limit, for its curve.
TIME_SHARES = (1 / 64, 1 / 16, 1 / 4, 1)


@dataclass(frozen=True)
class Contender:
    name: str
    #: Keywords of `rlnn.solve`. Greedy has none.
    keywords: Mapping[str, Any]
    #: The row of the paper's tables whose setting it repeats.
    published_as: str | None = None
    #: What else decides its results, such as digests of its weights and of its code.
    identity: Mapping[str, Any] = field(default_factory=dict)
    #: Whether it is the automatic mode, with or without learned rules.
    is_automatic: bool = False

    def run(self, suite: Suite, graph: Graph, seed: int) -> Result:
        if not self.keywords:
            if isinstance((problem := suite.pose(graph)).energy, Energy):
                return _greedy(problem)
            return self._solve(suite, graph, seed, chains=1, steps=0)
        if not (self.is_automatic and "time_limit" in self.keywords):
            return self._solve(suite, graph, seed)
        # Halfway through a long cooling, a search is far behind one that had half the time.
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
    """What to compare, and on what budget. With no `methods`, those of `METHODS` that apply."""

    #: Names, or a sampler's name or import path with its constructor's arguments.
    methods: Sequence[str | tuple[str, Mapping[str, Any]]] = ()
    checkpoints: Sequence[str] = ()
    #: The import paths of the checkpoints' own classes.
    networks: Sequence[str] = ()
    configs: Sequence[str] = ()
    #: `chains` and one of `BUDGETS`, in place of the suite's or a config's.
    budget: Mapping[str, float] = field(default_factory=dict)
    #: Whether networks get that budget too.
    equal: bool = False
    #: That of the automatic mode.
    time_limit: float = DEFAULT_TIME_LIMIT
    threads: int = field(default_factory=available_threads)
    device: str = "cpu"

    def contenders(self, suite: Suite) -> list[Contender]:
        if issubclass(suite.problem, BlackBox):
            return self._for_black_box(suite)
        rlsa = self._rlsa(suite)
        is_papers = rlsa == {**rlsa, **suite.rlsa}
        longer = rlsa | {key: 10 * rlsa[key] for key in BUDGETS if key in rlsa}
        fixed = {
            "greedy": [Contender("greedy", {})],
            "rlsa": [Contender("rlsa", rlsa, "rlsa" if is_papers else None)],
            "rlsa-10x": [Contender("rlsa-10x", longer, "rlsa-10x" if is_papers else None)],
            "langevin": [
                Contender(f"langevin-{size}", rlsa | {"rule": "langevin", "step_size": size})
                for size in STEP_SIZES
            ],
            "normalized": [Contender("normalized", rlsa | {"rule": "normalized"})],
            "auto": [self._automatic("auto")],
        }
        if issubclass(suite.problem, ConstrainedProblem):
            fixed["greedy"] = [Contender("greedy", _with_budget(rlsa, {"chains": 1, "steps": 0}))]
        chosen = [one for name in fixed if name in (self.methods or fixed) for one in fixed[name]]
        for method in self.methods:
            if method not in METHODS:
                chosen += self._named_sampler(method, rlsa, is_papers, chosen)
        chosen += [self._configured(config, rlsa) for config in dict.fromkeys(self.configs)]
        return chosen + [self._trained(suite, name) for name in self._checkpoints(suite)]

    def _for_black_box(self, suite: Suite) -> list[Contender]:
        """All get one budget. By default, all the methods that need no checkpoint run."""
        from rlnn.solving.black_box import untrained_sampler

        if self.configs:
            raise InputError("a black box takes no --config; give a method's arguments in brackets")
        budget = _with_budget({"evaluations": DEFAULT_EVALUATIONS}, self.budget)
        if "steps" in budget:
            budget.setdefault("chains", 1)
        usual = [name for name in BLACK_BOX_SAMPLERS if name != "degree" or _has_choose(suite)]
        chosen = {}
        for method in self.methods or usual:
            path, arguments = (method, {}) if isinstance(method, str) else method
            if path != "rlnn":
                keywords: dict[str, Any] = {"method": "lazy-greedy" if path == "greedy" else path}
                sampler, used = untrained_sampler(keywords["method"], arguments)
                name = used["method"] + _in_brackets(arguments)
                code = code_digest("code", type(getattr(sampler, "sampler", sampler)))
                keywords |= budget | ({"method_args": arguments} if arguments else {})
                chosen[name] = Contender(name, keywords, identity=code)
        for checkpoint in self._checkpoints(suite):
            name, keywords = f"rlnn:{printable(checkpoint)}", {"checkpoint": checkpoint, **budget}
            keywords |= {"network": list(self.networks)} if self.networks else {}
            identity = _identity(read_stored(checkpoint, suite.problem.name))
            chosen[name] = Contender(name, keywords, identity=identity)
        return list(chosen.values())

    def _rlsa(self, suite: Suite) -> dict[str, Any]:
        settings = _with_budget(suite.rlsa, self.budget)
        if "steps" not in settings and "chains" not in self.budget:
            del settings["chains"]  # the suite's number suits its number of steps only
        return settings | {"threads": self.threads, "device": self.device}

    def _automatic(self, name: str, **keywords: Any) -> Contender:
        keywords |= {"time_limit": self.time_limit, "threads": self.threads}
        return Contender(name, keywords, is_automatic=True)

    def _named_sampler(
        self,
        method: str | tuple[str, Mapping[str, Any]],
        rlsa: Mapping[str, Any],
        is_papers: bool,
        earlier: Sequence[Contender],
    ) -> list[Contender]:
        """Its contender, or none if it is listed twice. A name that is taken becomes the path."""
        path, arguments = (method, {}) if isinstance(method, str) else method
        one = sampler_contender({**rlsa, "method": path, "method_args": arguments})
        if any(one.keywords == other.keywords for other in earlier):
            return []
        suffix = _in_brackets(arguments)
        is_taken = one.name + suffix in [*METHODS, *(other.name for other in earlier)]
        published_as = "iSCO" if is_papers and method == "isco" else None
        name = (path if is_taken else one.name) + suffix
        return [replace(one, name=name, published_as=published_as)]

    def _configured(self, config: str, rlsa: Mapping[str, Any]) -> Contender:
        stored = read_rlsa_config(config)
        one = sampler_contender(_with_budget(_with_budget(rlsa, stored), self.budget))
        return replace(one, name=f"{one.name}:{printable(config)}")

    def _checkpoints(self, suite: Suite) -> list[str]:
        if self.checkpoints:
            return list(dict.fromkeys(self.checkpoints))
        if "rlnn" in self.methods and not suite.task:
            raise InputError("for a folder, the method rlnn needs a --checkpoint")
        return [suite.task.checkpoint] if suite.task and "rlnn" in (self.methods or METHODS) else []

    def _trained(self, suite: Suite, checkpoint: str) -> Contender:
        stored = read_stored(checkpoint, suite.problem.name)
        if holds_rules(stored):
            one = self._automatic(f"specialized:{printable(checkpoint)}", checkpoint=checkpoint)
        else:
            one = self._rlnn(suite, checkpoint, stored)
        return replace(one, identity={**one.identity, **_identity(stored)})

    def _rlnn(self, suite: Suite, checkpoint: str, stored: StoredWeights) -> Contender:
        spec, sampling = (json.loads(stored.description[k]) for k in ("architecture", "sampling"))
        classes: list[type] = []
        if not can_compile(spec):
            from rlnn.networks.exported import load_network  # imports torch

            trained = load_network(checkpoint, suite.problem.name, self.networks)
            spec, sampling = trained.network.spec, vars(trained)
            classes += map(type, trained.network.modules())
        usual = suite.task.rlnn if suite.task else sampling
        own = {"checkpoint": checkpoint, "chains": usual["chains"], "steps": usual["steps"]}
        keywords = _with_budget(own, self.budget if self.equal else {})
        is_tasks_own = suite.task is not None and checkpoint == suite.task.checkpoint
        published_as = "rlnn" if is_tasks_own and keywords == own else None
        if "class_path" in spec and self.networks:
            keywords["network"] = spec["class_path"]
        where = {"threads": self.threads, "device": self.device}
        return Contender(
            "rlnn" if is_tasks_own else f"rlnn:{printable(checkpoint)}",
            keywords | {"penalty": sampling["penalty"], **where},
            published_as,
            code_digest("code", *classes),
        )


def sampler_contender(settings: Mapping[str, Any]) -> Contender:
    """RLSA, or the sampler that `settings` names as its `method`, without RLSA's own settings."""
    method, given = settings.get("method", "rlsa"), settings.get("method_args")
    if method == "rlsa" and not given:
        return Contender("rlsa", settings)
    if method in METHODS:
        raise InputError(f"the method {method} takes no arguments; RLSA's settings go in a config")
    if "." not in method and ":" not in method:
        require_choice("method", method, [*METHODS, *SAMPLERS])
    sampler = find_sampler(method, given)
    keywords = {key: value for key, value in settings.items() if key not in RLSA_KEYWORDS}
    identity = {"method_args": plain_setting(sampler_arguments(sampler, given))}
    identity |= code_digest("code", type(sampler))
    return Contender(sampler_name(method, sampler), keywords, identity=identity)


def _identity(stored: StoredWeights) -> dict[str, Any]:
    return {
        "checkpoint": f"sha256:{weights_digest(stored.weights)[:16]}",
        "checkpoint_settings": digest(str(sorted(stored.description.items()))),
    }


def _in_brackets(arguments: Mapping[str, Any]) -> str:
    listed = ", ".join(f"{key}={value}" for key, value in arguments.items())
    return printable(f"({listed})") if listed else ""


def _has_choose(suite: Suite) -> bool:
    for load in suite.graphs.values():
        with suppress(InputError):
            return energy_of(suite.pose(load())).choose is not None
    return False


def _with_budget(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A budget among `changes` replaces that of `settings`, whatever its kind."""
    replaced = BUDGETS if changes.keys() & set(BUDGETS) else ()
    return {key: value for key, value in settings.items() if key not in replaced} | {**changes}


def _greedy(problem: Problem) -> Result:
    """The paper's decoder from the empty state, with ties going to the node of fewest conflicts."""
    started = search_time()
    graph, energy = problem.graph, problem.energy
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
