"""Progress on standard error: a bar on a terminal, and elsewhere a line now and then."""

import os
import sys
import threading
import time
from typing import Any

from tqdm import tqdm

SECONDS_BETWEEN_LINES = 10.0


class Bar(tqdm):
    """A class of our own, so that its lock can be replaced without changing the user's bars."""


class Lines(Bar):
    """Prints the progress as plain lines, which suit a log file."""

    _last_line: float | None = None

    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        now = time.monotonic()
        if msg is None and (not self._last_line or now >= self._last_line + SECONDS_BETWEEN_LINES):
            self._last_line = now
            state = self.format_dict
            state.update(ncols=0, bar_format=None)  # with no columns, tqdm leaves the bar out
            print(self.format_meter(**state), file=sys.stderr, flush=True)

    def clear(self, nolock: bool = False) -> None:
        pass

    def close(self) -> None:
        if not self.disable and self.leave:
            self._last_line = None
            self.display()
        self.leave = False
        super().close()


def progress(*arguments: Any, **options: Any) -> tqdm:
    """Takes tqdm's arguments."""
    return (Bar if sys.stderr.isatty() else Lines)(*arguments, **options)


def _renew_locks() -> None:
    """Another thread may have held tqdm's lock during the fork."""
    for kind in Bar, Lines:
        kind.set_lock(threading.RLock())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_locks)
