"""Samplers on tours, through `solve`."""

import itertools
from functools import partial

import numpy as np
import pytest
import torch

import rlnn
from rlnn.energies.tour import TourEnergy
from rlnn.evaluation.tasks import load_task
from rlnn.problems.instances import Cities

POINTS = np.random.default_rng(0).random((40, 2))
METHODS = [{"method": "rlsa"}, {"method": "annealing"}, {"checkpoint": "tsp"}]
solve = partial(rlnn.solve, problem="tsp", threads=1)


def from_matrix(matrix):
    return Cities(range(len(matrix)), matrix=matrix * (1 - np.eye(len(matrix))))


@pytest.mark.parametrize("is_symmetric", [True, False])
@pytest.mark.parametrize(
    "keywords", [{}, {"rule": "normalized"}, {"rule": "langevin"}, {"checkpoint": "tsp"}]
)
def test_the_steps_alone_find_the_shortest_tour_of_a_few_cities(keywords, is_symmetric):
    matrix = np.random.default_rng(1).integers(1, 100, (8, 8))
    cities = from_matrix(matrix + is_symmetric * matrix.T)
    every = np.array([(0, *rest) for rest in itertools.permutations(range(1, 8))])
    shortest = TourEnergy(matrix=cities.matrix).value(every).min()
    result = solve(cities, initial=list(range(8)), steps=20, seed=0, **keywords)
    assert result.energies[0] > result.energies[-1] == result.objective == shortest


@pytest.mark.parametrize("keywords", METHODS)
@pytest.mark.parametrize("count", [1, 2, 3, 4, 12])
def test_few_cities_and_repeated_points_get_a_tour(count, keywords):
    for points in POINTS[:count], np.zeros((count, 2)):
        result = solve(Cities(range(count), points), steps=2, seed=0, **keywords)
        assert sorted(result.solution) == list(range(count))
        assert np.isfinite(result.energies).all()


@pytest.mark.parametrize("keywords", METHODS)
def test_a_seed_repeats_a_run_at_any_scale(keywords):
    first, scaled = (solve(POINTS * scale, steps=10, seed=3, **keywords) for scale in (1, 2**30))
    assert first.solution == scaled.solution
    assert scaled.energies == [2**30 * energy for energy in first.energies]


def test_chains_start_from_the_initial_tour():
    result = solve(POINTS, steps=1, initial=list(range(40)), seed=0)
    assert result.energies[0] == pytest.approx(TourEnergy(POINTS).value(np.arange(40)))


def test_the_shipped_network_beats_tuned_rlsa_without_the_decoder():
    task = load_task("tsp-uniform-500")
    [cities], budget = task.graphs("validation", 1), {"chains": 2, "steps": 200, "seed": 0}
    rlsa = solve(cities, **task.rlsa | budget)
    network = solve(cities, checkpoint=task.checkpoint, **budget)
    assert network.energies[-1] < 0.998 * rlsa.energies[-1]


class Downhill(rlnn.Sampler):
    def step(self, energy, states, memory, time, generator):
        return energy.apply(states, energy.drops(states) > 0, generator), memory


class FlipsBits(rlnn.Sampler):
    def step(self, energy, states, memory, time, generator):
        return torch.where(energy.drops(states) > 0, 1 - states, states), memory


class RepeatsACity(rlnn.Sampler):
    def step(self, energy, states, memory, time, generator):
        return states.clamp(min=1), memory


def test_an_own_sampler_shortens_tours():
    result = solve(POINTS, method=Downhill, chains=2, steps=10, seed=0)
    assert result.energies[-1] < 0.97 * result.energies[0]
    assert result.evaluations == 22


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        *(({"method": name}, "reverse of each move") for name in ("gwg", "isco", "dmala")),
        ({"method": "pqqa"}, "relaxes bits"),
        ({"method": FlipsBits}, "not bits"),
        ({"method": RepeatsACity}, "each city once"),
        ({"checkpoint": "general"}, "does not suit tsp"),
    ],
)
def test_a_sampler_that_cannot_move_on_tours_is_refused(keywords, message):
    with pytest.raises(rlnn.InputError, match=message):
        solve(POINTS, steps=2, **keywords)
