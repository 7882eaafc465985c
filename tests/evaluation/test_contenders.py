from dataclasses import replace

import networkx as nx
import pytest

from rlnn.evaluation.contenders import Contender, Lineup
from rlnn.evaluation.suites import task_suite
from rlnn.evaluation.tasks import TASKS
from rlnn.formats.inputs import as_graph
from rlnn.problems import find_problem

PAPERS = {"chains": 200, "steps": 200, "flips": 20, "temperature": 5.0, "penalty": 1.02}


def test_the_ablations_change_one_thing_in_the_papers_settings():
    lineup = Lineup(["normalized", "langevin", "rlsa-10x", "rlsa"], threads=1)
    rlsa = PAPERS | {"threads": 1, "device": "cpu"}
    assert {c.name: c.keywords for c in lineup.contenders(task_suite("maxcut-ba-small"))} == {
        "rlsa": rlsa,
        "rlsa-10x": rlsa | {"steps": 2000},
        "langevin-0.1": rlsa | {"rule": "langevin", "step_size": 0.1},
        "langevin-0.01": rlsa | {"rule": "langevin", "step_size": 0.01},
        "langevin-0.001": rlsa | {"rule": "langevin", "step_size": 0.001},
        "normalized": rlsa | {"rule": "normalized"},
    }


@pytest.mark.parametrize(("steps", "published_as"), [(200, "rlsa"), (50, None)])
def test_only_the_papers_budget_stands_beside_the_papers_figure(steps, published_as):
    [rlsa] = Lineup(["rlsa"], budget={"steps": steps}).contenders(task_suite("maxcut-ba-small"))
    assert rlsa.published_as == published_as


def test_a_tasks_own_network_runs_by_default_at_the_papers_budget():
    rlnn = Lineup().contenders(task_suite("mis-er-large"))[-1]
    assert (rlnn.name, rlnn.published_as) == ("rlnn", "rlnn")
    assert {
        "checkpoint": "mis-er-large",
        "chains": 20,
        "steps": 800,
    }.items() < rlnn.keywords.items()


def test_the_published_ratios():
    figures = [task_suite(task).published for task in TASKS]
    ratios = [round(paper["rlnn"].objective / paper["rlsa"].objective, 3) for paper in figures]
    assert ratios == [0.977, 0.957, 0.983, 0.968, 0.956, 0.869, 0.994, 0.984]
    assert figures[0]["rlsa"].seconds_per_graph == pytest.approx(35 / 500)


@pytest.mark.parametrize(
    ("problem", "graph", "solution"),
    [
        ("mis", nx.star_graph("hab"), ["a", "b"]),
        ("vertex-cover", nx.star_graph("hab"), ["h"]),
        ("clique", nx.Graph(["xy", "ab", "bc", "ca"]), ["a", "b", "c"]),
        ("maxcut", nx.star_graph("abch"), ["a"]),
    ],
)
def test_greedy_goes_by_degree_and_not_by_the_order_of_the_nodes(problem, graph, solution):
    kind = find_problem(problem)
    suite = replace(task_suite("mis-rb-small"), problem=kind, maximize=kind.maximize)
    assert Contender("greedy", {}).run(suite, as_graph(graph), 0).solution == solution


def test_no_other_network_or_budget_stands_beside_the_papers_figure():
    suite = task_suite("mis-rb-small")
    lineup = Lineup(["greedy", "isco", ("isco", {"temperature": 2})], ["mis-er-small"])
    assert [one.published_as for one in lineup.contenders(suite)] == [None, "iSCO", None, None]
    shorter = Lineup(["isco", "rlnn"], budget={"steps": 7}, equal=True)
    assert [one.published_as for one in shorter.contenders(suite)] == [None, None]
