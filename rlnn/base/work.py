"""Counting the work of a search, which gives a clock that a seed can repeat.

A unit is a nominal second: each step states its cost from the instance's size, and each thread adds
up its own. Kernels run side by side, but a thread touches what is shared only while its count is
the lowest. So the threads meet in the same order on every run, however the machine treats them.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter

from rlnn.base.threads import Item, Outcome, in_threads


@dataclass(eq=False)
class _Account:
    spent: float = 0.0
    #: The thread's number, after those of the threads that started it. It breaks ties.
    place: tuple[int, ...] = ()


class Work:
    """With `in_turns`, the threads keep to the order of their counts."""

    def __init__(self, in_turns: bool = False) -> None:
        self.in_turns = in_turns
        self._first, self._local = _Account(), threading.local()
        self._running, self._changed = {self._first}, threading.Condition()

    @property
    def spent(self) -> float:
        """By this thread, and before it began."""
        return self._own.spent

    def spend(self, cost: float) -> None:
        """Gives up the turn. Call it before the step, so that others need not wait for that."""
        with self._changed:
            self._own.spent += cost
            self._changed.notify_all()

    def wait_turn(self) -> None:
        if self.in_turns:
            own, order = self._own, attrgetter("spent", "place")
            with self._changed:
                self._changed.wait_for(lambda: min(self._running, key=order) is own)

    def in_threads(self, task: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """Each thread counts on from here, and the caller then from the highest count."""
        caller = self._own
        accounts = [_Account(caller.spent, (*caller.place, n)) for n in range(len(items))]
        unfinished = set(accounts)

        def counted(number: int) -> Outcome:
            before, self._local.account = self._own, accounts[number]
            try:
                self.wait_turn()
                return task(items[number])
            finally:
                self._local.account = before
                with self._changed:
                    self._running.remove(accounts[number])
                    unfinished.remove(accounts[number])
                    if not unfinished:
                        caller.spent = max(account.spent for account in accounts)
                        self._running.add(caller)
                    self._changed.notify_all()

        with self._changed:
            self._running = self._running - {caller} | set(accounts)
        outcomes = in_threads(counted, range(len(items)))
        self.wait_turn()
        return outcomes

    @property
    def _own(self) -> _Account:
        return getattr(self._local, "account", self._first)
