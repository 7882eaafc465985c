import numpy as np
import pytest
import torch

from rlnn.training.specialize.evolution import Evolution, Generation


def evolve(loss, active, steps):
    rows, rng = torch.zeros(2, 4), np.random.default_rng(0)
    optimizer = Evolution(rows, np.full(4, 0.3))
    for _ in range(steps):
        draws, candidates = optimizer.ask(1, 12, rng)
        optimizer.step(generations=[Generation(1, draws, loss(candidates), np.array(active))])
    return rows.numpy()


def test_it_finds_the_bottom_of_a_narrow_valley_and_leaves_the_rest():
    def valley(points):
        return (
            100 * (points[:, 0] - points[:, 1]) ** 2
            + (points[:, :3].sum(1) - 6) ** 2
            + points[:, 2] ** 2
        )

    untouched, found = evolve(valley, [True, True, True, False], 400)
    assert found == pytest.approx([3, 3, 0, 0], abs=0.1)
    assert found[3] == 0
    assert not untouched.any()


def test_equal_losses_move_nothing():
    assert not evolve(lambda points: np.ones(len(points)), [True] * 4, 5).any()
