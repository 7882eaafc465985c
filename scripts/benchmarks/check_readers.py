"""Check that every file of a data set is read with the counts that its index.csv gives.

Usage: python scripts/benchmarks/check_readers.py DATA_DIRECTORY

index.csv has the columns file, problem, nodes and edges. A file whose problem is `malformed` may
be refused instead.
"""

import argparse
import csv
import sys
import time
import warnings
from pathlib import Path

from rlnn.base.errors import InputError
from rlnn.formats.inputs import as_graph


def check(folder: Path, entry: dict[str, str]) -> tuple[bool, str]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            graph = as_graph(folder / entry["file"], quadratic=entry["problem"].startswith("qubo"))
        except InputError as error:
            return entry["problem"] == "malformed", f"refused: {error}"
    right = (graph.nodes, graph.edges) == (int(entry["nodes"]), int(entry["edges"]))
    notes = "".join(f"; {str(warning.message).partition(': ')[2]}" for warning in caught)
    return right, f"{graph.nodes} nodes, {graph.edges} edges{notes}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the directory that holds index.csv")
    folder = parser.parse_args().folder
    with (folder / "index.csv").open(encoding="utf-8", newline="") as index:
        entries = list(csv.DictReader(index))
    wrong = 0
    for entry in entries:
        started = time.perf_counter()
        right, outcome = check(folder, entry)
        wrong += not right
        seconds = time.perf_counter() - started
        print(f"{'ok' if right else 'WRONG':5} {seconds:5.2f} s  {entry['file']}: {outcome}")
    print(f"{len(entries) - wrong} of {len(entries)} files are read as the index says")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
