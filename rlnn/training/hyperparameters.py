"""Stores a module's arguments as plain values, so that loading a checkpoint imports no code."""

import json
from collections.abc import Mapping
from typing import IO, Any, Self

import torch
from lightning.fabric.utilities.cloud_io import get_filesystem
from lightning.pytorch import LightningModule

from rlnn.base.errors import InputError
from rlnn.networks.class_paths import path_of
from rlnn.networks.exported import is_allowlisted
from rlnn.networks.stored import plain_values
from rlnn.problems import BUILT_IN
from rlnn.training.losses import LOSSES


def as_plain(value: Any) -> Any:
    """Replace a function, a class or an instance by its import path."""
    return value if isinstance(value, str | Mapping) else path_of(value)


def plain_arguments(problem_args: Any) -> Any:
    """The arguments as they come back from a checkpoint, which stores them as JSON."""
    try:
        return json.loads(json.dumps(plain_values(problem_args)))
    except TypeError as error:
        raise InputError(
            f"model.problem_args may hold only numbers, strings, lists and dicts: {error}"
        ) from None


def keys_naming_code(arguments: Mapping[str, Any]) -> list[str]:
    """The stored arguments that name code outside the allowlist. The caller must pass them."""
    allowed = {
        "problem": str(arguments.get("problem")) in BUILT_IN,
        "loss": str(arguments.get("loss")) in LOSSES,
        "network": is_allowlisted(arguments.get("network")),
    }
    return [key for key in allowed if key in arguments and not allowed[key]]


def require_named_again(file: IO[bytes], given: Mapping[str, Any]) -> None:
    weights_only = given.get("weights_only") is not False
    stored = torch.load(file, "meta", weights_only=weights_only).get("hyper_parameters", {})
    for key in keys_naming_code(stored):
        if key not in given:
            raise InputError(
                f"this checkpoint's {key} is {stored[key]}, and loading imports no code; "
                f"give it again, as load_from_checkpoint(path, {key}=...)"
            )


class SafelyLoadedModule(LightningModule):
    @classmethod
    def load_from_checkpoint(cls, checkpoint_path: Any, *args: Any, **given: Any) -> Self:
        """As Lightning's. A network, problem or loss of your own must be given again."""
        if hasattr(checkpoint_path, "read"):
            start = checkpoint_path.tell()
            require_named_again(checkpoint_path, given)
            checkpoint_path.seek(start)
        else:
            with get_filesystem(checkpoint_path).open(checkpoint_path, "rb") as file:
                require_named_again(file, given)
        return super().load_from_checkpoint(checkpoint_path, *args, **given)
