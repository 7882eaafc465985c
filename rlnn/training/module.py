"""A proposal network with the RLD loss, as a LightningModule."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn

from rlnn.base.errors import InputError, InputWarning, require_above, require_count
from rlnn.energies.tensors.interface import TensorEnergy
from rlnn.energies.tensors.union import join
from rlnn.formats.for_problems import reads_graphs
from rlnn.graphs.graph import Graph
from rlnn.networks.architectures import build_network
from rlnn.networks.arguments import named_parameters
from rlnn.networks.checkpoint import add_entry
from rlnn.networks.compiled import named_for, uncompiled
from rlnn.networks.edges import EdgeNetwork
from rlnn.networks.exported import TrainedNetwork
from rlnn.networks.network import Network
from rlnn.networks.plain import PlainNetwork
from rlnn.networks.stored import ANY_PROBLEM, plain_values
from rlnn.networks.suitability import (
    require_features,
    require_suited,
    usual_network,
    warn_of_unseen_weights,
)
from rlnn.problems import Energy, Problem, find_problem
from rlnn.problems.coloring import Coloring
from rlnn.problems.posing import pose, problem_keywords
from rlnn.problems.reference import reference_state
from rlnn.training import losses
from rlnn.training.hyperparameters import SafelyLoadedModule, as_plain, plain_arguments
from rlnn.training.loss_terms import EXPLORING, check_terms, missing_defaults
from rlnn.training.rollouts import Visits
from rlnn.training.safeguards import missing_safeguards
from rlnn.training.schedule import cosine_schedule


class RLNNModule(SafelyLoadedModule):
    """Minimises E[H(x′)] + λ(Σp − d)², the paper's loss, over the states x that chains visit.

    Three more terms reward exploration: `temperature`, `novelty` and `tabu`. Their weights are
    in units of a typical coupling, so one setting suits graphs with weights of any scale.

    What is left out has the paper's value: d = 5, λ = 0.5, and no rewards. But if no term of the
    loss is given at all, a plain module or the guided network trains with λ = 0, a temperature of
    0.1, a novelty from 0.4 to 0.1, `skip`, and a `gradient_clip` of 1.

    Args:
        problem: A problem's name, or the import path of your own.
        network: An architecture's `name` (gcn, guided, choices or edges) and its options, a
            `class_path` and its `init_args`, or a torch module. By default gcn, but choices for a
            `Model` and edges for tours.
        loss: How E[H(x′)] is found: exactly (erdos), or by sampling (reinforce, rloo). In its
            place, the cross-entropy to each graph's reference solution (supervised), or your own
            term, as a function of `(visits, logits)` or its import path. By default erdos, but for
            the network edges best-tour, which has no regulariser and no rewards.
        flips: d, the number of flips a step that the regulariser asks for.
        regularization: λ, the weight of the regulariser.
        temperature: The reward for the proposal's entropy. It falls linearly to 0 along a chain.
        novelty: The reward for the next state's distance from the chain's trace.
        final_novelty: What `novelty` falls to along a chain. By default it stays as it is.
        tabu: The price of the next state's overlap with the trace.
        penalty: β, the price of a broken constraint.
        maximize: For qubo, which minimises by default.
        learning_rate: Adam's learning rate.
        cosine_decay: After a short warm-up, lower the learning rate to 0 at the end of training.
        chains: K, for validation and as the exported model's default.
        steps: T, likewise.
        features: The columns of a plain module's `x`. By default all: state, gradient, drop,
            time, degree, linear and trace.
        colors: For coloring, which is trained for a given number of colours.
        parts: For partition.
        imbalance: For partition.
        problem_args: Further arguments for the constructor of your own problem. Checkpoints and
            exported models keep them.
        node_features: The number of columns of `Data.x` that your own network reads. A plain module
            gets them as the last columns of its `x`.
        any_problem: Let the trained network run on every problem on bits, and not only on this one.
        skip: Add a skip connection from each node's own features to a plain module's output.
        gradient_clip: The largest norm of a gradient, unless the Trainer sets one.
        by_source: For sources in a mix, other values of the loss's terms, from `flips` to `tabu`.
    """

    def __init__(
        self,
        problem: str | type[Problem] = "mis",
        network: dict[str, Any] | str | nn.Module | None = None,
        loss: str | dict[str, Any] | Callable[..., Tensor] | None = None,
        flips: int | None = None,
        regularization: float | None = None,
        temperature: float | None = None,
        novelty: float | None = None,
        final_novelty: float | None = None,
        tabu: float = 0.0,
        penalty: float = 1.02,
        maximize: bool | None = None,
        learning_rate: float = 1e-4,
        cosine_decay: bool = False,
        chains: int = 20,
        steps: int = 100,
        features: list[str] | None = None,
        colors: int | None = None,
        parts: int | None = None,
        imbalance: float | None = None,
        problem_args: dict[str, Any] | None = None,
        node_features: int = 0,
        any_problem: bool = False,
        skip: bool | None = None,
        gradient_clip: float | None = None,
        by_source: dict[str, dict[str, float]] | None = None,
    ) -> None:
        super().__init__()
        features = plain_values(features)  # Lightning cannot record an array
        self.problem = find_problem(problem)
        problem_args = plain_arguments(problem_args)
        usual = usual_network(self.problem)
        self.network = build_network(usual if network is None else network, features, node_features)
        _warn_of_unknown_arguments(self.network)
        require_suited(self.network, self.problem)
        if loss is None:
            loss = "best-tour" if isinstance(self.network, EdgeNetwork) else "erdos"
        self.next_energy = losses.find_loss(loss)
        # Plain values stand for the objects, so that a checkpoint holds no pickled code.
        plain = {"problem": as_plain(problem), "network": self.network.spec, "loss": as_plain(loss)}
        self.save_hyperparameters(ignore=list(plain))
        self.save_hyperparameters(plain)
        self.save_hyperparameters(missing_defaults(self.hparams, uncompiled(self.network)))
        if self.hparams["skip"] and isinstance(self.network, PlainNetwork):
            self.network.add_skip()
        require_above("model.learning_rate", learning_rate)
        for name in ("flips", "chains", "steps"):
            require_count(f"model.{name}", self.hparams[name])
        check_terms(self.hparams)
        if reads_graphs(self.problem):
            self.pose(Graph.from_edges(0, [], []))  # the problem checks its keywords

    def pose(self, graph: Graph) -> Problem:
        """This model's problem on `graph`."""
        problem = pose(self.problem, graph, **problem_keywords(self.hparams))
        if isinstance(problem, Coloring) and problem.colors is None:
            raise InputError(
                f"a network for {problem.name} is trained for a number of model.colors"
            )
        return problem

    def energy_of(self, problems: list[Problem]) -> TensorEnergy:
        """The energy of one batch of graphs, on this module's device."""
        if len(problems) > 1 and not isinstance(problems[0].energy, Energy):
            raise InputError(f"{self.problem.name} needs a data.graphs_per_batch of 1")
        for problem in problems:
            require_features(self.network, problem)
            warn_of_unseen_weights(self.network, problem.energy)
            _warn_of_unseen_features(self.network, problem)
        device = self.device
        return join(
            [p.energy.on(device, p.penalty).with_features(p.graph, device) for p in problems]
        )

    def references_of(self, problems: list[Problem], energy: TensorEnergy) -> Tensor | None:
        """The graphs' reference solutions as one encoded state, or None if any graph has none."""
        states = [state for state in map(reference_state, problems) if state is not None]
        if len(states) < len(problems):
            return None
        values = torch.tensor(np.concatenate(states), dtype=torch.float32, device=self.device)
        return energy.encode(values[:, None])

    def as_model(self) -> TrainedNetwork:
        """The network, with what `solve` needs to run it."""
        sampling = (self.hparams[name] for name in ("penalty", "chains", "steps", "problem_args"))
        problem = ANY_PROBLEM if self.hparams["any_problem"] else self.problem.name
        return TrainedNetwork(uncompiled(self.network), problem, *sampling)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        add_entry(checkpoint, model=self.as_model().describe())

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["state_dict"] = named_for(self, checkpoint["state_dict"])

    def configure_callbacks(self) -> list[Callback]:
        return missing_safeguards(self.trainer.callbacks)  # type: ignore[attr-defined]

    def resolved_settings(self) -> dict[str, Any]:
        """What a run's stored config says in place of the arguments as they were given."""
        resolved = {name: self.hparams[name] for name in ("loss", *EXPLORING)}
        return {"network": self.network.spec} | resolved

    def training_step(self, batch: Visits) -> Tensor:
        means = {name: values.mean() for name, values in self.measure(batch).items()}
        self.log_dict({f"train/{name}": mean for name, mean in means.items()}, batch_size=1)
        return means["loss"]

    def measure(self, visits: Visits) -> dict[str, Tensor]:
        """Each state's `loss`, next `energy` and expected `flips`. All that it gives is logged."""
        overrides = (self.hparams["by_source"] or {}).get(visits.source, {})
        energy, settings = visits.energy, {**self.hparams, **overrides}
        visits = visits._replace(prepared=self.network.prepare_for_update(visits.prepared))
        if self.next_energy is losses.best_tour:  # it scores edges, so no term on moves applies
            return {"loss": losses.best_tour(visits)}
        logits = self(visits)
        next_energy = self.next_energy(visits, logits)
        proposal = energy.proposal(visits.states, logits)
        # A recurrent network's trace is not a mean of earlier states.
        past = visits.trace if visits.recurrence is None else visits.states
        flips, entropy, distance, overlap = proposal.expectations(past)
        first, final = settings["novelty"], settings["final_novelty"]
        novelty = first if final is None else first + (final - first) * visits.time
        heat = settings["temperature"] * (1 - visits.time)
        exploration = heat * entropy + novelty * distance - settings["tabu"] * overlap
        regulariser = settings["regularization"] * (flips - settings["flips"]).square()
        loss = next_energy + regulariser - energy.unit * exploration
        return {"loss": loss, "energy": next_energy, "flips": flips}

    def forward(self, visits: Visits) -> Tensor:
        """The logit of each bit's flip. Under mixed precision only the network is in half."""
        trace = visits.trace
        if visits.recurrence and visits.recurrence.previous is not None:
            trace = self.network.remember(trace, visits.recurrence.previous)
        logits = self.network(visits.prepared, visits.states, trace, visits.time)
        return (logits[0] if isinstance(logits, tuple) else logits).to(visits.states.dtype)

    def validation_step(self, batch: Any) -> None:
        """A network is judged by the solutions that it finds, and a callback finds them."""

    def test_step(self, batch: Any) -> None:
        """As `validation_step`."""

    def on_before_optimizer_step(self, optimizer: Any) -> None:
        if self.hparams["gradient_clip"] and self.trainer.gradient_clip_val is None:
            nn.utils.clip_grad_norm_(self.parameters(), self.hparams["gradient_clip"])

    def configure_optimizers(self) -> OptimizerLRScheduler:
        optimizer = torch.optim.Adam(self.parameters(), self.hparams["learning_rate"], foreach=True)
        if not self.hparams["cosine_decay"]:
            return optimizer
        schedule = cosine_schedule(optimizer, self.trainer)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}


def _warn_of_unknown_arguments(network: Network) -> None:
    module = uncompiled(network.module if isinstance(network, PlainNetwork) else network)
    is_own = not type(module).__module__.startswith("torch_geometric")
    if is_own and network.spec.get("init_args", {}) is None and named_parameters(module):
        message = (
            f"checkpoints cannot hold the arguments of {network.title}; keep each as an attribute "
            "of its own name, or load them with an instance as network="
        )
        warnings.warn(message, InputWarning, stacklevel=3)


def _warn_of_unseen_features(network: Network, problem: Problem) -> None:
    features = getattr(problem.graph, "features", None)
    if isinstance(network, PlainNetwork) and not network.feature_columns and features is not None:
        advice = f"set model.node_features to {features.shape[1]} to pass them on"
        message = f"{network.title} does not get the graphs' node features; {advice}"
        warnings.warn(message, InputWarning, stacklevel=1)
