import json

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from rlnn import Energy, solve
from rlnn.base.run import Run
from rlnn.base.work import Work
from rlnn.formats.inputs import as_graph
from rlnn.problems import PROBLEMS
from rlnn.searches.exchange.driver import Exchanger
from rlnn.searches.merging import MergingBest, Part
from rlnn.searches.population import kernel, tables
from rlnn.searches.population.packing import pack
from rlnn.searches.population.race import race
from rlnn.searches.population.sweeper import Sweeper, random_lanes
from rlnn.searches.rules.classes import BINS, Traits, classify
from rlnn.searches.rules.rule import (
    GENERAL_RULES,
    INPUTS,
    KINDS,
    MEMORY_TERMS,
    PLAIN,
    SHAPE,
    TERMS,
    general_rules,
)
from rlnn.searches.table import annealer_for
from rlnn.simd.bits import unpack_bits


def energy_of(graph, problem):
    return PROBLEMS[problem](as_graph(graph)).energy


class Chains:
    """64 chains under terms that are the same for all nodes, at a temperature of 1."""

    def __init__(self, energy, **terms):
        memory = any(name in terms for name in np.array(TERMS)[MEMORY_TERMS])
        steepest = np.abs(energy.linear).max() + abs(energy.coupling).sum(axis=1).max()
        steepest += energy.uniform * energy.nodes
        self.packed = pack(energy, steepest, np.zeros(energy.nodes, int))
        self.unit = self.packed.unit
        self.uniform = energy.uniform / self.unit or None
        whole = self.packed.linear.dtype.kind == "i"
        terms = {name: np.full((1, 1), terms.get(name, 0.0)) for name in TERMS}
        reach = np.array([steepest / self.unit])
        self.table = tables.tabulate(terms, np.array([1 / self.unit]), reach, whole)
        self.noise = tables.exponentials(whole)
        x = random_lanes(np.random.default_rng(0), energy.nodes)
        past = np.tile(x[self.packed.nodes], (1 + 2 * memory, 1))
        self.chains = kernel.Chains(x, past, np.zeros(64 * len(x) * memory, self.table.dtype))

    def sweep(self, count, key=0):
        rule = np.array([0, len(self.chains.x)]), self.table, self.noise
        kernel.sweep(self.packed, self.uniform, self.chains, *rule, np.zeros(count, np.intp), key)
        return unpack_bits(self.chains.x[:, None], 64).T


@pytest.mark.parametrize(("uniform", "dtype"), [(0, np.int16), (0.7, np.float32)])
def test_the_plain_rule_samples_the_boltzmann_distribution(
    uniform, dtype, random_graph, all_states
):
    graph = random_graph(4, 0.8, "real")
    energy = Energy(-graph.node_weights, graph.adjacency, uniform)
    chains, counts = Chains(energy), np.zeros(16)
    assert chains.packed.linear.dtype == dtype
    for key in range(400):
        states = chains.sweep(5, key)
        counts += np.bincount(states @ [8, 4, 2, 1], minlength=16)
    energies = kernel.chain_energies(chains.packed, chains.uniform, chains.chains.x) * chains.unit
    assert energies == pytest.approx(
        energy.value(states), abs=5 * chains.unit * (not uniform) + 1e-4
    )
    boltzmann = np.exp(-energy.value(all_states(4)))
    assert counts / counts.sum() == pytest.approx(boltzmann / boltzmann.sum(), abs=0.015)


@pytest.mark.parametrize("uniform", [0, 1e-9])
@pytest.mark.parametrize("memory", [False, True])
def test_a_sweep_is_the_rule_of_the_manual(uniform, memory, monkeypatch):
    monkeypatch.setattr(tables, "LOG_RANGE", (-50, 3))
    cut = energy_of(nx.random_regular_graph(3, 20, seed=0), "maxcut")
    terms = {"bias": 1.21, "undo_1": -0.93, "lean": 0.13}
    if memory:
        terms |= {"bias": 0.71, "undo_2": 0.37, "undo_3": -0.22, "inertia": 0.4, "decay": 0.5}
    inertia, decay = terms.get("inertia", 0), terms.get("decay", 0)
    energy = Energy(cut.linear, cut.coupling, uniform)
    chains = Chains(energy, noise=-50, **terms)
    x = chains.sweep(0).copy()
    past, echo = [x.copy()] * 3, np.zeros(x.shape)
    for _ in range(5):
        before = x.copy()
        for node in chains.packed.nodes:
            gradient = cut.gradient(x)[:, node]
            felt = (1 - inertia) * gradient + echo[:, node] - terms["lean"]
            echo[:, node] = inertia * (1 - decay) * gradient + decay * echo[:, node]
            undone = (x[:, node] != earlier[:, node] for earlier in past)
            allowance = sum(terms.get(f"undo_{k}", 0) * each for k, each in enumerate(undone, 1))
            x[:, node] ^= np.where(x[:, node], -felt, felt) <= terms["bias"] + allowance
        past = [before, *past[:2]]
    assert np.array_equal(chains.sweep(5), x)


@pytest.mark.parametrize("weights", [[1], [-3, 3], [-1], [-2, 1, 5]])
@pytest.mark.parametrize("uniform", [0, 0.5])
def test_energies_and_descents_are_exact_at_every_degree(weights, uniform):
    """Equal couplings are counted in batches, by loops that take three neighbours a turn."""
    rng = np.random.default_rng(0)
    upper = np.fliplr(np.tri(50, k=-2)) * np.tri(50, k=-1).T * rng.choice(weights, (50, 50))
    energy = Energy(rng.integers(-9, 9, 50) + 0.25, sparse.csr_array(upper + upper.T), uniform)
    assert set(np.diff(energy.coupling.indptr)) >= {*range(2, 33), 45}
    chains = Chains(energy)
    packed, x = chains.packed, chains.chains.x
    assert bool(packed.common_size) == (len(weights) < 3)
    x[:] |= 1  # in this chain every count is as large as it can be
    states = chains.sweep(0).copy()
    energies = kernel.chain_energies(packed, chains.uniform, x) * packed.unit
    assert energies == pytest.approx(energy.value(states), abs=0.01)
    for node in packed.nodes:
        states[:, node] = energy.gradient(states)[:, node] < 0
    kernel.quench(packed, chains.uniform, x, 1)
    assert np.array_equal(chains.sweep(0), states)


def test_a_copy_of_a_chain_continues_as_the_chain_does(monkeypatch):
    monkeypatch.setattr(tables, "LOG_RANGE", (-50, 3))
    cut = energy_of(nx.random_regular_graph(3, 200, seed=0), "maxcut")
    chains = Chains(cut, noise=-50, bias=1, undo_1=-0.5, undo_3=0.7, inertia=0.6, decay=0.5)
    chains.sweep(3)
    sources, targets = np.array([1, 63, 20]), np.array([2, 17, 40])
    kernel.copy_chains(chains.chains, sources, targets)
    states = chains.sweep(3)
    assert np.array_equal(states[sources], states[targets])
    assert len(np.unique(states, axis=0)) == 61


def test_weights_that_a_penalty_dwarfs_are_not_rounded(random_graph):
    coupling = random_graph(30, 0.5, "real").adjacency
    penalty = sparse.csr_array(([1e6, 1e6], ([0, 1], [1, 0])), (30, 30))
    for extra, dtype in (0 * penalty, np.int16), (penalty, np.float32):
        assert Chains(Energy(np.ones(30), coupling + extra)).packed.values.dtype == dtype


def test_classes_are_few_and_follow_the_degree():
    graph = as_graph(nx.barabasi_albert_graph(3000, 2, seed=0))
    members, features = classify(graph.adjacency, np.ones(3000))
    assert len(features) <= BINS[0] * BINS[1]
    assert np.corrcoef(features[members, 0], np.log(graph.degrees))[0, 1] > 0.95
    ring = as_graph(nx.cycle_graph(50)).adjacency
    assert classify(ring, np.ones(50)).features.tolist() == [[0, 0, 0, 0]]


@pytest.mark.parametrize(
    ("graph", "problem"),
    [
        (nx.barabasi_albert_graph(1000, 4, seed=7), "maxcut"),
        (nx.random_regular_graph(5, 1000, seed=7), "maxcut"),
        (nx.gnm_random_graph(1000, 5000, seed=7), "mis"),
    ],
)
def test_the_nearest_general_rule_beats_the_plain_one_with_fewer_sweeps(graph, problem):
    annealer = annealer_for(energy_of(graph, problem), 1)
    nearest = general_rules(annealer.kind, annealer.traits)[0]
    assert annealer.try_rule(nearest, 300, 0) < annealer.try_rule(PLAIN, 400, 0)


@pytest.mark.parametrize(
    ("graph", "kind", "name"),
    [
        (nx.gnm_random_graph(500, 2500, seed=0), "population", "random"),
        (nx.gnm_random_graph(500, 9000, seed=0), "population", "dense"),
        (nx.random_regular_graph(3, 500, seed=0), "population", "odd"),
        (nx.barabasi_albert_graph(500, 4, seed=0), "population", "hubs"),
        (nx.gnm_random_graph(500, 6000, seed=0), "set_population", "medium sets"),
        (nx.gnm_random_graph(500, 20_000, seed=0), "set_population", "crowded sets"),
    ],
)
def test_the_rule_from_the_most_similar_graphs_comes_first(graph, kind, name):
    first = general_rules(kind, Traits.of(as_graph(graph).adjacency))[0]
    assert first.tolist() == json.loads(GENERAL_RULES.read_text())[kind][name]["rule"]


def test_the_general_rules_have_the_present_shape():
    assert {rule.shape for kind in KINDS for rule in general_rules(kind)} == {SHAPE}


def test_the_race_passes_over_a_bad_rule(monkeypatch):
    energy = energy_of(nx.random_regular_graph(4, 300, seed=0), "maxcut")
    frozen = PLAIN.copy()
    frozen[INPUTS.index("one"), TERMS.index("bias")] = -5
    run = Run(seed=0, threads=2, deadline=1, work=Work(in_turns=True))
    monkeypatch.setattr(
        "rlnn.searches.population.race.rules_for", lambda *_: [frozen, frozen, PLAIN]
    )
    plan = race(Sweeper(energy), Part(MergingBest(energy, run)), run)
    assert [rule is PLAIN for rule in plan.rules] == [True]


@pytest.mark.parametrize("planar", [True, False])
def test_chains_are_selected_unless_they_merge_well(planar):
    graph = nx.grid_2d_graph(100, 100) if planar else nx.random_regular_graph(4, 10000, seed=0)
    signs = np.random.default_rng(0).choice([-1, 1], graph.size())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, signs, strict=True)), "weight")
    sweeper, rng = Sweeper(energy_of(graph, "maxcut")), np.random.default_rng(0)
    x = random_lanes(rng, 10000)
    sweeper.cool(x, PLAIN, [np.linspace(0, 1, 60)], rng)
    assert sweeper.merges_well(x) == planar


@pytest.mark.parametrize("density", [0.03, 0.3])
def test_wild_rules_still_give_valid_sets(density):
    graph, rng = nx.gnp_random_graph(200, density, seed=0), np.random.default_rng(0)
    nx.set_node_attributes(graph, dict(enumerate(rng.random(200) + 0.1)), "weight")
    annealer = annealer_for(energy_of(graph, "mis"), 1)
    for scale in 1, 1000:
        rule = scale * rng.standard_normal(SHAPE)
        assert np.isfinite(annealer.try_rule(rule, 20, 0))
        if isinstance(annealer, Sweeper):
            x = random_lanes(rng, annealer.energy.nodes)
            annealer.cool(x, rule, [np.linspace(0, 1, 20)], rng)
            first, second = annealer.energy.coupling.nonzero()
            assert not (x[first] & x[second]).any()


@pytest.mark.parametrize(
    ("problem", "edges", "work", "search"),
    [
        ("maxcut", 1500, 0.01, "population"),
        ("mis", 1500, 0.01, "population"),
        ("mis", 1500, 0.001, "exchange"),
        ("clique", 20_000, 0.01, "exchange"),
        ("clique", 1500, 0.01, "neighbourhoods"),
    ],
)
def test_training_tries_its_rules_on_the_search_that_would_run(problem, edges, work, search):
    graph = nx.gnm_random_graph(300, edges, seed=0)
    assert solve(graph, problem, work=work, threads=1, seed=0).settings["search"] == search
    expected = {"population": Sweeper, "exchange": Exchanger, "neighbourhoods": type(None)}
    assert type(annealer_for(energy_of(graph, problem), work)) is expected[search]
