"""Restores the capacities where annealing cannot, as when a full part has only full neighbours."""

import heapq

import numpy as np

from rlnn.energies.constrained.terms import Capacity
from rlnn.searches.multilevel.kernel import Level


def excess_nodes(
    level: Level, capacity: Capacity, parts: np.ndarray, is_free: np.ndarray
) -> np.ndarray:
    """Marks the nodes that must leave overloaded parts: those least attached to their part."""
    sources = np.arange(len(parts)).repeat(np.diff(level.starts))
    inside = level.weights * (parts[sources] == parts[level.targets])
    order = np.lexsort((-np.bincount(sources, inside, len(parts)), is_free, parts))
    totals = np.bincount(parts, level.loads, len(capacity.limits))
    allowed = totals.cumsum() - totals + capacity.limits + capacity.tolerance
    is_excess = np.empty(len(parts), np.bool_)
    is_excess[order] = level.loads[order].cumsum() > allowed[parts[order]]
    return is_excess & is_free


def reassigned(capacity: Capacity, parts: np.ndarray, is_moved: np.ndarray) -> np.ndarray:
    """Put the marked nodes, heaviest first, each into the part with the most room."""
    parts, loads, nodes = parts.copy(), capacity.loads, np.flatnonzero(is_moved)
    overloads = np.bincount(parts, loads * ~is_moved, len(capacity.limits)) - capacity.limits
    heap = sorted((overload, part) for part, overload in enumerate(overloads.tolist()))
    for node in nodes[np.argsort(-loads[nodes], kind="stable")].tolist():
        overload, part = heap[0]
        parts[node] = part
        heapq.heapreplace(heap, (overload + loads[node], part))
    return parts
