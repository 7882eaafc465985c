from itertools import pairwise, permutations

import numpy as np
import pytest

import rlnn
from rlnn.base.best import Best
from rlnn.base.run import Run
from rlnn.energies.metrics import METRICS
from rlnn.energies.tour import TourEnergy
from rlnn.problems.instances import Cities
from rlnn.searches.tours import crossover
from rlnn.searches.tours.candidates import find_candidates
from rlnn.searches.tours.exchange import Tour
from rlnn.searches.tours.space import space_of
from rlnn.searches.tours.worker import Worker


def solved(cities, work=0.02, **keywords):
    result = rlnn.solve(cities, "tsp", **{"work": work, "seed": 0, "threads": 2, **keywords})
    assert sorted(result.solution) == list(range(result.nodes))
    return result


def matrix_of(energy):
    return energy.distances(np.arange(energy.size)[:, None], np.arange(energy.size))


def held_karp(matrix):
    """The length of the shortest tour, by dynamic programming."""
    size = len(matrix)
    shortest = np.full((1 << size, size), np.inf)
    shortest[1, 0] = 0
    for visited in range(1, 1 << size, 2):
        onward = (shortest[visited][:, None] + matrix).min(axis=0)
        for city in range(size):
            if not visited >> city & 1:
                shortest[visited | 1 << city, city] = onward[city]
    return (shortest[-1] + matrix[:, 0]).min()


def energies(size):
    rng = np.random.default_rng(0)
    for name in METRICS:
        points = rng.uniform(-80, 80, (size, 3 if name.endswith("3D") else 2))
        yield pytest.param(TourEnergy(points, name), id=name)
    matrix = rng.integers(-5, 20, (size, size)) * (1.0 - np.eye(size))
    yield pytest.param(TourEnergy(matrix=matrix), id="asymmetric")
    yield pytest.param(TourEnergy(matrix=matrix + matrix.T), id="symmetric")


@pytest.mark.parametrize("energy", list(energies(60)))
def test_the_kernels_keep_tours_lengths_and_counts_right(energy):
    run = Run(seed=0)
    space = space_of(energy, find_candidates(energy, run))
    worker = Worker(space, Best(np.arange(60), energy.rank, 0, float, run), 0)
    population, members = crossover.new_population(12, 60), np.arange(12)
    for member in members.tolist():
        worker.build(population, member, None)
    first = population.lengths.sum()
    for temperature in [100.0] * 5 + [0.0] * 10:
        worker.cross(population, worker.rng.permutation(members), 0, temperature)
    assert population.lengths.sum() < first
    assert np.array_equal(population.places, population.orders.argsort())
    assert (np.sort(population.orders) == np.arange(60)).all()
    assert population.lengths == pytest.approx(energy.value(population.orders), rel=1e-12)
    counts = crossover.new_counts(60)
    for order, places in zip(population.orders, population.places, strict=True):
        crossover.count_edges(space, Tour(order, places), counts)
    assert np.array_equal(counts, worker.counts)


@pytest.mark.parametrize("size", [9, 12])
@pytest.mark.parametrize("kind", ["points", "symmetric", "asymmetric", "forbidden edges"])
def test_small_instances_reach_the_optimum(kind, size):
    rng = np.random.default_rng(size)
    matrix, points = rng.random((size, size)) * (1 - np.eye(size)), rng.random((size, 2))
    given = {
        "points": points,
        "symmetric": matrix + matrix.T,
        "asymmetric": matrix,
        "forbidden edges": np.where(matrix > 0.6, 1e30, matrix),
    }[kind]
    expected = held_karp(matrix_of(TourEnergy(points)) if kind == "points" else given)
    result = solved(given)
    assert (result.objective, result.proven_optimal) == (pytest.approx(expected), False)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 8])
def test_tiny_instances_are_proven_optimal(size):
    matrix = np.random.default_rng(0).integers(1, 99, (size, size)) * (1 - np.eye(size))
    tours = ((0, *rest, 0) for rest in permutations(range(1, size)))
    shortest = min(sum(matrix[edge] for edge in pairwise(tour)) for tour in tours)
    result = solved(matrix, work=5)
    assert (result.objective, result.proven_optimal, result.work < 0.1) == (shortest, True, True)


def lattice(side):
    points = np.indices((side, side)).reshape(2, -1).T
    return np.random.default_rng(0).permutation(points)


def test_a_lattice_is_toured_without_a_diagonal():
    """The descent alone leaves dozens of them, so this needs the crossover."""
    assert solved(lattice(24), work=0.1).objective == 24**2


def test_tolls_do_not_hide_a_planted_one_way_tour():
    rng = np.random.default_rng(0)
    matrix, order = rng.integers(2, 100, (200, 200)), rng.permutation(200)
    matrix[order, np.roll(order, -1)] = 1
    tolls = rng.integers(1000, size=200)  # every tour pays each of them twice
    assert (
        solved((matrix + tolls + tolls[:, None]) * (1 - np.eye(200)), work=0.05).objective
        == 200 + 2 * tolls.sum()
    )


@pytest.mark.parametrize("as_matrix", [False, True])
def test_candidates_bridge_clusters(as_matrix):
    points = np.vstack([lattice(5) + corner for corner in 100 * lattice(2)])
    energy = TourEnergy(matrix=matrix_of(TourEnergy(points))) if as_matrix else TourEnergy(points)
    candidates = find_candidates(energy, Run(seed=0))
    assert all(len(set(row) - {city}) == 8 for city, row in enumerate(candidates.tolist()))
    assert all(len(set(cluster)) >= 3 for cluster in (candidates // 25).reshape(4, -1).tolist())


@pytest.mark.parametrize(
    ("points", "length"),
    [
        (np.ones((30, 2)), 0),
        (np.tile(lattice(2), (20, 1)), 4),
        (np.tile(lattice(6), (20, 1)), 36),
        (np.arange(50)[:, None] * [3, 4] % [150, 200], 490),
        (1e12 + lattice(6), 36),
        (1e-12 * lattice(6), 36e-12),
    ],
    ids=["one point", "four points", "repeated", "line", "far off", "tiny"],
)
def test_degenerate_points(points, length):
    assert solved(points).objective == pytest.approx(length, rel=1e-9, abs=0)


def test_a_huge_distance_forbids_edges():
    matrix = matrix_of(TourEnergy(lattice(12)))
    assert solved(np.where(matrix > 1.5, 1e30, matrix), work=0.05).objective == 12**2


def test_a_matrix_of_equal_distances():
    assert solved(np.ones((20, 20))).objective == 20


@pytest.mark.parametrize("threads", [1, 5])
@pytest.mark.parametrize("work", [1e-6, 1e-3, 0.01, 0.03])
def test_any_budget_gives_a_tour(work, threads):
    assert solved(lattice(50), work, threads=threads).work < work + 0.03


def test_the_search_improves_on_an_initial_tour():
    """With little work, it could not come so far from a tour of its own."""
    points = np.random.default_rng(0).random((1500, 2))
    good = solved(points, work=0.2)
    start = good.solution[:100] + good.solution[100:200][::-1] + good.solution[200:]
    cold, warm = solved(points, work=0.03), solved(points, work=0.03, initial=start)
    assert warm.objective <= good.objective < cold.objective


def test_many_points_need_no_matrix():
    points = np.random.default_rng(0).random((100_000, 2))
    # The shortest tour of n random points in a unit square is about 0.7124 √n long.
    result = solved(Cities(range(len(points)), points), work=1, threads=1)
    assert result.objective < 1.15 * 0.7124 * len(points) ** 0.5
