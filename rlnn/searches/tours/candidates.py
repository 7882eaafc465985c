"""For each city, the few others that a new edge may lead to.

The nearest cities alone would all lie in a city's own cluster or row. So some of them give way to
bridges: cities that are farther off, but the nearest in their direction.
"""

import numpy as np

from rlnn.base.clock import off_the_clock
from rlnn.base.run import Run
from rlnn.energies.tour import TourEnergy

CANDIDATES, BRIDGES = 8, 3
#: How many points, or entries of a matrix, are handled between two looks at the clock.
BLOCK_POINTS, BLOCK_ENTRIES = 4096, 2**18
# The work for each point and each entry.
NEAREST_COST, TRIANGLE_COST, ENTRY_COST = 2.5e-6, 7e-6, 1e-8
#: Bridges are left out if finding them would take more than this share of the time.
BRIDGING_SHARE = 0.3
#: How many edges of each city are considered as bridges in a matrix.
DIRECTIONS = 7


def find_candidates(energy: TourEnergy, run: Run) -> np.ndarray | None:
    """A row for each city, or None if the run ends first. Near points must have near numbers."""
    size, has_matrix = energy.size, energy.matrix is not None
    rows = max(BLOCK_ENTRIES // size, 1) if has_matrix else BLOCK_POINTS
    # With a power of two, each block is one cell of the k-d tree that numbered the points.
    blocks = np.array_split(np.arange(size), min(1 << ((size - 1) // rows).bit_length(), size))
    candidates = np.empty((size, min(CANDIDATES, size - 1)), np.int32)
    for cities in blocks:
        if not run.remaining():
            return None
        run.spend(len(cities) * (ENTRY_COST * size if has_matrix else NEAREST_COST))
        candidates[cities] = energy.neighbours(CANDIDATES, cities)
    cost = ENTRY_COST * size if has_matrix else TRIANGLE_COST
    find_edges = _unshadowed_edges if has_matrix else _delaunay_edges
    for cities in blocks if cost * size < BRIDGING_SHARE * run.remaining() else ():
        if not run.remaining():
            return None
        run.spend(cost * len(cities))
        _add_bridges(energy, candidates, *find_edges(energy, cities))
    return candidates


def _delaunay_edges(energy: TourEnergy, cities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The triangulation of the points in the plane of their two widest axes."""
    with off_the_clock():
        from scipy.spatial import Delaunay
    points = np.pad(energy.coordinates[cities], ((0, 0), (0, 1)))
    extents = np.ptp(points, axis=0)
    plane = (points - points.min(axis=0))[:, extents.argsort()[-2:]] / extents.max()
    # Points on a line or a circle would make the triangulation slow or impossible.
    plane += 1e-6 * np.random.default_rng(0).random(plane.shape)
    starts, targets = Delaunay(plane, qhull_options="QJ").vertex_neighbor_vertices
    return cities.repeat(np.diff(starts)), cities[targets]


def _unshadowed_edges(energy: TourEnergy, cities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take the nearest city, rule out those that lie beyond it at an obtuse angle, and repeat."""
    assert energy.matrix is not None
    left, rows, edges = energy.matrix[cities] ** 2.0, np.arange(len(cities)), []
    np.putmask(left, left == left.max(), np.inf)  # which may stand for forbidden edges
    left[rows, cities] = np.inf
    for _ in range(DIRECTIONS):
        nearest = left.argmin(axis=1)
        edges.append(np.array([cities, nearest])[:, left[rows, nearest] < np.inf])
        beyond = energy.matrix[nearest] ** 2 + left[rows, nearest, None]
        np.putmask(left, beyond <= left, np.inf)
    sources, targets = np.hstack(edges)
    return sources, targets


def _add_bridges(
    energy: TourEnergy, candidates: np.ndarray, sources: np.ndarray, targets: np.ndarray
) -> None:
    """Each city's shortest new edges replace its last candidates."""
    is_new = (candidates[sources] != targets[:, None]).all(axis=1)
    sources, targets = sources[is_new], targets[is_new]
    order = np.lexsort((energy.distances(sources, targets), sources))
    sources, targets = sources[order], targets[order]
    ranks = np.arange(len(sources)) - sources.searchsorted(sources)
    is_kept = ranks < BRIDGES
    candidates[sources[is_kept], -1 - ranks[is_kept]] = targets[is_kept]
