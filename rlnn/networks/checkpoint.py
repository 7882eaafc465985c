"""Reads .ckpt files without Lightning and without running code, and adds their `rlnn` entry."""

import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch

from rlnn.base.errors import InputError
from rlnn.base.versions import CHECKPOINT_FORMAT, require_format
from rlnn.networks.compiled import plain_name
from rlnn.networks.stored import plain_values

#: The prefix, in a LightningModule's state dict, of the weights that are exported.
NETWORK = "network."
#: The parts of a checkpoint that hold the caller's arguments.
ARGUMENTS = {"hyper_parameters", "datamodule_hyper_parameters", "optimizer_states", "lr_schedulers"}


def add_entry(checkpoint: dict[str, Any], **fields: Any) -> None:
    """Add a module's `model` description, or a command's `run_id` and `config`.

    The stored arguments become built-in types, since `weights_only` loading refuses NumPy's.
    """
    checkpoint.setdefault("rlnn", {"format_version": CHECKPOINT_FORMAT}).update(fields)
    checkpoint.update({key: plain_values(checkpoint[key]) for key in ARGUMENTS & checkpoint.keys()})


def network_weights(checkpoint: Mapping[str, Any]) -> dict[str, np.ndarray]:
    weights = checkpoint["state_dict"].items()
    return as_arrays({k.removeprefix(NETWORK): t for k, t in weights if k.startswith(NETWORK)})


def as_arrays(weights: Mapping[str, torch.Tensor]) -> dict[str, np.ndarray]:
    """NumPy has no bfloat16, and float32 holds it exactly."""
    return {
        plain_name(name): (one.float() if one.dtype == torch.bfloat16 else one).numpy(force=True)
        for name, one in weights.items()
    }


def read_checkpoint(path: Path) -> dict[str, Any]:
    """Lightning's checkpoint, whose `rlnn` entry describes the run, its config and its model."""
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            intact = zipfile.ZipFile(file).testzip() is None  # torch ignores the checksums
            file.seek(0)
            checkpoint = torch.load(file, map_location="cpu", weights_only=True)
            version = checkpoint["rlnn"]["format_version"]
        except Exception:  # torch raises many kinds of error on a damaged file
            intact = False
    if not intact:
        raise InputError(f"{path} is damaged, or is not a checkpoint (.ckpt) from `rlnn fit`")
    require_format(path, version, CHECKPOINT_FORMAT)
    return checkpoint
