import multiprocessing
import os
import threading
import time

import pytest

from rlnn import InputError
from rlnn.base import threads
from rlnn.base.threads import in_threads
from rlnn.base.work import Work


def meet(count):
    """Passes only if all tasks run at once. Returns their threads."""
    barrier = threading.Barrier(count, timeout=30)
    return in_threads(lambda _: (barrier.wait(), threading.current_thread())[1], range(count))


def test_outcomes_keep_their_order():
    assert in_threads(lambda item: item * item, range(5)) == [0, 1, 4, 9, 16]


def test_threads_are_used_again():
    first = meet(4)
    assert first[0] is threading.current_thread()
    assert set(meet(4)) == set(first)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="no affinity")
def test_tasks_may_use_the_cores_of_their_caller():
    cores = os.sched_getaffinity(0)
    try:
        for allowed in cores, {min(cores)}, cores:
            os.sched_setaffinity(0, allowed)
            assert in_threads(lambda _: os.sched_getaffinity(0), range(3)) == [allowed] * 3
    finally:
        os.sched_setaffinity(0, cores)


def test_tasks_run_where_affinity_may_not_be_set(monkeypatch):
    def forbidden(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setaffinity", forbidden, raising=False)
    assert len(set(meet(3))) == 3


def test_nested_and_concurrent_tasks_all_run_at_once():
    barrier = threading.Barrier(12, timeout=30)
    places = in_threads(lambda _: in_threads(lambda _: barrier.wait(), range(4)), range(3))
    assert sorted(place for part in places for place in part) == list(range(12))


@pytest.mark.parametrize("failing", [0, 1])
def test_a_failure_is_raised_once_the_other_tasks_have_ended(failing):
    ended = []

    def work(item):
        if item == failing:
            raise KeyboardInterrupt
        time.sleep(0.05)
        ended.append(item)

    with pytest.raises(KeyboardInterrupt):
        in_threads(work, range(3))
    assert len(ended) == 2
    meet(3)


@pytest.mark.parametrize("nested", [False, True])
def test_no_task_begins_if_a_thread_cannot_start(nested, monkeypatch):
    start, started, begun, work = threading.Thread.start, [], [], Work(in_turns=True)

    def start_at_most_three(thread):
        if len(started) == 3:
            raise RuntimeError("can't start new thread")
        started.append(thread)
        start(thread)

    def ask_for_too_many(item):
        if item == 0:
            work.in_threads(begun.append, range(8))

    threads._retire_idle_workers()
    monkeypatch.setattr(threading.Thread, "start", start_at_most_three)
    with pytest.raises(InputError, match="cannot start 8 threads"):
        work.in_threads(ask_for_too_many, range(2)) if nested else ask_for_too_many(0)
    assert begun == []
    assert work.in_threads(lambda item: item, range(1)) == [0]


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")  # other tests' threads
def test_a_forked_child_starts_threads_of_its_own():
    workers = meet(3)[1:]
    child = multiprocessing.get_context("fork").Process(target=meet, args=(3,), daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
    assert not any(worker.is_alive() for worker in workers)
    meet(3)
