import itertools

import numpy as np
import pytest
import torch
from scipy.special import expit

from rlnn import Graph, InputError
from rlnn.base.clock import search_time
from rlnn.base.run import Run
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.problems import PROBLEMS
from rlnn.samplers.devices import usable_device
from rlnn.samplers.flip_rules import normalized
from rlnn.samplers.loop import sample, walk
from rlnn.samplers.rlsa import RLSA
from rlnn.samplers.settings import RULES, Settings

NODES = 10


def run_rlsa(energy, settings, run):
    return sample(RLSA(settings), TorchEnergy.of(energy), settings.chains, settings.steps, run)


@pytest.fixture(scope="module")
def energy():
    rng = np.random.default_rng(0)
    ends = rng.integers(NODES, size=(2, 25))
    graph = Graph.from_edges(NODES, *ends, rng.normal(size=25), rng.normal(size=NODES))
    return PROBLEMS["qubo"](graph).energy


@pytest.mark.parametrize("rule", RULES)
def test_bits_flip_independently_as_often_as_the_rule_says(energy, rule):
    chains, state = 20_000, np.arange(NODES) % 3 == 0
    settings = Settings(chains, 1, flips=3, temperature=0.8, rule=rule, step_size=0.7)
    drops, temperature = energy.drops(state), 0.4  # half way through the cooling
    plain = expit(drops / (2 * temperature))
    expected = {
        "threshold": expit((drops - np.sort(drops)[-3] + settings.epsilon) / (2 * temperature)),
        "normalized": np.minimum(3 * plain / plain.sum(), 1),
        "langevin": expit(drops / (2 * temperature) - 1 / (2 * 0.7)),
    }[rule]

    first = torch.tensor(state).float()[:, None].expand(-1, chains)
    generator = torch.Generator().manual_seed(0)
    [step] = walk(RLSA(settings), TorchEnergy.of(energy), first, None, [0.5], generator)
    flipped = (step.states != first).numpy()

    np.testing.assert_allclose(flipped.mean(axis=1), expected, atol=0.015)
    np.testing.assert_allclose(np.cov(flipped), np.diag(expected * (1 - expected)), atol=0.01)


def test_the_normalised_rule_survives_when_every_sigmoid_underflows():
    drops = torch.tensor([[-500.0], [-500.0], [-900.0]])
    probabilities = normalized(drops, 0.01, Settings(1, 1, flips=1, temperature=1))
    assert probabilities.ravel().tolist() == [0.5, 0.5, 0]


def test_it_finds_the_optimum_and_keeps_the_best_states(energy):
    optimum = energy.value(np.array(list(itertools.product([0, 1], repeat=NODES)))).min()
    samples = run_rlsa(energy, Settings(8, 60, 2, 1.0), Run(0))
    assert samples.states.shape == (8, NODES)
    assert len(samples.energies) == 61
    assert (np.diff(samples.energies) <= 0).all()
    assert energy.value(samples.states).min() == pytest.approx(optimum)
    assert samples.energies[-1] == pytest.approx(optimum)


def test_the_seed_alone_decides_and_torch_is_left_as_it_was(energy):
    before = torch.get_rng_state(), torch.get_num_threads()
    first, again, other = (
        run_rlsa(energy, Settings(30, 2, 2, 5.0), Run(seed, threads=3)).states for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert torch.equal(torch.get_rng_state(), before[0])
    assert torch.get_num_threads() == before[1]


def test_without_steps_it_returns_the_initial_states(energy):
    initial = np.eye(2, NODES, dtype=bool)
    samples = run_rlsa(energy, Settings(2, 0, 2, 1.0), Run(0, initial=initial))
    assert np.array_equal(samples.states, initial)


def test_a_run_by_the_clock_reports_its_best_and_stops_when_interrupted(energy):
    run, seen = Run(0, threads=1, deadline=search_time() + 600), []

    def report(done, best):
        seen.append(energy.value(best()))
        run.interrupted = len(seen) == 5

    run.report = report
    samples = run_rlsa(energy, Settings(4, None, 2, 1.0), run)
    np.testing.assert_allclose(seen, samples.energies[1:], rtol=1e-5)
    assert len(seen) == 5


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("nodes", [0, 1, 3])
def test_fewer_nodes_than_flips(rule, nodes):
    energy = PROBLEMS["mis"](Graph.from_edges(nodes, [], [])).energy
    samples = run_rlsa(energy, Settings(20, 20, 5, 1.0, rule, 1.0), Run(0))
    assert samples.energies[-1] == -nodes


@pytest.mark.parametrize("device", ["cuda:99", "gpu", "meta", "xla", ""])
def test_an_unusable_device_is_named(device):
    with pytest.raises(InputError, match=f"cannot use the device '{device}'"):
        usable_device(device)
