"""The terms of the RLD loss.

Each takes tensors of shape (nodes, states) and gives one number a state; on a union of graphs,
a row of them for each graph. Of the energy they ask only `value` and `total`.
"""

import pkgutil
from collections.abc import Callable, Mapping
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from rlnn.base.errors import InputError, require_choice
from rlnn.samplers.loop import flip
from rlnn.training.rollouts import Visits

Loss = Callable[[Visits, Tensor], Tensor]


def mean_next_state(states: Tensor, logits: Tensor) -> Tensor:
    return states + logits.sigmoid() * (1 - 2 * states)


def erdos(visits: Visits, logits: Tensor) -> Tensor:
    """E[H(x′)], exactly: H is multilinear and the flips are independent."""
    return visits.energy.value(mean_next_state(visits.states, logits))


def reinforce(visits: Visits, logits: Tensor) -> Tensor:
    """H at a sampled x′, whose gradient is (H(x′) − H(x))·∇log q(x′|x). H(x) is the baseline."""
    reached, log_q = _draw(visits, visits.states, logits)
    return reached + (reached - visits.energy.value(visits.states)) * (log_q - log_q.detach())


def rloo(visits: Visits, logits: Tensor, draws: int = 32) -> Tensor:
    """REINFORCE on several draws of x′, each with the others' mean energy as its baseline.

    The draws share one pass through the network, so they cost only evaluations of H.
    """
    repeated = (each.repeat_interleave(draws, dim=1) for each in (visits.states, logits))
    reached, log_q = (each.unflatten(-1, (-1, draws)) for each in _draw(visits, *repeated))
    others = (reached.sum(dim=-1, keepdim=True) - reached) / (draws - 1)
    return (reached + (reached - others) * (log_q - log_q.detach())).mean(dim=-1)


def _draw(visits: Visits, states: Tensor, logits: Tensor) -> tuple[Tensor, Tensor]:
    """H(x′) and log q(x′|x), for one draw from each state."""
    sampled = flip(states, logits.detach().sigmoid(), visits.generator)
    log_q = functional.logsigmoid(torch.where(sampled != states, logits, -logits))
    return visits.energy.value(sampled), visits.energy.total(log_q)


def entropy(visits: Visits, logits: Tensor) -> Tensor:
    return visits.energy.total(functional.softplus(logits) - logits * logits.sigmoid())


def distance(visits: Visits, mean: Tensor) -> Tensor:
    """E‖x′ − trace‖₁, for binary x′ with that `mean`."""
    return visits.energy.total(visits.trace + mean * (1 - 2 * visits.trace))


def expectations(visits: Visits, logits: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """The flips, the entropy, and the next state's distance from the trace and overlap with it."""
    total, mean = visits.energy.total, mean_next_state(visits.states, logits)
    return (
        total(logits.sigmoid()),
        entropy(visits, logits),
        distance(visits, mean),
        total(mean * visits.trace),
    )


LOSSES: dict[str, Loss] = {"erdos": erdos, "reinforce": reinforce, "rloo": rloo}


def find_loss(given: str | Mapping[str, Any] | Loss) -> Loss:
    """By name, by the import path of a function or a class, or by `class_path` and `init_args`."""
    if callable(given):
        return given
    spec: Mapping[str, Any] = given if isinstance(given, Mapping) else {"class_path": given}
    for key in spec:
        require_choice("key of model.loss", key, ("class_path", "init_args"))
    path = str(spec.get("class_path"))
    if "." not in path and ":" not in path:
        require_choice("model.loss", path, LOSSES)
        return LOSSES[path]
    try:
        found = pkgutil.resolve_name(path)
        if isinstance(found, type) or spec.get("init_args"):
            found = found(**spec.get("init_args") or {})
    except (ImportError, AttributeError, ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"model.loss: cannot use {path!r}: {error}") from None
    if not callable(found):
        raise InputError(f"model.loss: {path} cannot be called")
    return found
