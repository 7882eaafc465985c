"""A trained network with its problem and sampling defaults, built from its file."""

import copy
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch import nn

from rlnn.base.errors import InputError, require_above, require_count
from rlnn.networks.architectures import build_network
from rlnn.networks.checkpoint import as_arrays
from rlnn.networks.compiled import named_for, uncompiled
from rlnn.networks.network import Network
from rlnn.networks.plain import PlainNetwork
from rlnn.networks.pyg import BUILT_IN_GNNS
from rlnn.networks.stored import (
    StoredWeights,
    describe,
    read_stored,
    refusing_damage,
    write_stored,
)

#: The network classes that the caller allows a file to use: an instance, or import paths.
Trusted = nn.Module | str | Sequence[str] | None


@dataclass(frozen=True)
class TrainedNetwork:
    """A network with its sampling defaults. `problem` is only compared, and never imported."""

    network: Network
    problem: str
    penalty: float
    chains: int
    steps: int
    problem_args: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        require_above("penalty", self.penalty, 1)
        require_count("chains", self.chains)
        require_count("steps", self.steps, least=0)

    def describe(self) -> dict[str, str]:
        sampling = {"penalty": self.penalty, "chains": self.chains, "steps": self.steps}
        network = self.network
        features = {"features": network.features} if isinstance(network, PlainNetwork) else {}
        columns = {"feature_columns": network.feature_columns} if network.feature_columns else {}
        return describe(
            self.problem, network.spec | features | columns, self.problem_args, **sampling
        )

    def as_stored(self) -> StoredWeights:
        return StoredWeights(self.describe(), as_arrays(self.network.state_dict()))


def save_network(trained: TrainedNetwork, path: Path) -> None:
    write_stored(trained.as_stored(), path)


def load_network(
    source: str | os.PathLike[str], problem: str | None = None, network: Trusted = None
) -> TrainedNetwork:
    """Load a task's shipped weights, a .safetensors file or a .ckpt; for `problem`, if given."""
    return restore_network(read_stored(source, problem), source, network)


def restore_network(
    stored: StoredWeights, source: object, trusted: Trusted = None
) -> TrainedNetwork:
    """`source` names the file in messages."""
    description = stored.description
    with refusing_damage(source):
        spec = json.loads(description["architecture"])
        inputs = spec.pop("features", None), spec.pop("feature_columns", 0)
        try:
            with torch.random.fork_rng(devices=[]):  # loading must not move the caller's generator
                network = build_network(permitted(spec, trusted), *inputs, stored.has_skip)
            load_weights(network, stored)
            sampling = json.loads(description["sampling"])
            return TrainedNetwork(network.eval(), description["problem"], **sampling)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None


def is_allowlisted(spec: object) -> bool:
    """Whether this network is on the allowlist that a file may instantiate."""
    if not isinstance(spec, Mapping):
        return spec is None
    is_pyg = BUILT_IN_GNNS.fullmatch(str(spec.get("class_path"))) and spec.get("init_args")
    return "class_path" not in spec or bool(is_pyg)


def permitted(spec: dict[str, Any], trusted: Trusted) -> dict[str, Any] | nn.Module:
    """What to build for a stored `spec`. A class outside the allowlist must be in `trusted`."""
    if isinstance(trusted, nn.Module):
        return copy.deepcopy(uncompiled(trusted))
    if is_allowlisted(spec):
        return spec
    path = str(spec["class_path"])
    paths = [trusted] if isinstance(trusted, str) else list(trusted or ())
    # The class name alone also matches, since a script's classes are stored under __main__.
    alike = [one for one in paths if str(one).split(".")[-1] == path.split(".")[-1]]
    if chosen := [one for one in paths if one == path] or alike:
        return spec | {"class_path": chosen[0]}
    raise InputError(
        f"its network is a {path}, and loading imports no code; if you trust that class, "
        "name it with --network MODULE.CLASS, or in Python pass its path or an instance as network="
    )


def load_weights(network: Network, stored: StoredWeights) -> None:
    try:
        weights = named_for(network, stored.weights)
        network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
    except RuntimeError as error:
        if "class_path" not in network.spec:
            raise
        reason = " ".join(str(error).split())[:300]
        raise InputError(f"its weights do not fit {network.title}: {reason}") from None
