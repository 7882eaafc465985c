"""The record of a run's calls. Each is written as it returns, so a resumed run repeats none."""

import hashlib
import json
import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.base.versions import CALLS_FORMAT, require_format
from rlnn.energies.black_box import Payments
from rlnn.graphs.graph import Graph

#: Each rank appends lines of JSON to a file of its own.
FILES = "calls-*.jsonl"


class OutOfCalls(Exception):
    """The next calls would pass the ledger's limit, and were not made."""


class Ledger:
    def __init__(self, folder: Path, rank: int) -> None:
        self._path = folder / FILES.replace("*", str(rank))
        self._values: dict[str, dict[bytes, float]] = defaultdict(dict)
        #: The rounds of training data that earlier runs collected, each rank's in their order.
        self.rounds: list[dict[str, Any]] = []
        #: The calls of all ranks before this run began, those of this rank since, and their limit.
        self.earlier, self.spent, self.limit = 0, 0, math.inf
        #: How often a rank has begun before. Each may have left calls that never returned.
        self.beginnings = 0
        for path in sorted(folder.glob(FILES)):
            self._read(path)

    def begin(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        is_continued = self._path.exists()
        # The new line ends one that a killed run may have left unfinished.
        self.write({"format_version": CALLS_FORMAT}, before="\n" * is_continued)

    def payments(self, instance: str) -> Payments:
        return _Payments(self, instance, self._values[instance])

    def write(self, entry: dict[str, Any], before: str = "") -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(f"{before}{json.dumps(entry)}\n")

    def _read(self, path: Path) -> None:
        for line in path.read_bytes().splitlines():
            try:
                entry = json.loads(line)
            except ValueError:
                continue
            try:
                if "format_version" in entry:
                    require_format(path, entry["format_version"], CALLS_FORMAT)
                    self.beginnings += 1
                elif "groups" in entry:
                    self.rounds.append(entry)
                else:
                    state = bytes.fromhex(entry["state"])
                    self._values[entry["instance"]][state] = float(entry["energy"])
                    self.earlier += 1
            except InputError:
                raise
            except (LookupError, TypeError, ValueError):
                raise InputError(f"{path} is damaged, or is not a record of calls") from None


class _Payments(Payments):
    def __init__(self, ledger: Ledger, instance: str, values: dict[bytes, float]) -> None:
        self._ledger, self._instance, self.values = ledger, instance, values

    def authorize(self, calls: int) -> None:
        if calls and self._ledger.spent + calls > self._ledger.limit:
            raise OutOfCalls

    def keep(self, key: bytes, value: float) -> None:
        super().keep(key, value)
        self._ledger.spent += 1
        self._ledger.write({"instance": self._instance, "state": key.hex(), "energy": value})


def instance_name(graph: Graph, problem_args: object) -> str:
    """Changes with anything that the objective may depend on, but for its code."""
    digest, edges = hashlib.sha256(json.dumps(problem_args).encode()), graph.successors
    features = np.zeros(0) if graph.features is None else graph.features
    for part in edges.indptr, edges.indices, edges.data, graph.node_weights, features:
        digest.update(np.asarray(part, "<f8").tobytes())
    return digest.hexdigest()[:16]
