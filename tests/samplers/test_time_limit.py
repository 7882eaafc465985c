"""On a clock that only the network moves, so that nothing here is timed."""

from types import SimpleNamespace

import networkx as nx
import pytest

import rlnn
from rlnn.base import clock

pytestmark = pytest.mark.filterwarnings("error::rlnn.InputWarning")


@pytest.fixture
def steps_taken(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: now.seconds))

    def solve(start_up=0.0, first=0.01, usual=0.01):
        module, sizes = rlnn.RLNNModule("mis", {"name": "guided", "layers": 1}, chains=2), []

        def tick(network, inputs):
            nodes = len(inputs[1])
            now.seconds += (usual if nodes in sizes else first) + start_up * (not sizes)
            sizes.append(nodes)

        module.network.register_forward_pre_hook(tick)
        result = rlnn.solve(nx.path_graph(9), "mis", checkpoint=module, time_limit=1, threads=1)
        assert result.seconds <= 1.001
        return sizes.count(9)

    return solve


def test_start_up_is_off_the_clock(steps_taken):
    assert steps_taken(start_up=5) >= 99


def test_a_slow_first_step_does_not_end_the_run(steps_taken):
    assert steps_taken(first=0.6) >= 40


def test_too_few_steps_are_warned_of(steps_taken):
    with pytest.warns(rlnn.InputWarning, match="time_limit left room for 3 "):
        assert steps_taken(first=0.3, usual=0.3) == 3
