"""How a checkpoint records a module's arguments: as plain values that get nothing imported."""

import json
from collections.abc import Mapping
from typing import IO, Any

import torch

from rlnn.base.errors import InputError
from rlnn.networks.exported import may_be_stored
from rlnn.networks.stored import plain_values
from rlnn.problems import BUILT_IN
from rlnn.training.losses import LOSSES


def as_plain(value: Any) -> Any:
    """A function, a class or an instance goes by its import path."""
    if isinstance(value, str | Mapping):
        return value
    named = value if hasattr(value, "__qualname__") else type(value)
    return f"{named.__module__}.{named.__qualname__}"


def plain_arguments(problem_args: Any) -> Any:
    """The arguments as they come back from a checkpoint, which stores them as JSON."""
    try:
        return json.loads(json.dumps(plain_values(problem_args)))
    except TypeError as error:
        raise InputError(
            f"model.problem_args may hold only numbers, strings, lists and dicts: {error}"
        ) from None


def naming_code(arguments: Mapping[str, Any]) -> list[str]:
    """Those of a module's stored arguments that only a caller may give."""
    harmless = {
        "problem": str(arguments.get("problem")) in BUILT_IN,
        "loss": str(arguments.get("loss")) in LOSSES,
        "network": may_be_stored(arguments.get("network")),
    }
    return [key for key in harmless if key in arguments and not harmless[key]]


def require_named_again(file: IO[bytes], given: Mapping[str, Any]) -> None:
    weights_only = given.get("weights_only") is not False
    stored = torch.load(file, "meta", weights_only=weights_only).get("hyper_parameters", {})
    for key in naming_code(stored):
        if key not in given:
            raise InputError(
                f"this checkpoint's {key} is {stored[key]}, and a file gets nothing imported; "
                f"give it again, as load_from_checkpoint(path, {key}=...)"
            )
