"""A trained network with its problem and sampling defaults, built from its file."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import torch

from rlnn.base.errors import InputError, require_above, require_count
from rlnn.langevin.network import Network
from rlnn.models.architectures import build_network
from rlnn.models.checkpoint import as_arrays
from rlnn.models.stored import (
    StoredModel,
    describe,
    read_stored,
    refusing_damage,
    weights_digest,
    write_stored,
)

__all__ = ["Model", "build_model", "load_model", "save_model", "weights_digest"]


@dataclass(frozen=True)
class Model:
    """`problem` is a name to compare with. It is never imported."""

    network: Network
    problem: str
    penalty: float
    chains: int
    steps: int

    def __post_init__(self) -> None:
        require_above("penalty", self.penalty, 1)
        require_count("chains", self.chains)
        require_count("steps", self.steps, least=0)

    def describe(self) -> dict[str, str]:
        sampling = {"penalty": self.penalty, "chains": self.chains, "steps": self.steps}
        return describe(self.problem, self.network.spec, **sampling)


def save_model(model: Model, path: Path) -> None:
    write_stored(StoredModel(model.describe(), as_arrays(model.network.state_dict())), path)


def load_model(source: str | os.PathLike[str], problem: str | None = None) -> Model:
    """Load a task's shipped weights, a .safetensors file or a .ckpt; for `problem`, if given."""
    return build_model(read_stored(source, problem), source)


def build_model(stored: StoredModel, source: object) -> Model:
    """`source` names the file in messages."""
    description = stored.description
    with refusing_damage(source):
        try:
            with torch.random.fork_rng(devices=[]):  # loading must not move the caller's generator
                network = build_network(json.loads(description["architecture"]))
            network.load_state_dict({name: torch.tensor(w) for name, w in stored.weights.items()})
            sampling = json.loads(description["sampling"])
            return Model(network.eval(), description["problem"], **sampling)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
