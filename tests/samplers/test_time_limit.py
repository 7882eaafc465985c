"""On a fake clock that only the work moves, so that nothing here is timed."""

import threading
from types import SimpleNamespace

import networkx as nx
import pytest
import torch

import rlnn
from rlnn.base import clock
from rlnn.base.work import Work

pytestmark = pytest.mark.filterwarnings("error::rlnn.InputWarning")


@pytest.fixture
def now(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: now.seconds))
    return now


@pytest.fixture
def steps_taken(now):
    def solve(start_up=0.0, first=0.01, usual=0.01):
        module, sizes = rlnn.RLNNModule("mis", {"name": "guided", "layers": 1}, chains=2), []

        def tick(network, inputs):
            nodes = len(inputs[1])
            now.seconds += (usual if nodes in sizes else first) + start_up * (not sizes)
            sizes.append(nodes)

        module.network.register_forward_pre_hook(tick)
        result = rlnn.solve(
            nx.path_graph(9), "mis", checkpoint=module, engine="torch", time_limit=1, threads=1
        )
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


@pytest.mark.parametrize(
    ("problem", "keywords"),
    [
        ("maxcut", {}),
        ("maxcut", {"chains": 64}),
        ("mis", {}),
        ("mis", {"chains": 2}),
        ("coloring", {"colors": 3}),
        ("partition", {}),
        ("dominating-set", {}),
    ],
)
def test_the_compiled_methods_use_their_time_and_keep_to_it(now, monkeypatch, problem, keywords):
    def spend(work, cost):
        now.seconds += cost

    monkeypatch.setattr(Work, "spend", spend)
    graph = nx.gnm_random_graph(300, 3000, seed=0)
    result = rlnn.solve(graph, problem, time_limit=0.05, threads=1, seed=0, **keywords)
    assert 0.04 < result.seconds < 0.0525


def test_the_limit_counts_a_devices_work_and_not_only_its_launches(now, monkeypatch):
    """As on a GPU, a step only queues its work, and reading a number waits for the queue."""
    queue, read = [], torch.Tensor.item

    class Queueing(rlnn.Sampler):
        def step(self, energy, states, memory, time, generator):
            now.seconds += 0.001
            queue.append(0.05)
            return states, memory

    def wait_and_read(tensor):
        while queue:
            now.seconds += queue.pop()
        return read(tensor)

    monkeypatch.setattr(torch.Tensor, "item", wait_and_read)
    result = rlnn.solve(nx.path_graph(9), "mis", method=Queueing, time_limit=1)
    assert 0.9 < result.seconds + sum(queue) <= 1


def test_a_short_limit_decodes_only_the_chains_that_fit(monkeypatch):
    descend, decoded = rlnn.Energy.descend, []

    def slowly(energy, states, threads=1):
        decoded.append(len(states))
        threading.Event().wait(0.002 * len(states))
        return descend(energy, states, threads)

    monkeypatch.setattr(rlnn.Energy, "descend", slowly)
    result = rlnn.solve(nx.cycle_graph(99), "mis", chains=200, time_limit=0.01, threads=1)
    assert sum(decoded) <= 6
    assert result.objective >= 33
