"""Reads and writes model files: the weights of a network or of rules, and their description.

Only a .ckpt needs torch to be read.
"""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import resources
from pathlib import Path
from typing import Any, Self

import numpy as np
import safetensors
import safetensors.numpy

from rlnn.base.errors import InputError, require_choice, require_count
from rlnn.base.storage import atomic_path
from rlnn.base.versions import MODEL_FORMAT, require_format

#: In place of a problem's name, for a network that serves every problem on bits.
ANY_PROBLEM = "*"


@dataclass(frozen=True)
class StoredWeights:
    """`description` has `format_version`, `problem`, and JSON in `architecture` and `sampling`."""

    description: Mapping[str, str]
    weights: Mapping[str, np.ndarray]

    @property
    def has_skip(self) -> bool:
        """Whether it is a plain module that was trained with a skip connection."""
        return (
            "skip.embed.weight" in self.weights and "features" in self.description["architecture"]
        )

    def with_sampling(self, **counts: int) -> Self:
        """Return a copy with other sampling defaults, such as `chains` and `steps`."""
        sampling = json.loads(self.description["sampling"])
        for name, count in counts.items():
            require_choice("setting of this model", name, sampling)
            require_count(name, count, least=0 if name == "steps" else 1)
        changed = {"sampling": json.dumps(sampling | counts)}
        return replace(self, description={**self.description, **changed})


def describe(
    problem: str, architecture: Mapping[str, Any], problem_args: Any = None, **sampling: Any
) -> dict[str, str]:
    """Build a model file's description, as the text fields that safetensors and ONNX can hold."""
    sampling |= {"problem_args": problem_args} if problem_args else {}
    return {
        "format_version": str(MODEL_FORMAT),
        "problem": problem,
        "architecture": json.dumps(plain_values(architecture)),
        "sampling": json.dumps(plain_values(sampling)),
    }


def plain_values(value: Any) -> Any:
    """Convert NumPy's values, paths and other containers to the built-in types that files hold."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping) and not isinstance(value, Counter):  # MultiStepLR needs its own
        return {plain_values(key): plain_values(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return (tuple if isinstance(value, tuple) else list)(map(plain_values, value))
    return value


def write_stored(stored: StoredWeights, path: Path) -> None:
    weights = {name: np.asarray(array, order="C") for name, array in stored.weights.items()}
    metadata = {**stored.description, "sha256": weights_digest(weights)}
    with atomic_path(path) as draft:
        draft.write_bytes(safetensors.numpy.save(weights, metadata))


def read_stored(source: str | os.PathLike[str], problem: str | None = None) -> StoredWeights:
    """Read a task's shipped weights, a .safetensors file or a .ckpt; for `problem`, if given."""
    path = _find(source)
    with refusing_damage(path):
        stored = _read_ckpt(path) if _is_zip(path) else _read_safetensors(path)
        require_format(path, int(stored.description["format_version"]), MODEL_FORMAT)
        require_problem(source, stored.description["problem"], problem)
        for field in ("architecture", "sampling"):
            dict(json.loads(stored.description[field]))
    return stored


def require_problem(source: object, trained_for: str, problem: str | None) -> None:
    if trained_for != ANY_PROBLEM and problem not in (None, trained_for):
        raise InputError(f"{source} was trained for {trained_for}, not for {problem}")


@contextmanager
def refusing_damage(source: object) -> Iterator[None]:
    """Report any error in interpreting a file as damage to that file."""
    try:
        yield
    except InputError:
        raise
    except (safetensors.SafetensorError, LookupError, TypeError, ValueError, RuntimeError):
        message = f"{source} is damaged, or is not a .safetensors or .ckpt model written by rlnn"
        raise InputError(message) from None


def weights_digest(weights: Mapping[str, Any]) -> str:
    digest = hashlib.sha256()
    for name in sorted(weights):
        digest.update(np.asarray(weights[name]).tobytes())
    return digest.hexdigest()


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


def _read_ckpt(path: Path) -> StoredWeights:
    from rlnn.networks.checkpoint import network_weights, read_checkpoint  # imports torch

    checkpoint = read_checkpoint(path)
    return StoredWeights(checkpoint["rlnn"]["model"], network_weights(checkpoint))


def _read_safetensors(path: Path) -> StoredWeights:
    with safetensors.safe_open(path, "np") as file:
        description = dict(file.metadata())
    require_format(path, int(description["format_version"]), MODEL_FORMAT)
    weights = safetensors.numpy.load_file(path)
    if description.pop("sha256") != weights_digest(weights):
        raise InputError(f"{path} is damaged: its weights do not match their checksum")
    return StoredWeights(description, weights)
