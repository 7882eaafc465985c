import numpy as np
import pytest
import torch

import rlnn
from rlnn.energies.tensors.interface import NEVER
from rlnn.energies.tensors.tour import MOST_CITIES
from rlnn.energies.tour import TourEnergy


def random_energy(cities, is_symmetric):
    """Whole distances, so that every sum is exact."""
    matrix = np.random.default_rng(cities).integers(-20, 999, (cities, cities)).astype(float)
    matrix += is_symmetric * matrix.T
    np.fill_diagonal(matrix, 0)
    return TourEnergy(matrix=matrix).on("cpu", 2)


def random_tours(cities, chains):
    return torch.rand(cities, chains, generator=torch.Generator().manual_seed(0)).argsort(0).float()


def edges_of(tour, is_symmetric):
    pairs = zip(tour.tolist(), tour.roll(-1).tolist(), strict=True)
    return set(map(frozenset if is_symmetric else tuple, pairs))


@pytest.mark.parametrize("is_symmetric", [True, False])
@pytest.mark.parametrize("cities", [1, 2, 3, 4, 5, 8, 21])
def test_each_move_alone_gives_another_tour_that_is_shorter_by_its_drop(cities, is_symmetric):
    energy = random_energy(cities, is_symmetric)
    rows = cities * energy.moves_per_variable
    states = random_tours(cities, 1).repeat(1, rows)
    drops = energy.drops(states)[:, 0]
    moved = energy.checked(energy.apply(states, torch.eye(rows, dtype=torch.bool), None))
    is_valid = drops > NEVER
    assert torch.equal(energy.value(states) - energy.value(moved), drops.where(is_valid, 0))
    assert torch.equal(energy.changes(moved, states) > 0, is_valid)
    assert is_valid.any() == (cities > 2 + is_symmetric)


@pytest.mark.parametrize("is_symmetric", [True, False])
def test_moves_that_are_made_together_give_a_tour_and_their_drops_add(is_symmetric):
    energy, generator = random_energy(60, is_symmetric), torch.Generator().manual_seed(0)
    states = energy.descend(random_tours(60, 40), 3)
    drops = energy.drops(states)
    for share in 0.003, 0.03, 1:
        moves = torch.rand(drops.shape, generator=generator) < share
        energy.checked(energy.apply(states, moves, None))
    pairs = torch.multinomial((drops > NEVER).T.float(), 2, generator=generator).T
    moved = energy.apply(states, torch.zeros_like(drops).scatter(0, pairs, 1).bool(), None)
    gains, each = energy.value(states) - energy.value(moved), drops.gather(0, pairs)
    made_both, made_the_better = gains == each.sum(dim=0), gains == each.amax(dim=0)
    assert (made_both | made_the_better).all()
    assert made_both.any()
    assert made_the_better.any()


@pytest.mark.parametrize("is_symmetric", [True, False])
def test_changes_count_the_new_edges(is_symmetric):
    first, second = random_tours(9, 2).T
    energy = random_energy(9, is_symmetric)
    for other in second, first.roll(3), first.flip(0):
        new = edges_of(other, is_symmetric) - edges_of(first, is_symmetric)
        assert energy.changes(other[:, None], first[:, None]) == len(new)


def test_a_change_in_place_gets_new_drops():
    energy, states = random_energy(9, True), random_tours(9, 2)
    before = energy.drops(states)
    states.copy_(states.flip(1))
    assert torch.equal(energy.drops(states), before.flip(1))


def test_the_candidates_join_far_clusters():
    points = np.random.default_rng(0).random((40, 2))
    points[20:] += 50
    assert (TourEnergy(points).on("cpu", 2).neighbours[:20] >= 20).any()


def test_a_proposals_expectations_match_its_samples_where_moves_are_rare():
    energy, draws = random_energy(12, True), 6000
    state = random_tours(12, 1)
    generator = torch.Generator().manual_seed(0)
    logits = energy.drops(state) / 1000 - 8
    one = energy.proposal(state, logits)
    states = state.expand(-1, draws)
    sampled = energy.proposal(states, logits.expand(-1, draws)).sample(generator)
    gain = energy.value(state) - one.expected_energy(generator)
    assert abs((energy.value(state) - energy.value(sampled)).mean() / gain - 1) < 0.2
    distance = one.expectations(state).distance
    assert abs(energy.changes(sampled, states).mean() / distance - 1) < 0.2


@pytest.mark.parametrize(
    ("points", "message"),
    [(np.zeros((MOST_CITIES + 1, 2)), "up to 5,000 cities"), (np.eye(4, 2) * 1e40, "too large")],
)
def test_an_instance_beyond_the_limits_is_refused(points, message):
    with pytest.raises(rlnn.InputError, match=message):
        TourEnergy(points).on("cpu", 2)
