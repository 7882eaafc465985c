import numpy as np
import pytest

import rlnn
from rlnn.searches.general import driver


def timetable(exams, slots, density, spare):
    """Exams that a hidden timetable keeps apart, and which fill its slots but for `spare`."""
    rng, model = np.random.default_rng(0), rlnn.Model()
    hidden, sizes = np.arange(exams) % slots, rng.integers(5, 100, exams)
    clashes = np.triu((rng.random((exams, exams)) < density) & (hidden != hidden[:, None]))
    model.bits(1)
    slot = model.choices(exams, slots)
    model.add_conflicts(slot, 1.0 * (clashes | clashes.T), hard=True)
    model.add_capacity(slot, np.bincount(hidden, sizes) * (1 + spare), sizes)
    model.add_capacity(slot, exams // slots + 1)
    model.add_costs(slot, rng.random((exams, slots)))
    return model


@pytest.mark.parametrize(("density", "spare"), [(0.1, 0.5), (0.25, 0.05)])
def test_a_timetable_is_feasible_before_any_local_search(density, spare, monkeypatch):
    monkeypatch.setattr(driver.Rounds, "on_thread", lambda *_: [])
    monkeypatch.setattr("rlnn.searches.branching.driver.SHORTEST_RUN", np.inf)
    result = rlnn.solve(timetable(120, 15, density, spare), "program", work=1, fixed={5: 3}, seed=0)
    assert (result.feasible, result.assignment[5]) == (True, 3)


def test_an_impossible_timetable_names_its_capacities():
    result = rlnn.solve(timetable(40, 5, 0, -0.1), "program", work=0.02, seed=0)
    assert result.violations
    assert all(name.startswith("the capacity of") for name in result.violations)


def test_a_model_is_only_minimised():
    with pytest.raises(rlnn.InputError, match="negate its costs"):
        rlnn.solve(timetable(4, 2, 0, 0), "program", maximize=True)
