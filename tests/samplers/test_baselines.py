import itertools
import json

import networkx as nx
import numpy as np
import pytest
import torch
from small_problems import KINDS
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import rlnn
from rlnn.base.run import Run
from rlnn.cli import main
from rlnn.problems import PROBLEMS
from rlnn.samplers import find_sampler
from rlnn.samplers.counting import CountedEnergy
from rlnn.samplers.loop import walk

EXACT = "isco", "gwg", "dmala", "annealing"
BASELINES = *EXACT, "pqqa"
GRAPH = nx.gnm_random_graph(60, 200, seed=0)


def solve(method, graph=GRAPH, problem="maxcut", **keywords):
    return rlnn.solve(graph, problem, method=method, **{"seed": 0, "threads": 1} | keywords)


def bits():
    graph = rlnn.Graph.from_edges(4, [0, 1, 2, 0], [1, 2, 3, 2], node_weights=[1, 2, 1, 3])
    return PROBLEMS["mis"](graph).energy, list(itertools.product(range(2), repeat=4))


def choices():
    """Of unequal sizes, so that some moves are not allowed."""
    model, rng = rlnn.Model(), np.random.default_rng(0)
    for values in 4, 3:
        model.add_costs(model.choices(1, values), 3 * rng.random((1, values)))
    return model, list(itertools.product(range(4), range(3)))


def permutations():
    model, rng = rlnn.Model(), np.random.default_rng(0)
    model.add_costs(model.permutation(5), 2 * rng.random((5, 5)))
    model.fix([0], [2])
    return model, [one for one in itertools.permutations(range(5)) if one[0] == 2]


@pytest.mark.parametrize("case", [bits, choices, permutations])
@pytest.mark.parametrize("name", EXACT)
def test_a_step_keeps_the_boltzmann_distribution(name, case):
    """The chains start from it, and move. So it is the limit of a long run too."""
    source, listed = case()
    energy, every = source.on("cpu", 2.0), torch.tensor(listed).T.float()
    exact, generator = (-energy.value(every)).softmax(0), torch.Generator().manual_seed(0)
    first = every[:, exact.multinomial(6000, True, generator=generator)]
    sampler = find_sampler(name, {"temperature": 1 / energy.default_temperature()})
    counted, memory = CountedEnergy(energy, Run(0)), sampler.begin(energy, first, generator)
    memory = (memory[0], 2.0) if name == "isco" else memory
    *_, last = walk(sampler, counted, first, memory, [0.0] * 12, generator)
    counts = (last.states[:, None] == every[..., None]).all(dim=0).sum(dim=1)
    assert (last.states != first).any(dim=0).float().mean() > 0.3
    assert ((counts - 6000 * exact) ** 2 / (6000 * exact)).sum() < 2.5 * len(listed)


@pytest.mark.parametrize("name", BASELINES)
def test_the_defaults_suit_weights_of_any_scale(name):
    nx.set_edge_attributes(heavy := GRAPH.copy(), 1024, "weight")
    plain, scaled = (solve(name, graph, steps=300) for graph in (GRAPH, heavy))
    assert plain.solution == scaled.solution
    assert -plain.energies[-1] >= (0.93 if name == "annealing" else 0.98) * 149
    assert plain.evaluations == 8 * (601 if name == "pqqa" else 301)


@pytest.mark.parametrize(("kind", "name"), [*zip(KINDS, itertools.cycle(EXACT), strict=False)])
def test_they_solve_problems_with_constraints(kind, name):
    case = kind(np.random.default_rng(2))
    result = solve(name, case.source, case.problem, steps=40, chains=64, penalty=3, **case.keywords)
    assert result.objective == case.judged(result) == case.optimum()


@pytest.mark.parametrize("name", BASELINES)
def test_fixed_values_may_leave_no_variable(name):
    assert solve(name, nx.path_graph(2), "mis", steps=3, fixed={0: 1}).solution == [0]


def test_pqqa_relaxes_a_model_of_bits_and_refuses_other_variables():
    result = solve("pqqa", nx.star_graph(9), "dominating-set", steps=30, fixed={1: 1})
    assert (result.solution, result.energies[-1]) == ([0, 1], 2)
    with pytest.raises(rlnn.InputError, match="relaxes bits"):
        solve("pqqa", problem="coloring", colors=3, steps=2)


@pytest.mark.parametrize("name", ["isco", "gwg", "dmala", "pqqa"])
def test_those_that_need_a_gradient_say_so(name):
    with pytest.raises(rlnn.InputError, match="gradient"):
        rlnn.minimize(lambda x: x.sum(1).detach(), 3, method=name, steps=2)


@pytest.mark.parametrize("name", BASELINES)
def test_they_make_no_tensor_on_another_device(name):
    devices = set()

    class Recorder(TorchDispatchMode):
        def __torch_dispatch__(self, function, types, args=(), kwargs=None):
            if function is torch.ops.aten._local_scalar_dense.default:
                return 1.0  # the meta device holds no numbers
            result = function(*args, **(kwargs or {}))
            devices.update(t.device.type for t in tree_leaves(result) if t.ndim)
            return result

    energy, sampler = bits()[0].on("meta", 2.0), find_sampler(name)
    with Recorder():
        states = torch.zeros(4, 2, device="meta")
        list(walk(sampler, energy, states, sampler.begin(energy, states, None), [0, 0.5], None))
    assert devices == {"meta"}


def test_arguments_reach_the_sampler_and_the_result(tmp_path, capsys):
    nx.write_edgelist(GRAPH, path := tmp_path / "graph.edges", data=False)
    flags = "--problem=maxcut", "--method=gwg", "--steps=3", "--json"
    assert main(["solve", str(path), *flags, "--method_args=temperature=2"]) == 0
    settings = json.loads(capsys.readouterr().out)["settings"]
    assert settings["method_args"] == {"temperature": 2, "final_temperature": 0.25}
    for method, message in ("gwg", "temperature must be"), ("rlsa", "takes no method_args"):
        with pytest.raises(rlnn.InputError, match=message):
            solve(method, method_args={"temperature": 0})


def test_the_trajectory_follows_the_chains():
    class Flipper(rlnn.Sampler):
        def step(self, energy, states, memory, time, generator):
            moves = torch.zeros_like(states, dtype=torch.bool)
            moves[:2, 0] = True
            return energy.apply(states, moves, generator), memory

    result = solve(Flipper, nx.path_graph(3), "mis", steps=2, chains=4, initial=[0, 2], penalty=2)
    assert result.steps == 2
    assert result.trajectory == {
        "step": [0, 1, 2],
        "evaluations": [4, 8, 12],
        "best_energy": [-2, -2, -2],
        "energy": [-2, (3 * -2 + 0) / 4, -2],
        "flips": [0, 0.5, 0.5],
        "acceptance": [0, 0.25, 0.25],
    }


@pytest.mark.parametrize(
    "keywords", [{"work": 0.01}, {"steps": 50}, {"method": "isco", "steps": 50}]
)
def test_a_traced_history_shows_the_rise_and_changes_no_result(keywords):
    plain, traced = (
        rlnn.solve(GRAPH, "maxcut", seed=0, trace=t, **keywords) for t in (False, True)
    )
    assert traced.solution == plain.solution
    assert len({objective for _, objective in traced.history}) > 1
