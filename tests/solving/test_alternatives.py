import itertools
import json

import networkx as nx
import numpy as np
import pytest
from small_problems import KINDS

import rlnn
from rlnn.cli import main

BINARY = "mis", "clique", "vertex-cover", "maxcut", "qubo"


def sets_of(result):
    found = [frozenset(one.solution) for one in result.alternatives]
    assert len(set(found)) == len(found)
    assert (result.objective, result.solution) == (
        result.alternatives[0].objective,
        result.alternatives[0].solution,
    )
    return found


def objectives_of(result):
    return [one.objective for one in result.alternatives]


def classes(values):
    return frozenset(frozenset(np.flatnonzero(np.equal(values, one))) for one in set(values))


@pytest.mark.parametrize("method", [{"work": 0.1}, {"steps": 10, "chains": 2}])
@pytest.mark.parametrize("nodes", [9, 41])
def test_an_odd_ring_gives_all_its_largest_sets(nodes, method):
    result = rlnn.solve(nx.cycle_graph(nodes), "mis", solutions=nodes + 1, seed=0, **method)
    assert len(sets_of(result)) == nodes + 1
    assert objectives_of(result) == [nodes // 2] * nodes + [nodes // 2 - 1]


@pytest.mark.parametrize("problem", BINARY)
def test_a_small_instance_gives_exactly_the_best(problem, random_graph, all_states, is_valid):
    graph, x = random_graph(11, 0.4, "real"), all_states(11)
    x, a = x[is_valid(problem, graph, x)], graph.adjacency.toarray()
    values = x @ graph.node_weights + (problem == "qubo") * ((x @ a) * x).sum(axis=1) / 2
    if problem == "maxcut":
        values = ((x @ a) * ~x).sum(axis=1)[x[:, 0]]
    result = rlnn.solve(graph, problem, solutions=20)
    best = sorted(values, reverse=problem not in ("qubo", "vertex-cover"))[:20]
    assert objectives_of(result) == pytest.approx(best)
    assert [one.proven_optimal for one in result.alternatives] == [True] + [False] * 19


@pytest.mark.parametrize("problem", BINARY)
def test_a_larger_one_gives_valid_ones_that_a_seed_repeats(problem, random_graph, is_valid):
    graph, fixed = random_graph(150, 0.3, "whole"), {3: int(problem == "vertex-cover")}
    one, other = (
        rlnn.solve(graph, problem, solutions=30, fixed=fixed, work=0.1, seed=0) for _ in range(2)
    )
    assert sets_of(one) == sets_of(other)
    chosen = np.array([np.isin(range(150), list(nodes)) for nodes in sets_of(one)])
    assert len(chosen) == 30
    assert is_valid(problem, graph, chosen).all()
    assert (chosen[:, 3] == fixed[3]).all()
    falling = problem not in ("qubo", "vertex-cover")
    assert objectives_of(one) == sorted(objectives_of(one), reverse=falling)


@pytest.mark.parametrize("nodes", [5, 25])
def test_a_cut_and_its_mirror_image_count_once(nodes):
    result = rlnn.solve(nx.cycle_graph(nodes), "maxcut", solutions=nodes + 1, work=0.05, seed=0)
    assert objectives_of(result) == [nodes - 1] * nodes + [nodes - 3]


@pytest.mark.parametrize("nodes", [0, 3, 30])
def test_too_few_solutions_are_all_given(nodes):
    result = rlnn.solve(nx.complete_graph(nodes), "mis", solutions=100, work=0.05)
    assert objectives_of(result) == [1] * nodes + [0]


def test_optima_that_lie_far_apart_are_found():
    graph = nx.disjoint_union_all([nx.complete_graph(8)] * 5)
    result = rlnn.solve(graph, "clique", solutions=5, work=0.5, seed=0)
    assert objectives_of(result) == [8] * 5


def test_a_qubos_runners_up_keep_its_penalties():
    rng = np.random.default_rng(0)
    weights, values = rng.integers(10, 100, (2, 14))
    row = np.append(weights, 2 ** np.arange(8))
    matrix = 100 * (np.outer(row, row) - np.diag(510 * row)) - np.diag(np.pad(values, (0, 8)))
    result = rlnn.solve(matrix, "qubo", solutions=4, work=1, seed=0)
    x = np.array(list(itertools.product((0, 1), repeat=14)))
    best = np.sort(-x[x @ weights <= 255] @ values)[:4] - 100 * 255**2
    assert objectives_of(result) == best.tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_a_small_model_gives_exactly_the_best(kind):
    case = kind(np.random.default_rng(1))
    result = rlnn.solve(case.source, case.problem, solutions=8, **case.keywords)
    key = classes if case.problem in ("coloring", "partition") else tuple
    judged = ((x, case.judge(x)) for x in itertools.product(*case.values))
    feasible = {key(x): value for x, value in judged if value is not None}
    assert objectives_of(result) == sorted(feasible.values(), reverse=case.maximize)[:8]
    assert objectives_of(result) == [case.judged(one) for one in result.alternatives]


@pytest.mark.parametrize("problem", ["coloring", "partition"])
def test_colours_and_parts_that_swap_names_count_once(problem):
    result = rlnn.solve(nx.cycle_graph(31), problem, solutions=12, work=0.1, seed=0)
    assert len({classes(list(one.assignment.values())) for one in result.alternatives}) == 12
    assert objectives_of(result) == [3 if problem == "coloring" else 2] * 12


def test_without_a_feasible_solution_there_is_no_alternative():
    result = rlnn.solve({"hard": [[1], [-1]], "soft": [[2]]}, "maxsat", solutions=3)
    assert (result.feasible, result.alternatives) == (False, [])


def test_a_function_has_alternatives():
    result = rlnn.minimize(lambda x: (x.sum(1) - 1) ** 2, 20, steps=30, solutions=21, seed=0)
    assert objectives_of(result) == [0] * 20 + [1]


@pytest.mark.parametrize("count", [0, -1, 1.5, True, "3", 10**9])
def test_a_bad_count_is_refused(count):
    with pytest.raises(rlnn.InputError, match="solutions"):
        rlnn.solve(nx.path_graph(3), "mis", solutions=count)


def test_the_command_shows_and_saves_them(tmp_path, capsys):
    (tmp_path / "path.csv").write_text("Ann,Bob\nBob,Cy\n")
    command = ["solve", str(tmp_path / "path.csv"), "--problem=mis", "--solutions=2"]
    assert main([*command, f"--output={tmp_path / 'all.json'}"]) == 0
    assert "no. 2      objective 1; 1 of 3 nodes" in capsys.readouterr().out
    saved = json.loads((tmp_path / "all.json").read_text())["alternatives"]
    assert (len(saved), saved[0]) == (2, {"objective": 2, "solution": ["Ann", "Cy"]})
    assert main([*command, f"--output={tmp_path / 'best.txt'}"]) == 0
    assert "gets the best solution alone" in capsys.readouterr().err
