import multiprocessing
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import networkx as nx
import numba
import pytest
from numba.core import event
from tqdm import tqdm

import rlnn
from rlnn.base import clock
from rlnn.base.clock import off_the_clock, search_time
from rlnn.base.progress import progress
from rlnn.base.properties import cached_property
from rlnn.base.threads import in_threads

PATIENCE = 60  # seconds; only a hang takes so long
GRAPH = nx.cycle_graph(10)


@pytest.fixture
def now(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: now.seconds))
    monkeypatch.setattr(clock.THIS_THREAD, "clock", clock.Clock())
    return now


@contextmanager
def another_thread_stuck_in(activity, seconds=PATIENCE):
    """`activity(wait)` runs in a thread, where `wait` returns when the block ends or time is up."""
    entered, released = threading.Event(), threading.Event()
    wait = lambda *_: (entered.set(), released.wait(seconds))  # noqa: E731
    thread = threading.Thread(target=activity, args=(wait,))
    thread.start()
    try:
        assert entered.wait(PATIENCE)
        yield
    finally:
        released.set()
        thread.join()


def compiling(wait):
    class Waiter(event.Listener):
        on_start = staticmethod(wait)

        def on_end(self, _):
            pass

    with event.install_listener("numba:compile", Waiter()):
        numba.njit(lambda: 1)()


def test_a_pause_in_a_worker_stops_the_clock_of_all_its_callers_threads(now):
    def wait_five_seconds(item):
        if item:
            with off_the_clock(), off_the_clock():
                now.seconds += 5

    in_threads(wait_five_seconds, range(2))
    now.seconds += 1
    assert in_threads(lambda _: search_time(), range(3)) == [1, 1, 1]


def test_compiling_stops_the_clock_of_its_own_thread(now):
    compiling(lambda _: setattr(now, "seconds", 5))
    assert (now.seconds, search_time()) == (5, 0)


def test_compiling_in_another_thread_stops_no_other_clock(now):
    with another_thread_stuck_in(compiling):
        now.seconds += 5
        assert in_threads(lambda _: search_time(), range(3)) == [5, 5, 5]


def test_a_solve_ends_while_another_thread_compiles():
    rlnn.solve(GRAPH, "maxcut", time_limit=0.05, threads=2, rule="normalized")
    with another_thread_stuck_in(compiling):
        result = rlnn.solve(GRAPH, "maxcut", time_limit=0.05, threads=2, rule="normalized")
        assert clock._PAUSING  # the compilation has not given up
    assert result.seconds > 0


class Slow:
    def __init__(self, wait):
        self.wait = wait

    @cached_property
    def value(self):
        return self.wait()


def holding(lock):
    def activity(wait):
        with lock():
            wait()

    return activity


def use_every_lock():
    assert numba.njit(lambda: 2)() == 2
    assert Slow(lambda: 3).value == 3
    assert list(progress([4])) == [4]
    assert rlnn.solve(GRAPH, "maxcut", time_limit=0.01, threads=2, rule="normalized").seconds > 0


@pytest.mark.skipif(sys.platform == "win32", reason="no fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
@pytest.mark.parametrize(
    "activity",
    [
        compiling,
        holding(lambda: clock._CHANGED),
        holding(tqdm.get_lock),
        lambda wait: Slow(wait).value,
    ],
    ids=["compiler", "clock", "progress bar", "cached property"],
)
def test_a_forked_child_inherits_no_held_lock(activity):
    use_every_lock()
    child = multiprocessing.get_context("fork").Process(target=use_every_lock, daemon=True)
    with another_thread_stuck_in(activity, seconds=0.2):
        child.start()
    child.join(PATIENCE)
    child.kill()
    assert child.exitcode == 0
