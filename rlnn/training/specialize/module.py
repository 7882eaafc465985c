"""The LightningModule that fits the compiled searches' rules to a set of instances."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import torch
from lightning.pytorch import Callback, LightningModule
from torch import Tensor, nn

from rlnn.base.errors import InputError, require_above, require_count
from rlnn.base.threads import available_threads, in_threads
from rlnn.graphs.graph import Graph
from rlnn.networks.checkpoint import add_entry, as_arrays
from rlnn.networks.stored import StoredWeights
from rlnn.problems import Energy, Problem, find_problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.posing import pose, problem_keywords
from rlnn.searches.rules.rule import (
    INPUTS,
    KINDS,
    MEMORY_TERMS,
    SHAPE,
    TERMS,
    TIME_INPUTS,
    general_rules,
    has_memory,
)
from rlnn.searches.rules.stored import Rules, describe_rules
from rlnn.searches.table import Annealer, annealer_for
from rlnn.training.hyperparameters import as_plain, plain_arguments
from rlnn.training.ranks import collect
from rlnn.training.safeguards import missing_safeguards
from rlnn.training.seeding import run_seed
from rlnn.training.specialize.evolution import Evolution, Generation

#: A weight's initial standard deviation is the product of its term's and its input's spread.
TERM_SPREADS = {"temperature": 0.12, "noise": 0.2, "inertia": 0.12, "decay": 0.12}
INPUT_SPREADS = {
    "one": 1.0,
    "time": 0.7,
    "midway": 0.2,
    "strength": 0.4,
    "field": 0.3,
    "parity": 0.3,
}
SPREADS = np.outer(
    [INPUT_SPREADS.get(name, 0.12) for name in INPUTS],
    [TERM_SPREADS.get(name, 0.35) for name in TERMS],
)
#: How many training graphs are used to choose the initial rules.
START_GRAPHS = 4


class KeptRules(nn.Module):
    """The best rules so far, which are exported. Only the rows marked `trained` are used."""

    rules: Tensor
    trained: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("rules", torch.zeros(len(KINDS), *SHAPE))
        self.register_buffer("trained", torch.zeros(len(KINDS), dtype=torch.bool))


class RuleModule(LightningModule):
    """Learns the rules that the compiled searches run. Each step tries candidates on one graph.

    Args:
        problem: A problem's name, or the import path of your own.
        maximize: For qubo, which minimises by default.
        time_limit: The seconds that a solve will have. It is also the exported default.
        candidates: The rules that a step tries, on each rank.
        node_features: Whether a node's terms depend on its degree, its neighbours and its weight.
        from_plain: Start from plain annealing, and not from the general rule that does best.
        problem_args: Further arguments for the constructor of your own problem.
    """

    cpu_only = True
    start: Tensor
    stepped: Tensor
    best_gain: Tensor

    def __init__(
        self,
        problem: str = "maxcut",
        maximize: bool | None = None,
        time_limit: float = 0.25,
        candidates: int = 16,
        node_features: bool = True,
        from_plain: bool = False,
        problem_args: dict[str, Any] | None = None,
    ) -> None:
        super().__init__()
        problem_args = plain_arguments(problem_args)
        self.problem = find_problem(problem)
        self.save_hyperparameters(ignore="problem")
        self.hparams["problem"] = as_plain(problem)
        require_above("model.time_limit", time_limit)
        require_count("model.candidates", candidates, least=2)
        edge = Graph.from_edges(2, [0], [1])  # building the problem also validates `maximize`
        if issubclass(self.problem, ConstrainedProblem) or not isinstance(
            self.pose(edge).energy, Energy
        ):
            raise InputError(
                f"specialize takes binary quadratic problems, and {self.problem.name} is not one"
            )
        self.automatic_optimization = False
        self.network = KeptRules()
        self.learned = nn.Parameter(torch.zeros(len(KINDS), *SHAPE))
        self.register_buffer("start", torch.zeros(len(KINDS), *SHAPE))
        self.register_buffer("stepped", torch.zeros(len(KINDS), dtype=torch.bool))
        self.register_buffer("best_gain", torch.zeros(()))
        self._allowed = np.isin(INPUTS, TIME_INPUTS)[:, None] | node_features

    def pose(self, graph: Graph) -> Problem:
        return pose(self.problem, graph, **problem_keywords(self.hparams))

    def annealer(self, graph: Graph) -> Annealer | None:
        return annealer_for(self.pose(graph).energy, self.hparams["time_limit"])

    def try_rules(
        self, annealer: Annealer, rules: Sequence[np.ndarray], seed: int, length: int = 1
    ) -> np.ndarray:
        """The energy that each rule reaches in a trial of equal work and equal random numbers."""

        def trial(rule: np.ndarray) -> float:
            steps = annealer.trial_steps(self.hparams["time_limit"], rule)
            return annealer.try_rule(rule, length * steps, seed)

        threads = max(1, available_threads() // self.trainer.num_devices)
        parts = np.array_split(np.array(rules, np.float64), min(threads, len(rules)))
        return np.concatenate(in_threads(lambda part: list(map(trial, part)), parts))

    def setup(self, stage: str) -> None:
        if self.trainer.strategy.root_device.type != "cpu":
            raise InputError("specialize runs on the CPU; pass --trainer.accelerator cpu")

    def configure_callbacks(self) -> list[Callback]:
        return missing_safeguards(self.trainer.callbacks)  # type: ignore[attr-defined]

    def on_train_start(self) -> None:
        """Start each kind of search from the general rule that ranks best on a few graphs."""
        if self.global_step == 0 and not self.hparams["from_plain"]:
            graphs = cast(Any, self.trainer).datamodule.graphs("train")[:START_GRAPHS]
            annealers = [annealer for graph in graphs if (annealer := self.annealer(graph))]
            for row, kind in enumerate(KINDS):
                rules = [rule * self._allowed for rule in general_rules(kind)]
                trials = (self.try_rules(one, rules, 0) for one in annealers if one.kind == kind)
                ranks = sum((energies.argsort().argsort() for energies in trials), np.zeros(1))
                self.start[row] = torch.from_numpy(rules[ranks.argmin()])
            self.learned.data.copy_(self.start)

    def training_step(self, graph: Graph, index: int) -> None:
        optimizer: Any = self.optimizers()
        own, energy = [], 0.0
        if (annealer := self.annealer(graph)) is not None:
            rng = np.random.default_rng([run_seed(), self.global_step, self.global_rank])
            row = KINDS.index(annealer.kind)
            # A rule that starts without memory stays so, since its sweeps are faster.
            allowed = self._allowed & (~MEMORY_TERMS | has_memory(self.start[row].numpy()))
            active = annealer.active() & allowed
            draws, rules = optimizer.optimizer.ask(row, self.hparams["candidates"], rng)
            energies = self.try_rules(annealer, rules * allowed, int(rng.integers(2**63)))
            own, energy = [Generation(row, draws, energies, active)], energies.mean() / graph.nodes
        generations = collect(own)
        optimizer.step(generations=generations)
        self.stepped[[generation.row for generation in generations]] = True
        self.log("train/energy", energy, batch_size=1)

    def validation_step(self, *_: Any) -> None:
        """`CompareRules` computes the score."""

    test_step = validation_step

    def configure_optimizers(self) -> Evolution:
        return Evolution(self.learned, SPREADS)

    def keep_if_best(self, gain: float) -> None:
        """Keep the learned rules if `gain`, their validation score, is the best so far."""
        if gain > self.best_gain:
            self.best_gain.fill_(gain)
            self.network.rules.copy_(self.learned.detach())
            self.network.trained.copy_(self.stepped)

    def as_rules(self) -> Rules:
        stored = StoredWeights(self._description(), as_arrays(self.network.state_dict()))
        return Rules.from_stored(stored, "this module")

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        add_entry(checkpoint, model=self._description())

    def _description(self) -> dict[str, str]:
        return describe_rules(
            self.problem.name, self.hparams["time_limit"], self.hparams["problem_args"]
        )
