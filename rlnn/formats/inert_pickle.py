"""Unpickles without importing or calling anything that the pickle names.

A name becomes a `Record`, which only remembers what the pickle did to it. This builds on the
pure-Python unpickler: the C one allocates any size that a pickle claims, and has no opcode hooks.
"""

import io
import pickle
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from rlnn.base.errors import InputError

_ALLOWED = re.compile(
    r"networkx\.classes\.(graph\.|digraph\.Di|multigraph\.Multi|multidigraph\.MultiDi)Graph"
    # A graph caches its views, and networkx 2 stores the type of its dicts.
    r"|networkx\.classes\.(reportviews|coreviews)\.\w+View|networkx\.classes\.function\.frozen"
    r"|(builtins|__builtin__)\.(dict|object)|copy_?reg\._reconstructor"
    # NumPy's scalars, as labels or weights. Old protocols spell their bytes with `encode`.
    r"|numpy\._?core\.multiarray\.scalar|numpy\.dtype|_codecs\.encode"
)
_SCALAR_TYPE = re.compile(r"[<>|=](b1|[iu][1248]|f[248]|U\d{1,6})")
# Hashing a tuple visits all that is nested in it, with no guard against depth or repetition.
_MAX_TUPLE_ITEMS = 500
# Each call copies its argument, so a pickle could fill memory by reusing one long string.
_MAX_SCALAR_BYTES = 1024


@dataclass(eq=False, repr=False, slots=True)
class Record:
    name: str
    arguments: tuple[Any, ...] = ()
    state: Any = None


def unpickle(content: bytes) -> object:
    try:
        return _Unpickler(io.BytesIO(content), encoding="latin-1").load()
    except InputError:
        raise
    except Exception:  # a damaged pickle can raise nearly anything
        raise InputError("the pickle is cut short or damaged") from None


def _call(callee: Record, arguments: tuple[Any, ...]) -> object:
    """Imitate a call: return its result if that is a plain value, and otherwise a `Record`."""
    if any(isinstance(text, str | bytes) and len(text) > _MAX_SCALAR_BYTES for text in arguments):
        raise InputError(f"the pickle holds a NumPy value of over {_MAX_SCALAR_BYTES} bytes")
    if callee.name.endswith("._reconstructor"):
        return Record(arguments[0].name)
    if callee.name == "_codecs.encode":
        return str.encode(arguments[0], "latin-1")
    if callee.name.endswith(".scalar"):
        dtype, raw = arguments
        code = "".join([dtype.state[1], dtype.arguments[0]])
        if not _SCALAR_TYPE.fullmatch(code):
            raise InputError("the pickle holds a NumPy value that is neither a number nor text")
        raw = raw.encode("latin-1") if isinstance(raw, str) else raw
        return raw.decode("utf-32-le") if "U" in code else np.frombuffer(raw, code).item()
    return Record(callee.name, arguments)


def _require_small(value: object) -> None:
    unseen, seen = [value], 0
    while unseen:
        item = unseen.pop()
        if isinstance(item, tuple | frozenset):
            seen += len(item)
            if seen > _MAX_TUPLE_ITEMS:
                raise InputError(f"the pickle holds a tuple of over {_MAX_TUPLE_ITEMS} items")
            unseen.extend(item)


def _checked(load: Callable[[Any], None]) -> Callable[[Any], None]:
    def load_and_check(unpickler: Any) -> None:
        load(unpickler)
        _require_small(unpickler.stack[-1])

    return load_and_check


def _load_call(unpickler: Any) -> None:
    arguments = unpickler.stack.pop()
    unpickler.stack[-1] = _call(unpickler.stack[-1], arguments)


def _load_state(unpickler: Any) -> None:
    state = unpickler.stack.pop()
    unpickler.stack[-1].state = state


def _refuse(_: Any) -> None:
    raise InputError("the pickle holds something other than a networkx graph")


def _opcodes() -> dict[int, Callable[[Any], None]]:
    loaders = dict(pickle._Unpickler.dispatch)
    for (code,) in pickle.TUPLE, pickle.TUPLE1, pickle.TUPLE2, pickle.TUPLE3, pickle.FROZENSET:
        loaders[code] = _checked(loaders[code])
    for name in "INST", "OBJ", "NEWOBJ_EX", "EXT1", "EXT2", "EXT4", "BYTEARRAY8":
        loaders[ord(getattr(pickle, name))] = _refuse
    loaders[ord(pickle.REDUCE)] = loaders[ord(pickle.NEWOBJ)] = _load_call
    loaders[ord(pickle.BUILD)] = _load_state
    return loaders


class _Unpickler(pickle._Unpickler):
    dispatch: ClassVar = _opcodes()

    def find_class(self, module: str, name: str) -> Record:
        path = f"{module}.{name}"
        if not _ALLOWED.fullmatch(path):
            raise InputError(
                f"the pickle names {path[:80]!r}, and only networkx's graph types are accepted"
            )
        return Record(path)
