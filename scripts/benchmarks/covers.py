"""Dominating sets and vertex covers of large graphs.

python scripts/benchmarks/covers.py dominating DATA [WORD...]   PACE's files and generated graphs
python scripts/benchmarks/covers.py vertex                      as `vertex-cover` and as `set-cover`

DATA holds PACE's .gr.tar.xz files and an index.csv. Words select graphs by their names.
"""

import argparse
import csv
import math
import tarfile
import tempfile
import warnings
from pathlib import Path

import numpy as np
from scipy import sparse, spatial

import rlnn
from rlnn.formats.inputs import as_graph

#: The shortest limit leaves time only for the first, greedy cover.
TIME_LIMITS = 0.001, 10
SETTINGS = {"threads": 2, "seed": 0}


def pace_graphs(data):
    for row in csv.DictReader((data / "index.csv").read_text().splitlines()):
        with tarfile.open(data / row["file"]) as archive, tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "graph.gr")
            path.write_bytes(archive.extractfile(archive.next()).read())
            yield row["file"], as_graph(path), row["best_known"]


def generated(nodes):
    """The nodes are numbered at random, as they are in PACE's files."""
    rng, side = np.random.default_rng(0), math.isqrt(nodes)

    def graph(sources, targets, size=nodes, weights=None):
        numbers = rng.permutation(size)
        return rlnn.Graph.from_edges(size, numbers[sources], numbers[targets], None, weights)

    grid = np.arange(side**2).reshape(side, side)
    ends = np.append(grid[1:], grid[:, 1:]), np.append(grid[:-1], grid[:, :-1])
    yield "grid", graph(*ends, side**2), (side + 2) ** 2 // 5 - 4  # the known optimum
    points, weights = rng.random((nodes, 2)), rng.integers(20, 100, nodes)
    corners = spatial.Delaunay(points).simplices
    ends = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    yield "mesh", graph(*ends), ""
    yield "mesh, weighted", graph(*ends, weights=weights), ""
    pairs = spatial.KDTree(points).query_pairs((12 / nodes / np.pi) ** 0.5, output_type="ndarray")
    yield "geometric", graph(*pairs.T), ""
    yield "power law", graph(*(nodes * rng.random((2, 4 * nodes)) ** 2).astype(int)), ""
    yield "random", graph(*rng.integers(nodes, size=(2, 4 * nodes))), ""


def dominating_sets(data, words):
    for title, graph, best_known in *pace_graphs(data), *generated(300_000):
        if words and not any(word in title for word in words):
            continue
        cells = [title, graph.nodes, best_known]
        for seconds in TIME_LIMITS:
            result = rlnn.solve(graph, "dominating-set", time_limit=seconds, **SETTINGS)
            is_chosen = np.isin(graph.labels, result.solution)
            assert (is_chosen | (graph.adjacency @ is_chosen > 0)).all()
            cells.append(f"{graph.node_weights @ is_chosen:.0f} in {result.seconds:.2f} s")
        print(*cells, sep=" | ", flush=True)


def vertex_covers():
    for title, graph, _ in generated(100_000):
        ends = np.column_stack(sparse.triu(graph.adjacency).nonzero()).ravel()
        edges = sparse.csr_array((np.ones(len(ends)), ends, np.arange(0, len(ends) + 1, 2)))
        edges.resize(edges.shape[0], graph.nodes)
        posed = {"vertex-cover": graph, "set-cover": {"sets": edges, "costs": graph.node_weights}}
        found = {
            problem: rlnn.solve(source, problem, time_limit=1, **SETTINGS).objective
            for problem, source in posed.items()
        }
        print(title, found, flush=True)


def main() -> None:
    warnings.simplefilter("ignore", rlnn.InputWarning)
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("words", nargs="+")
    match parser.parse_args().words:
        case ["dominating", data, *words]:
            dominating_sets(Path(data), words)
        case ["vertex"]:
            vertex_covers()
        case _:
            parser.error("unknown arguments")


if __name__ == "__main__":
    main()
