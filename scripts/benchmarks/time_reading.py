"""Time the reading of CSV files with five million edges between a million text labels.

Usage: python scripts/benchmarks/time_reading.py SCRATCH_DIRECTORY
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np

from rlnn.formats.inputs import as_graph

NODES, EDGES = 1_000_000, 5_000_000
#: Each file's header, and the pattern of its rows.
LAYOUTS = {
    "plain": ("source,target", "{},{}\n"),
    "weighted": ("source,target,weight", "{},{},{}\n"),
    "quoted": ('"source","target","weight"', '"{}","{}",{}\n'),
}


def write(path: Path, header: str, row: str) -> None:
    random = np.random.default_rng(0)
    names = np.array([f"user_{node:x}_{node % 977}" for node in range(NODES)], object)
    weights = np.array([str(cents / 100) for cents in range(1, 1000)], object)
    columns = *random.choice(names, (2, EDGES)), random.choice(weights, EDGES)
    path.write_text(f"{header}\n" + "".join(map(row.format, *columns)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="where the files are written, or already lie")
    folder = parser.parse_args().folder
    for name, layout in LAYOUTS.items():
        if not (path := folder / f"{name}.csv").exists():
            write(path, *layout)
        started = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):  # about the few loops and repeats
            edges = as_graph(path).edges
        seconds = time.perf_counter() - started
        print(f"{name:9} {path.stat().st_size / 1e6:4.0f} MB {edges:,} edges {seconds:5.1f} s")


if __name__ == "__main__":
    main()
