"""The `rlnn` entry of a .ckpt file, which is read with neither Lightning nor code that it names."""

import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch

from rlnn.base.errors import InputError
from rlnn.base.versions import CHECKPOINT_FORMAT, require_format

#: Where a LightningModule keeps the weights that are exported.
NETWORK = "network."


def add_entry(checkpoint: dict[str, Any], **fields: Any) -> None:
    """A module adds its `model` description, and a command its `run_id` and `config`."""
    checkpoint.setdefault("rlnn", {"format_version": CHECKPOINT_FORMAT}).update(fields)


def network_weights(checkpoint: Mapping[str, Any]) -> dict[str, np.ndarray]:
    weights = checkpoint["state_dict"].items()
    return as_arrays({k.removeprefix(NETWORK): t for k, t in weights if k.startswith(NETWORK)})


def as_arrays(weights: Mapping[str, torch.Tensor]) -> dict[str, np.ndarray]:
    """NumPy has no bfloat16, and float32 holds it exactly."""
    return {
        name: (tensor.float() if tensor.dtype == torch.bfloat16 else tensor).numpy(force=True)
        for name, tensor in weights.items()
    }


def read_checkpoint(path: Path) -> dict[str, Any]:
    """Lightning's checkpoint, whose `rlnn` entry describes the run, its config and its model."""
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            intact = zipfile.ZipFile(file).testzip() is None  # torch ignores the checksums
            file.seek(0)
            checkpoint = torch.load(file, map_location="cpu", weights_only=True)
            version = checkpoint["rlnn"]["format_version"]
        except Exception:  # torch raises whatever its parser happens to trip over
            intact = False
    if not intact:
        raise InputError(f"{path} is damaged, or is not a checkpoint (.ckpt) from `rlnn fit`")
    require_format(path, version, CHECKPOINT_FORMAT)
    return checkpoint
