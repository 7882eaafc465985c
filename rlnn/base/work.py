"""A deterministic clock that counts work, so that a search on several threads can be repeated.

The unit is a nominal second. Each step estimates its cost from the size of the instance, and each
thread adds up its own costs. Kernels run in parallel, but a thread may touch shared state only
while its total is the lowest. So the threads do that in the same order in every run.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter

from rlnn.base.threads import Item, Outcome, in_threads


@dataclass(eq=False)
class _Account:
    spent: float = 0.0
    #: The numbers of the thread's ancestors, and then its own. They break ties.
    place: tuple[int, ...] = ()


class Work:
    """The work done by each thread. With `in_turns`, `wait_turn` orders the threads by it."""

    def __init__(self, in_turns: bool = False) -> None:
        self.in_turns = in_turns
        self._first, self._local = _Account(), threading.local()
        self._running, self._changed = {self._first}, threading.Condition()

    @property
    def spent(self) -> float:
        """This thread's total, which includes the work done before it started."""
        return self._own.spent

    def spend(self, cost: float) -> None:
        """Add to this thread's total. Call it before the step, so that others can go on."""
        with self._changed:
            self._own.spent += cost
            self._changed.notify_all()

    def wait_turn(self) -> None:
        if self.in_turns:
            own, order = self._own, attrgetter("spent", "place")
            with self._changed:
                self._changed.wait_for(lambda: min(self._running, key=order) is own)

    def in_threads(self, task: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """Each thread starts at the caller's total, and the caller resumes at the highest one."""
        caller = self._own
        accounts = [_Account(caller.spent, (*caller.place, n)) for n in range(len(items))]
        unfinished = set(accounts)

        def close(finished: set[_Account]) -> None:
            with self._changed:
                self._running -= finished
                unfinished.difference_update(finished)
                if not unfinished:
                    caller.spent = max(account.spent for account in accounts)
                    self._running.add(caller)
                self._changed.notify_all()

        def counted(number: int) -> Outcome:
            before, self._local.account = self._own, accounts[number]
            try:
                self.wait_turn()
                return task(items[number])
            finally:
                self._local.account = before
                close({accounts[number]})

        with self._changed:
            self._running = self._running - {caller} | set(accounts)
        try:
            outcomes = in_threads(counted, range(len(items)))
        finally:
            close(set(accounts))  # other threads must not wait for any that failed to start
        self.wait_turn()
        return outcomes

    @property
    def _own(self) -> _Account:
        return getattr(self._local, "account", self._first)
