"""Lets Ctrl-C, and SIGTERM to a command, stop the work without losing what is done."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

#: The signals received since the outermost block of this module began.
_RECEIVED: list[int] = []
#: The callbacks of the open `on_interrupt` blocks.
_CALLBACKS: list[Callable[[], None]] = []
_DEFAULTS: dict[int, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}


@contextmanager
def sigterm_as_interrupt() -> Iterator[list[int]]:
    """Treat SIGTERM like Ctrl-C. Yields the list of the signals that are received."""
    with _handling(signal.SIGTERM):
        yield _RECEIVED


@contextmanager
def on_interrupt(callback: Callable[[], None]) -> Iterator[None]:
    """Call `callback` instead of raising KeyboardInterrupt. A second Ctrl-C still raises."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    outer = len(_CALLBACKS)
    try:
        _CALLBACKS.append(callback)
        if outer and _RECEIVED:
            callback()
        with _handling(signal.SIGINT):
            yield
    finally:
        del _CALLBACKS[outer:]


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Delay a KeyboardInterrupt until the block has ended."""
    interrupts: list[None] = []
    with on_interrupt(lambda: interrupts.append(None)):
        yield
    if interrupts and not _CALLBACKS:
        raise KeyboardInterrupt


@contextmanager
def _handling(number: int) -> Iterator[None]:
    """Handle a signal, unless the program ignores it or has a handler of its own."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(number) is not _DEFAULTS[number]:
        yield
        return
    signal.signal(number, _handle)
    try:
        yield
    finally:
        signal.signal(number, _DEFAULTS[number])
        if _handle not in map(signal.getsignal, _DEFAULTS):
            _RECEIVED.clear()


def _handle(number: int, _: object) -> None:
    # A repeated SIGTERM means nothing more: a scheduler and a launcher may each send one.
    is_second_ctrl_c = number == signal.SIGINT and number in _RECEIVED
    _RECEIVED.append(number)
    if is_second_ctrl_c or not _CALLBACKS:
        raise KeyboardInterrupt
    for callback in _CALLBACKS:
        callback()


def _restore_defaults() -> None:
    """A forked child has none of its parent's work to save, and must end when it is told to."""
    for number, default in _DEFAULTS.items():
        if signal.getsignal(number) is _handle:
            signal.signal(number, default)
    _RECEIVED.clear()
    _CALLBACKS.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_restore_defaults)
