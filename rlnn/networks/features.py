"""The columns of `x`: a plain module's input features for each node in each chain."""

from collections.abc import Sequence

import torch
from torch import Tensor

from rlnn.base.errors import InputError, require_choice
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.networks.guided import LARGEST_DROP, squash

FEATURES = ("state", "gradient", "drop", "time", "degree", "linear", "trace")


def checked_features(names: Sequence[str] | None) -> list[str]:
    if names is None:
        return list(FEATURES)
    if isinstance(names, str) or not names:
        raise InputError(f"model.features must be a list of some of {', '.join(FEATURES)}")
    for name in names:
        require_choice("name in model.features", name, FEATURES)
    return list(names)


def fixed_features(energy: TorchEnergy) -> dict[str, Tensor]:
    """The features that depend only on the normalised `energy`, each of shape (nodes, 1)."""
    ends = energy.coupling.edge_index[0]
    ones = torch.ones_like(energy.coupling.values)
    degrees = torch.zeros_like(energy.linear).scatter_add(0, ends, ones).log1p()
    return {"degree": energy.centred(degrees)[:, None], "linear": squash(energy.linear)[:, None]}


def changing_features(
    names: Sequence[str], energy: TorchEnergy, states: Tensor, trace: Tensor, time: Tensor
) -> dict[str, Tensor]:
    """The gradient is not computed unless `names` asks for it."""
    spins = 2 * states - 1
    features = {"state": spins, "time": 2 * time - 1, "trace": 2 * (states - trace).abs()}
    if "gradient" in names or "drop" in names:
        gradient = energy.gradient(states)
        features["gradient"] = squash(gradient)
        features["drop"] = (spins * gradient).clamp(-LARGEST_DROP, LARGEST_DROP)
    return features
