"""A trained network with its problem and sampling defaults, and its .safetensors file."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch

from rlnn.base.errors import InputError, require_above, require_count
from rlnn.base.storage import atomic_path
from rlnn.base.versions import MODEL_FORMAT, require_format
from rlnn.langevin.network import Network
from rlnn.models.architectures import build_network
from rlnn.models.checkpoint import read_checkpoint

Weights = Mapping[str, torch.Tensor]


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
        """All but the weights, as the text fields that safetensors and ONNX files can hold."""
        sampling = {"penalty": self.penalty, "chains": self.chains, "steps": self.steps}
        return {
            "format_version": str(MODEL_FORMAT),
            "problem": self.problem,
            "architecture": json.dumps(self.network.spec),
            "sampling": json.dumps(sampling),
        }


def save_model(model: Model, path: Path) -> None:
    weights = {name: t.cpu().contiguous() for name, t in model.network.state_dict().items()}
    content = safetensors.torch.save(
        weights, model.describe() | {"sha256": weights_digest(weights)}
    )
    with atomic_path(path) as draft:
        draft.write_bytes(content)


def load_model(source: str | os.PathLike[str], problem: str | None = None) -> Model:
    """Load a task's shipped weights, a .safetensors file or a .ckpt; for `problem`, if given."""
    path = _find(source)
    try:
        description, weights = _read_ckpt(path) if _is_zip(path) else _read_safetensors(path)
        model = _build(description, weights, path)
    except InputError:
        raise
    except (safetensors.SafetensorError, LookupError, TypeError, ValueError, RuntimeError):
        message = f"{path} is damaged, or is not a .safetensors or .ckpt model written by rlnn"
        raise InputError(message) from None
    if problem not in (None, model.problem):
        raise InputError(f"{source} was trained for {model.problem}, not for {problem}")
    return model


def _find(source: str | os.PathLike[str]) -> Path:
    folder = Path(str(resources.files("rlnn.checkpoints")))
    shipped = {file.stem: file for file in sorted(folder.glob("*.safetensors"))}
    if Path(source).is_file():
        return Path(source)
    if str(source) in shipped:
        return shipped[str(source)]
    raise InputError(
        f"no checkpoint {str(source)!r}; give a .safetensors or .ckpt file, "
        f"or one of {', '.join(shipped)}"
    )


def _is_zip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04"


def _read_ckpt(path: Path) -> tuple[dict[str, str], Weights]:
    checkpoint = read_checkpoint(path)
    weights = {name.removeprefix("network."): t for name, t in checkpoint["state_dict"].items()}
    return checkpoint["rlnn"]["model"], weights


def _read_safetensors(path: Path) -> tuple[dict[str, str], Weights]:
    with safetensors.safe_open(path, "pt") as file:
        description = file.metadata()
    require_format(path, int(description["format_version"]), MODEL_FORMAT)
    weights = safetensors.torch.load_file(path)
    if description["sha256"] != weights_digest(weights):
        raise InputError(f"{path} is damaged: its weights do not match their checksum")
    return description, weights


def _build(description: Mapping[str, Any], weights: Weights, path: Path) -> Model:
    try:
        with torch.random.fork_rng(devices=[]):  # loading must not move the caller's generator
            network = build_network(json.loads(description["architecture"]))
        network.load_state_dict(weights)
        return Model(network.eval(), description["problem"], **json.loads(description["sampling"]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def weights_digest(weights: Weights) -> str:
    digest = hashlib.sha256()
    for name in sorted(weights):
        digest.update(weights[name].numpy().tobytes())
    return digest.hexdigest()
