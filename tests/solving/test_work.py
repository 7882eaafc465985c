"""A budget of work repeats a search, whatever the machine does to its threads."""

import random
import time

import pytest
from search_cases import graph, instances

import rlnn
from rlnn.base.run import Run
from rlnn.base.work import Work


@pytest.fixture
def unsteady_threads(monkeypatch):
    spend = Work.spend

    def dawdle(work, cost):
        spend(work, cost)
        if random.random() < 0.05:
            time.sleep(0.002)

    monkeypatch.setattr(Work, "spend", dawdle)


@pytest.mark.parametrize(("search", "instance"), instances().items())
@pytest.mark.usefixtures("unsteady_threads")
def test_a_seed_repeats_each_search(search, instance):
    def found(seed):
        result = rlnn.solve(instance[1], instance[0], work=0.04, seed=seed, threads=3)
        assert result.settings["search"] == search
        assert result.proven_optimal or 0.02 < result.work < 0.06
        return result.solution, result.assignment, result.work

    assert found(0) == found(0) == found(0)
    assert search == "neighbourhoods" or found(0)[:2] != found(1)[:2]


@pytest.mark.parametrize("nodes", [5, 300])
def test_a_timed_result_gives_its_work_as_a_budget(nodes):
    timed = rlnn.solve(graph(nodes, 5 * nodes), "maxcut", time_limit=0.05)
    again = rlnn.solve(graph(nodes, 5 * nodes), "maxcut", work=timed.work)
    assert again.settings["work"] == timed.work > 0
    assert "time_limit" not in again.settings


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"work": 0}, "work must be"),
        ({"work": float("inf")}, "work must be"),
        ({"work": 1, "time_limit": 1}, "time_limit or work, not both"),
        ({"work": 1, "steps": 1}, "steps or work, not both"),
        ({"work": 1, "chains": 4}, "to repeat RLSA, give steps"),
        ({"work": 1, "checkpoint": "mis-rb-small"}, "to repeat a network's search, give steps"),
    ],
)
def test_work_is_refused_where_it_cannot_be_kept(keywords, message):
    with pytest.raises(rlnn.InputError, match=message):
        rlnn.solve(graph(5, 5), "mis", **keywords)


@pytest.mark.usefixtures("unsteady_threads")
def test_threads_take_turns_by_their_work_even_within_other_threads():
    run, order = Run(0, work=Work(in_turns=True)), []

    def step(cost):
        for _ in range(20):
            run.work.spend(cost)
            run.wait_turn()
            order.append(run.now())

    run.in_parallel(lambda costs: run.in_parallel(step, costs), [(2, 7), (3, 5)])
    assert order == sorted(cost * count for cost in (2, 3, 5, 7) for count in range(1, 21))
    assert run.now() == 140


def test_a_failing_thread_does_not_hold_up_the_others():
    run = Run(0, deadline=1e9, work=Work(in_turns=True))

    def search(thread):
        while run.remaining():
            run.spend(1 / (1 - thread))

    with pytest.raises(ZeroDivisionError):
        run.in_parallel(search, range(2))
