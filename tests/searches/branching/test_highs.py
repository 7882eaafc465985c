"""The processes of HiGHS: they repeat, stop, fail and end as a solve needs them to."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import psutil
import pytest

import rlnn
from rlnn.searches.branching import highs

SMALL = {"c": [-1, -1], "A_ub": [[1, 2], [3, 1]], "b_ub": [4, 6], "bounds": (0, None)}
SMALL |= {"integrality": [1, 0]}


def market_split(has_slacks=False):
    """No search solves this. The last columns miss each row from above and from below."""
    shares = np.random.default_rng(0).integers(100, size=(6, 50))
    rows = {"A_eq": np.hstack([shares, np.eye(6), -np.eye(6)]), "b_eq": shares.sum(axis=1) // 2}
    columns = {"bounds": [(0, 1)] * 50 + [(0, None)] * 12, "integrality": [1] * 50 + [0] * 12}
    # A row on all the misses keeps them from being slacks.
    total = {} if has_slacks else {"A_ub": [[0] * 50 + [1] * 12], "b_ub": [1e4]}
    return {"c": [0] * 50 + [1] * 12, **rows, **columns, **total}


def solve_small():
    return rlnn.solve(SMALL, "program", time_limit=60).objective


@pytest.mark.parametrize(("threads", "has_slacks"), [(1, 1), (2, 0), (3, 1)])
def test_work_repeats_the_search(threads, has_slacks):
    def found(**more):
        keywords = {"work": 0.2, "threads": threads, "seed": 0, **more}
        result = rlnn.solve(market_split(has_slacks), "program", **keywords)
        assert (result.settings["search"], result.feasible) == ("branching", True)
        assert 0.1 < result.work < 0.3
        return result.assignment, result.bound, result.work

    assert found() == found(callback=lambda _: None)


@pytest.mark.parametrize("ending", ["stop", "target", "ctrl-c"])
def test_no_job_outlives_the_solve_and_nothing_is_printed(ending, capfd):
    stop, seen = threading.Event(), []

    def on_better(result):
        seen.append(result.objective)
        if ending == "stop":
            stop.set()
        elif ending == "ctrl-c":
            os.kill(os.getpid(), signal.SIGINT)

    keywords = {"target": 1e4} if ending == "target" else {"stop": stop}
    result = rlnn.solve(market_split(), "program", time_limit=1e6, callback=on_better, **keywords)
    assert (result.interrupted, result.objective) == (ending != "target", seen[-1])
    assert set(highs._IDLE) == highs._LIVE
    assert (solve_small(), capfd.readouterr()) == (-2.5, ("", ""))


def test_a_process_that_does_not_answer_is_killed():
    stop, frozen = threading.Event(), []

    def freeze(_):
        frozen.extend(psutil.Process(one._process.pid) for one in highs._LIVE - set(highs._IDLE))
        for process in frozen:
            process.suspend()
        stop.set()

    keywords = {"time_limit": 1e6, "threads": 1, "callback": freeze, "stop": stop}
    assert rlnn.solve(market_split(), "program", **keywords).feasible
    assert [process.is_running() for process in frozen] == [False]


def test_without_its_process_the_search_warns_and_goes_on(monkeypatch):
    program = market_split(has_slacks=True) | {"c": [0] * 50 + [0.3] * 12}
    monkeypatch.setattr(highs, "_IDLE", [])
    monkeypatch.setattr(highs, "_LIVE", set())
    monkeypatch.setattr(sys, "executable", "")
    with pytest.warns(rlnn.InputWarning, match="the process of HiGHS failed"):
        result = rlnn.solve(program, "program", work=0.1, threads=2)
    assert (result.feasible, result.proven_optimal, result.bound) == (True, False, 0)


def test_a_forked_child_has_processes_of_its_own():
    assert solve_small() == -2.5
    before = set(highs._IDLE)
    if not (child := os.fork()):
        try:
            os._exit(solve_small() != -2.5 or bool(before & set(highs._IDLE)))
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0
    assert all(worker._is_alive for worker in before)
    assert solve_small() == -2.5


def test_the_process_ends_with_a_killed_parent_that_never_loaded_highspy():
    script = f"""
import os, sys, rlnn
from rlnn.searches.branching import highs
assert rlnn.solve({SMALL}, "program", time_limit=60, threads=1).objective == -2.5
assert "highspy" not in sys.modules
highs._IDLE[0].pause(True)
print(*(worker._process.pid for worker in highs._LIVE), flush=True)
sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as parent:
        workers = [psutil.Process(int(pid)) for pid in parent.stdout.readline().split()]
        parent.kill()
    assert workers
    alive = psutil.wait_procs(workers, timeout=3)[1]
    assert all(worker.status() == psutil.STATUS_ZOMBIE for worker in alive)
