import multiprocessing
import signal
import sys
from signal import SIGINT, SIGTERM, raise_signal

import pytest

from rlnn.base.signals import on_interrupt, sigterm_as_interrupt, uninterrupted


def test_only_a_second_ctrl_c_raises():
    calls = []
    with sigterm_as_interrupt(), on_interrupt(lambda: calls.append(1)):
        for number in SIGTERM, SIGTERM, SIGINT:
            raise_signal(number)
        with pytest.raises(KeyboardInterrupt):
            raise_signal(SIGINT)
    assert len(calls) == 3
    assert signal.getsignal(SIGINT) is signal.default_int_handler
    assert signal.getsignal(SIGTERM) is signal.SIG_DFL


def test_an_inner_block_learns_of_an_earlier_interrupt_and_a_later_block_does_not():
    calls = []
    with on_interrupt(lambda: calls.append("outer")):
        raise_signal(SIGINT)
        with on_interrupt(lambda: calls.append("inner")):
            pass
    with on_interrupt(lambda: calls.append("later")), on_interrupt(lambda: calls.append("later")):
        pass
    assert calls == ["outer", "inner"]


@pytest.mark.parametrize("number", [SIGINT, SIGTERM])
def test_a_save_is_finished_before_the_interrupt(number):
    saved = []

    def save():
        with sigterm_as_interrupt(), uninterrupted():
            raise_signal(number)
            saved.append(True)

    with pytest.raises(KeyboardInterrupt):
        save()
    assert saved


def test_a_programs_own_handler_is_left_alone():
    calls = []
    before = signal.signal(SIGTERM, lambda *_: calls.append("own"))
    try:
        with sigterm_as_interrupt(), on_interrupt(lambda: calls.append("ours")):
            raise_signal(SIGTERM)
    finally:
        signal.signal(SIGTERM, before)
    assert calls == ["own"]


@pytest.mark.skipif(sys.platform == "win32", reason="no fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_forked_child_can_be_terminated():
    child = multiprocessing.get_context("fork").Process(target=raise_signal, args=(SIGTERM,))
    with sigterm_as_interrupt(), on_interrupt(lambda: None):
        child.start()
    child.join()
    assert child.exitcode == -SIGTERM
