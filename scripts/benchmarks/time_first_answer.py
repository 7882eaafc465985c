"""Time three first solves, with an empty kernel cache and a full one, against another checkout.

    python scripts/benchmarks/time_first_answer.py OTHER_CHECKOUT [--files CUT SET CLIQUE]

Each solve is a new process, and the two checkouts take turns. Without files it makes three graphs.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parents[2]
#: Each problem, and the nodes and density of the random graph that stands in for a file.
PROBLEMS = {"maxcut": (2000, 0.01), "mis": (450, 0.18), "clique": (250, 0.9)}
SECONDS = "0.5"
PROGRAM = f"import sys, rlnn; rlnn.solve(*sys.argv[1:], time_limit={SECONDS})"


def write_graph(path: Path, nodes: int, density: float) -> Path:
    edges = np.argwhere(np.triu(np.random.default_rng(0).random((nodes, nodes)) < density, 1)) + 1
    np.savetxt(path, edges, "e %d %d", header=f"p edge {nodes} {len(edges)}", comments="")
    return path


def time_solve(checkout: Path, cache: Path, file: Path, problem: str, from_python: bool) -> float:
    words = ["-m", "rlnn", "solve", str(file), "--problem", problem, "--time_limit", SECONDS]
    if from_python:
        words = ["-c", PROGRAM, str(file), problem]
    environment = os.environ | {"RLNN_CACHE_DIR": str(cache), "PYTHONPATH": str(checkout)}
    environment.pop("NUMBA_CACHE_DIR", None)
    started = time.perf_counter()
    command = [sys.executable, *words]
    subprocess.run(command, cwd=checkout, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started


def time_checkout(checkout: Path, files: list[Path], from_python: bool) -> dict[str, list[float]]:
    def three(caches: list[Path]) -> list[float]:
        jobs = zip(caches, files, PROBLEMS, strict=True)
        return [time_solve(checkout, *job, from_python) for job in jobs]

    with tempfile.TemporaryDirectory() as folder:
        shared, own = [Path(folder, "all")] * 3, [Path(folder, name) for name in PROBLEMS]
        return {
            "one empty cache": three(shared),
            "an empty cache each": three(own),
            "a full cache": three(shared),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the checkout to compare with")
    parser.add_argument("--files", type=Path, nargs=3, metavar=("CUT", "SET", "CLIQUE"))
    parser.add_argument("--repeats", type=int, default=2, help="medians are shown")
    parser.add_argument("--python", action="store_true", help="call rlnn.solve, not the command")
    flags = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        files = flags.files or [
            write_graph(Path(folder, name), *PROBLEMS[name]) for name in PROBLEMS
        ]
        files = [file.resolve() for file in files]
        rounds = [
            [
                time_checkout(checkout, files, flags.python)
                for checkout in (flags.other.resolve(), HERE)
            ]
            for _ in range(flags.repeats)
        ]

    print(f"seconds for {' + '.join(PROBLEMS)}, with {SECONDS} s of search in each")
    print("| | other | this | ratio |\n|---|---|---|---|")
    for case in rounds[0][0]:
        other, this = np.median([[side[case] for side in both] for both in rounds], axis=0)
        sums = [
            f"{' + '.join(f'{t:.2f}' for t in times)} = {sum(times):.2f}" for times in (other, this)
        ]
        print(f"| {case} | {' | '.join(sums)} | {sum(this) / sum(other):.2f} |")


if __name__ == "__main__":
    main()
