"""The figures of Feng and Yang, Regularized Langevin Dynamics for Combinatorial Optimization."""

from typing import NamedTuple


class Published(NamedTuple):
    objective: float
    seconds_per_graph: float


# For each task: its test graphs, and each method's mean objective and minutes for all of them.
_TABLES: dict[str, tuple[int, dict[str, tuple[float, float]]]] = {
    "mis-rb-small": (500, {
        "rlsa": (19.97, 35 / 60), "rlsa-10x": (20.10, 6.98), "rlnn": (19.52, 1.64),
        "KaMIS": (20.10, 84), "Gurobi": (19.98, 47.57), "iSCO": (19.29, 2.71),
    }),
    "mis-rb-large": (500, {
        "rlsa": (40.19, 1.85), "rlsa-10x": (41.83, 10.65), "rlnn": (38.46, 6.24),
        "KaMIS": (43.15, 123), "Gurobi": (40.90, 130.2), "iSCO": (36.96, 11.26),
    }),
    "mis-er-small": (128, {
        "rlsa": (44.10, 20 / 60), "rlsa-10x": (45.05, 2.92), "rlnn": (43.34, 1.37),
        "KaMIS": (44.87, 52.13), "Gurobi": (41.38, 50), "iSCO": (42.18, 1.45),
    }),
    "mis-er-large": (16, {
        "rlsa": (375.31, 1.66), "rlsa-10x": (379.19, 17.63), "rlnn": (363.34, 11.76),
        "KaMIS": (381.31, 456), "iSCO": (365.37, 66),
    }),
    "clique-rb-small": (500, {
        "rlsa": (18.97, 23 / 60), "rlsa-10x": (18.97, 3.14), "rlnn": (18.13, 1.36),
        "Greedy": (13.53, 25 / 60), "Gurobi": (19.05, 115 / 60), "iSCO": (18.96, 54 / 60),
    }),
    "clique-rb-large": (500, {
        "rlsa": (40.53, 1.27), "rlsa-10x": (40.63, 8.67), "rlnn": (35.23, 7.83),
        "Greedy": (26.71, 25 / 60), "Gurobi": (33.89, 19.67), "iSCO": (40.35, 11.37),
    }),
    "maxcut-ba-small": (500, {
        "rlsa": (733.54, 27 / 60), "rlsa-10x": (734.62, 4.07), "rlnn": (729.00, 1.58),
        "Greedy": (688.31, 13 / 60), "Gurobi": (730.87, 8.5), "iSCO": (728.24, 1.67),
    }),
    "maxcut-ba-large": (500, {
        "rlsa": (2955.81, 1.45), "rlsa-10x": (2968.59, 10.25), "rlnn": (2907.18, 3.67),
        "Greedy": (2786.00, 3.12), "Gurobi": (2944.38, 76.8), "iSCO": (2919.97, 4.18),
    }),
}  # fmt: skip

#: The paper's baselines. Its Greedy is another program than the method `greedy`.
OTHER_SOLVERS = ("KaMIS", "Gurobi", "iSCO", "Greedy")


def published(task: str) -> dict[str, Published]:
    graphs, rows = _TABLES.get(task, (0, {}))
    return {name: Published(mean, 60 * minutes / graphs) for name, (mean, minutes) in rows.items()}
