"""A `cached_property` without a lock, as Python has had since 3.12.

In Python 3.11 all instances of a class share one lock. One solve would wait for another's set-up,
and a forked child could inherit the lock while it is held.
"""

# ruff: noqa: TID251
import contextlib
import functools
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        def __init__(self, function):
            super().__init__(function)
            self.lock = contextlib.nullcontext()
