"""Combines two states into one that is at least as good as the first."""

import numpy as np

from rlnn.simd.compiling import lean_kernel


def take_better_parts(
    linear: np.ndarray,
    starts: np.ndarray,
    targets: np.ndarray,
    values: np.ndarray,
    x: np.ndarray,
    differs: np.ndarray,
) -> float:
    """Flip each connected part of the `differs` nodes if that lowers H. Returns the change in H.

    No coupling joins two parts, so each can follow whichever parent does better on it. On a large
    sparse graph that adds up the luck of both.
    """
    part = np.empty(len(x), np.uint32)
    return _take_parts(linear, starts, targets, values, x, differs, ~differs, part)


@lean_kernel
def _take_parts(
    linear: np.ndarray,
    starts: np.ndarray,
    targets: np.ndarray,
    values: np.ndarray,
    x: np.ndarray,
    differs: np.ndarray,
    seen: np.ndarray,
    part: np.ndarray,
) -> float:
    total = 0.0
    for root in range(len(x)):
        if seen[root]:
            continue
        seen[root], part[0] = True, root
        size, visited, change = 1, 0, 0.0
        while visited < size:
            node = part[visited]
            visited += 1
            # The gradient halfway between the parents gives the change of a quadratic exactly.
            gradient = linear[node]
            for arc in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
                other = np.uint32(targets[arc])
                gradient += values[arc] * (0.5 if differs[other] else x[other])
                if not seen[other]:
                    seen[other], part[size] = True, other
                    size += 1
            change += gradient * (1 - 2 * x[node])
        if change <= 0:
            total += change
            for member in range(size):
                x[part[member]] = not x[part[member]]
    return total
