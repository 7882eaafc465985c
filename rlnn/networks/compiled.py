"""Support for `torch.compile`, which wraps a module and adds a part to its weights' names."""

from collections.abc import Mapping
from typing import TypeVar

from torch import nn

WRAPPED = "_orig_mod"
Weight = TypeVar("Weight")
Module = TypeVar("Module", bound=nn.Module)


def uncompiled(module: Module) -> Module:
    return getattr(module, WRAPPED, module)


def plain_name(name: str) -> str:
    return name.replace(f"{WRAPPED}.", "")


def named_for(module: nn.Module, weights: Mapping[str, Weight]) -> dict[str, Weight]:
    """Rename `weights` to match `module`, whichever parts of either were compiled."""
    names = {plain_name(name): name for name in module.state_dict()}
    return {names.get(plain_name(name), name): weight for name, weight in weights.items()}
