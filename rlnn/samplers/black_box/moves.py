"""A regularised Langevin move that keeps the number of chosen nodes.

It has two halves. The first flips d nodes of one side, chosen or unchosen, under much noise. The
drops are then predicted again, and the second half flips d nodes back to that side. So the second
half knows what the first has changed: it can move a chosen node to its neighbour, which one
prediction for both flips cannot value. Each half takes the d highest noisy drops, which fixes the
number of flips as the paper's regulariser does.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rlnn.energies.black_box import BlackBoxEnergy
from rlnn.simd.compiling import lean_kernel


class View(NamedTuple):
    """A state, the features of its nodes, and the drops that the network predicts there."""

    state: np.ndarray
    features: np.ndarray
    drops: np.ndarray


def usual_size(box: BlackBoxEnergy) -> int:
    """The scale for the number of flips: the smaller side, or a guess at it."""
    count = int(box.open.sum())
    return count // 3 if box.open_ones is None else min(box.open_ones, count - box.open_ones)


def depart(
    box: BlackBoxEnergy,
    view: View,
    scores: np.ndarray,
    flips: int,
    removes: bool,
    rng: np.random.Generator,
    most_noise: float = 2.0,
) -> np.ndarray:
    """The first half. If any number of nodes may be chosen, every other move goes without it.

    Its noise is drawn up to `most_noise` standard deviations of the predicted drops.
    """
    side = box.open & (view.state == removes)
    if not side.any() or (box.choose is None and rng.random() < 0.5):
        return view.state
    noise = most_noise * rng.random() * view.drops[side].std()
    scores = scores + noise * rng.standard_normal(box.size)
    return flipped(view.state, ranked(box, scores, side, flips)[:flips])


def complete(
    box: BlackBoxEnergy,
    halfway: np.ndarray,
    scores: np.ndarray,
    flips: int,
    is_known: Callable[[np.ndarray], bool] = lambda state: False,
) -> np.ndarray:
    """The second half. Its last flip goes down the ranking until the state is not known."""
    if box.choose is not None:
        flips = abs(int(halfway.sum()) - box.choose)
    order = ranked(box, scores, way_back(box, halfway), flips)
    if box.choose is None:  # only flips that gain are made
        flips = int((scores[order[:flips]] > 0).cumprod().sum())
    state = flipped(halfway, order[:flips])
    all_but_last = flipped(halfway, order[: max(flips - 1, 0)])
    for node in order[flips:]:
        if not is_known(state):
            break
        state = flipped(all_but_last, node)
    return state


def way_back(box: BlackBoxEnergy, halfway: np.ndarray) -> np.ndarray:
    """Whether the second half may flip each node."""
    if box.choose is None:
        return box.open
    return box.open & (halfway == (halfway.sum() > box.choose))


def ranked(box: BlackBoxEnergy, scores: np.ndarray, allowed: np.ndarray, flips: int) -> np.ndarray:
    """The allowed nodes by falling score.

    Neighbours often gain for the same reason, and only one of them would. So the first `flips`
    nodes are no neighbours of one another, if that is possible.
    """
    nodes, links = np.flatnonzero(allowed), box.graph.adjacency
    order = nodes[np.argsort(-scores[nodes])]
    if flips == 1 or not links.nnz:
        return order
    starts, ends = (part.astype(np.int32, copy=False) for part in (links.indptr, links.indices))
    is_first = np.zeros(len(order), np.bool_)
    _choose_apart(starts, ends, order, flips, np.zeros(box.size, np.bool_), is_first)
    return np.concatenate([order[is_first], order[~is_first]])


@lean_kernel
def _choose_apart(
    starts: np.ndarray,
    ends: np.ndarray,
    order: np.ndarray,
    count: int,
    is_blocked: np.ndarray,
    is_chosen: np.ndarray,
) -> None:
    """Marks the places in `order` of a greedy independent set of up to `count` nodes."""
    for place in range(len(order)):
        node = order[place]
        if count > 0 and not is_blocked[node]:
            is_chosen[place] = True
            count -= 1
            for edge in range(starts[node], starts[node + 1]):
                is_blocked[ends[edge]] = True


def flipped(state: np.ndarray, nodes: np.ndarray | np.integer | int) -> np.ndarray:
    changed = state.copy()
    changed[nodes] ^= True
    return changed
