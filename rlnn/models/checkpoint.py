"""Reads the .ckpt files that `fit` writes, with neither Lightning nor any code that they name."""

import warnings
import zipfile
from pathlib import Path
from typing import Any

import torch

from rlnn.base.errors import InputError
from rlnn.base.versions import CHECKPOINT_FORMAT, require_format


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
