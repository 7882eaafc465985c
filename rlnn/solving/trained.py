"""Opens the `checkpoint` of a solve, which is a file, a task's name or a live LightningModule."""

import os
from typing import TYPE_CHECKING, Any

from rlnn.base.errors import InputError
from rlnn.networks.stored import read_stored, require_problem
from rlnn.searches.rules.stored import Rules, holds_rules

if TYPE_CHECKING:
    from rlnn.networks.exported import TrainedNetwork


def holds_network(checkpoint: object) -> bool:
    """Otherwise it holds rules for the compiled searches, which need no torch."""
    if isinstance(checkpoint, str | os.PathLike):
        return not holds_rules(read_stored(checkpoint))
    return not hasattr(checkpoint, "as_rules")


def load_rules(checkpoint: Any, problem: str) -> Rules:
    if holds_network(checkpoint):
        raise InputError("this checkpoint holds a network, whose method is rlnn")
    if isinstance(checkpoint, str | os.PathLike):
        return Rules.from_stored(read_stored(checkpoint, problem), checkpoint)
    rules: Rules = checkpoint.as_rules()
    require_problem(f"this {type(checkpoint).__name__}", rules.problem, problem)
    return rules


def load_network(checkpoint: Any, problem: str, network: Any) -> "TrainedNetwork":
    from rlnn.networks import exported

    if not holds_network(checkpoint):
        raise InputError("this checkpoint holds a specialised sampler, whose method is auto")
    if isinstance(checkpoint, str | os.PathLike):
        return exported.load_network(checkpoint, problem, network)
    name = type(checkpoint).__name__
    if not hasattr(checkpoint, "as_model"):
        raise InputError(f"checkpoint must be a file, a task's name or an RLNNModule, not a {name}")
    trained: TrainedNetwork = checkpoint.as_model()
    require_problem(f"this {name}", trained.problem, problem)
    return trained
