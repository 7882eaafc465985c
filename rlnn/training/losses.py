"""The RLD loss's term for the next state's energy, E[H(x′)], and its estimates.

Each takes the visited states and the network's logits for them, with a state in each column, and
gives one number for each state. On a union of graphs it gives a row of them for each graph.
"""

import pkgutil
from collections.abc import Callable, Mapping
from typing import Any

from torch import Tensor
from torch.nn import functional

from rlnn.base.errors import InputError, require_choice
from rlnn.networks.edges import ScoredEdges
from rlnn.training.rollouts import Visits

Loss = Callable[[Visits, Tensor], Tensor]


def erdos(visits: Visits, logits: Tensor) -> Tensor:
    """E[H(x′)] in closed form."""
    return visits.energy.proposal(visits.states, logits).expected_energy(visits.generator)


def reinforce(visits: Visits, logits: Tensor) -> Tensor:
    """H at a sampled x′, whose gradient is (H(x′) − H(x))·∇log q(x′|x). H(x) is the baseline."""
    reached, log_q = _draw(visits, visits.states, logits)
    baseline = visits.energy.value(visits.energy.decode(visits.states))
    return reached + (reached - baseline) * (log_q - log_q.detach())


def rloo(visits: Visits, logits: Tensor, draws: int = 32) -> Tensor:
    """REINFORCE on several draws of x′, each with the others' mean energy as its baseline.

    The draws share one pass through the network, so they cost only evaluations of H.
    """
    repeated = (each.repeat_interleave(draws, dim=-1) for each in (visits.states, logits))
    reached, log_q = (each.unflatten(-1, (-1, draws)) for each in _draw(visits, *repeated))
    others = (reached.sum(dim=-1, keepdim=True) - reached) / (draws - 1)
    return (reached + (reached - others) * (log_q - log_q.detach())).mean(dim=-1)


def supervised(visits: Visits, logits: Tensor) -> Tensor:
    """The cross-entropy −log q(y|x) of stepping to the graph's reference solution y."""
    if visits.reference is None:
        raise InputError("the supervised loss needs a solution for each graph, as Data.y or labels")
    return -visits.energy.proposal(visits.states, logits).log_probability(visits.reference)


def best_tour(visits: Visits, logits: Tensor | None = None) -> Tensor:
    """The cross-entropy of the edges' scores to the edges of the rollout's shortest tour."""
    if not isinstance(scored := visits.prepared, ScoredEdges) or visits.reference is None:
        raise InputError("the loss best-tour is for the network edges")
    tour = scored.energy.tours(visits.reference)
    is_in_tour = tour.has_edge(tour.cities, scored.energy.neighbours.T[:, None])[:, 0].T
    loss = functional.binary_cross_entropy_with_logits(scored.logits, is_in_tour.float())
    return loss.expand_as(visits.time)


def _draw(visits: Visits, states: Tensor, logits: Tensor) -> tuple[Tensor, Tensor]:
    """H(x′) and log q(x′|x), for one draw from each state."""
    proposal = visits.energy.proposal(states, logits)
    sampled, log_q = proposal.sample_with_log_probability(visits.generator)
    return visits.energy.value(sampled), log_q


LOSSES: dict[str, Loss] = {
    one.__name__.replace("_", "-"): one for one in (erdos, reinforce, rloo, supervised, best_tour)
}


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
