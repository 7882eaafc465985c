"""A proposal network with the RLD loss, as a LightningModule."""

import math
from typing import Any, NamedTuple

import torch
from lightning.pytorch import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor

from rlnn.base.errors import InputError, require_above, require_choice, require_count
from rlnn.graphs.graph import Graph
from rlnn.langevin.torch_energy import TorchEnergy
from rlnn.models.architectures import build_network
from rlnn.models.checkpoint import add_entry
from rlnn.models.exported import Model
from rlnn.problems import Problem, find_problem
from rlnn.training import losses

LOSSES = ("erdos", "reinforce")
WARM_UP_UPDATES = 20


class Visits(NamedTuple):
    """States that chains visited on one graph, a column each."""

    energy: TorchEnergy
    prepared: Any
    states: Tensor
    trace: Tensor
    time: Tensor
    #: The source of whatever is drawn for these states.
    generator: torch.Generator


class RLNNModule(LightningModule):
    """Minimises E[H(x′)] + λ(Σp − d)², the paper's loss, over the states x that chains visit.

    Three more terms reward exploration: `temperature`, `novelty` and `tabu`. Their weights are
    in units of a typical coupling, so one setting suits graphs with weights of any scale.

    Args:
        problem: A problem's name, or the import path of your own.
        network: An architecture's `name` (gcn or guided) and its options. By default the GCN.
        loss: How E[H(x′)] is found: exactly (erdos), or by sampling (reinforce).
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
    """

    def __init__(
        self,
        problem: str = "mis",
        network: dict[str, Any] | None = None,
        loss: str = "erdos",
        flips: int = 5,
        regularization: float = 0.5,
        temperature: float = 0.0,
        novelty: float = 0.0,
        final_novelty: float | None = None,
        tabu: float = 0.0,
        penalty: float = 1.02,
        maximize: bool | None = None,
        learning_rate: float = 1e-4,
        cosine_decay: bool = False,
        chains: int = 20,
        steps: int = 100,
    ) -> None:
        super().__init__()
        self.network = build_network({"name": "gcn"} if network is None else network)
        network = self.network.spec  # saved with its defaults filled in
        self.save_hyperparameters()
        require_choice("model.loss", loss, LOSSES)
        require_above("model.learning_rate", learning_rate)
        for name in ("flips", "chains", "steps"):
            require_count(f"model.{name}", self.hparams[name])
        for name in ("regularization", "temperature", "novelty", "final_novelty", "tabu"):
            if not 0 <= (self.hparams[name] or 0) < math.inf:
                raise InputError(f"model.{name} must be 0 or more, not {self.hparams[name]!r}")
        self.problem = find_problem(problem)
        self.pose(Graph.from_edges(0, [], []))  # the problem checks penalty and maximize

    def pose(self, graph: Graph) -> Problem:
        """This model's problem on `graph`."""
        return self.problem(graph, self.hparams["penalty"], self.hparams["maximize"])

    def as_model(self) -> Model:
        """The network, with what `solve` needs to run it."""
        sampling = (self.hparams[name] for name in ("penalty", "chains", "steps"))
        return Model(self.network, self.problem.name, *sampling)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        add_entry(checkpoint, model=self.as_model().describe())

    def resolved_settings(self) -> dict[str, Any]:
        """What a run's stored config says in place of the arguments as they were given."""
        return {"network": self.network.spec}

    def training_step(self, batch: Visits) -> Tensor:
        means = {name: values.mean() for name, values in self.measure(batch).items()}
        self.log_dict({f"train/{name}": mean for name, mean in means.items()}, batch_size=1)
        return means["loss"]

    def measure(self, visits: Visits) -> dict[str, Tensor]:
        """The loss of each state, with its next energy and its expected flips."""
        energy, prepared, states, trace, time, generator = visits
        settings = self.hparams
        # Under mixed precision only the network is in half: all that follows is in float32.
        logits = self.network(prepared, states, trace, time).to(states.dtype)
        if settings["loss"] == "erdos":
            next_energy = losses.erdos(energy, states, logits)
        else:
            next_energy = losses.reinforce(energy, states, logits, generator)
        flips = logits.sigmoid().sum(dim=0)
        regulariser = settings["regularization"] * (flips - settings["flips"]).square()
        loss = next_energy + regulariser - energy.unit * self._exploration(visits, logits)
        return {"loss": loss, "energy": next_energy, "flips": flips}

    def _exploration(self, visits: Visits, logits: Tensor) -> Tensor:
        settings, time, trace = self.hparams, visits.time, visits.trace
        first, final = settings["novelty"], settings["final_novelty"]
        novelty = first if final is None else first + (final - first) * time
        mean = losses.mean_next_state(visits.states, logits)
        return (
            settings["temperature"] * (1 - time) * losses.entropy(logits)
            + novelty * losses.distance(mean, trace)
            - settings["tabu"] * (mean * trace).sum(dim=0)
        )

    def validation_step(self, batch: Any) -> None:
        """A network is judged by the solutions that it finds, and a callback finds them."""

    def test_step(self, batch: Any) -> None:
        """As `validation_step`."""

    def configure_optimizers(self) -> OptimizerLRScheduler:
        optimizer = torch.optim.Adam(self.parameters(), self.hparams["learning_rate"], foreach=True)
        if not self.hparams["cosine_decay"]:
            return optimizer
        updates = self.trainer.estimated_stepping_batches
        if not 0 <= updates < math.inf:
            raise InputError("model.cosine_decay needs trainer.max_epochs or trainer.max_steps")

        def share(update: int) -> float:
            warm = min(1, (update + 1) / WARM_UP_UPDATES)
            return warm * (1 + math.cos(math.pi * update / max(updates, 1))) / 2

        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, share)
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}
