"""An instance for each search of the automatic mode."""

import networkx as nx
import numpy as np

from rlnn.graphs.generators import generate


def graph(nodes, edges):
    return nx.gnm_random_graph(nodes, edges, seed=0)


def penalised(objective, rows, target):
    return objective + 1000 * (rows.T @ rows - 2 * target * np.diag(rows.sum(axis=0)))


def instances():
    """By the search that takes each. None is solved in the work that it gets."""
    rng = np.random.default_rng(0)
    clauses = rng.integers(1, 301, (3000, 3)) * rng.choice([-1, 1], (3000, 3))
    rows = {"A_ub": rng.integers(1, 99, (30, 500)), "b_ub": np.full(30, 6000), "bounds": (0, 1)}
    return {
        "tours": ("tsp", rng.random((800, 2))),
        "ejection": ("qubo", penalised(rng.normal(size=(300, 300)), np.ones((1, 300)), 100)),
        "population": ("maxcut", graph(1500, 9000)),
        "exchange": ("mis", graph(900, 40_000)),
        "picks": ("mis", generate("rb-small", "validation", 1)),
        "neighbourhoods": ("clique", graph(500, 20_000)),
        "recoloring": ("coloring", graph(200, 8000)),
        "multilevel": ("partition", graph(1500, 6000)),
        "swaps": ("qap", tuple(rng.integers(99, size=(2, 40, 40)))),
        "covering": ("dominating-set", graph(900, 4000)),
        "clauses": ("maxsat", {"soft": clauses.tolist()}),
        "chains": ("program", {"c": -rng.integers(1, 999, 500), **rows}),
    }
