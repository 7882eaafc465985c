from types import SimpleNamespace

import pytest

from rlnn.evaluation import specialization


@pytest.mark.parametrize(
    ("gains", "trained", "is_claimed"),
    [
        ([5, 5], True, False),
        ([5, 6, 5, 4, 5], True, True),
        ([5, 6, 5, 4, 5], False, False),
        ([9, 9, 9, 0, -1], True, False),  # clear only if the repeated runs counted as graphs
    ],
)
def test_a_gain_is_claimed_only_from_enough_graphs(monkeypatch, gains, trained, is_claimed):
    def solve(graph, checkpoint=None, **_):
        return SimpleNamespace(objective=100 + graph * bool(checkpoint), interrupted=False)

    monkeypatch.setattr(specialization, "solve", solve)
    posed = SimpleNamespace(maximize=True)
    module = SimpleNamespace(hparams={"time_limit": 1}, problem="maxcut", pose=lambda _: posed)
    comparisons = specialization.compare(module, gains)
    assert comparisons[0].gain == pytest.approx(sum(gains) / len(gains))
    assert (": better" in specialization.as_text(comparisons, len(gains), trained)) == is_claimed
