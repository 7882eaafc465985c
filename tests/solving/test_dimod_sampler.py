import importlib
import sys
import unittest

import dimod
import dimod.testing
import numpy as np
import pytest

import rlnn


@dimod.testing.load_sampler_bqm_tests(rlnn.RLSASampler)
class TestDimodsOwnChecks(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(rlnn.RLSASampler())


@pytest.fixture(params=["SPIN", "BINARY"])
def model(request):
    model = dimod.generators.gnp_random_bqm(12, 0.6, request.param, random_state=0)
    model.add_quadratic_from((u, v, -0.6) for u, v in list(model.quadratic))
    return model.relabel_variables({0: "z", 5: (1, 2)})


def test_it_finds_the_ground_state_and_leaves_the_model_alone(model):
    before = model.copy()
    samples = rlnn.RLSASampler().sample(model, num_reads=5, seed=0)
    assert (len(samples), samples.vartype) == (5, model.vartype)
    assert samples.first.energy == pytest.approx(dimod.ExactSolver().sample(model).first.energy)
    assert model == before


def test_a_seed_fixes_the_samples_for_any_number_of_threads():
    model = dimod.generators.ran_r(1, 60, seed=0)
    first, second, other = (
        rlnn.RLSASampler().sample(model, num_reads=6, num_sweeps=2, seed=seed, threads=threads)
        for seed, threads in [(1, 1), (1, 3), (2, 1)]
    )
    assert first == second != other
    assert len(first.aggregate()) > 1


def test_each_read_starts_from_its_initial_state(model):
    starts = dimod.RandomSampler().sample(model, num_reads=7, seed=0)
    reordered = [dict(reversed(list(start.items()))) for start in starts.samples(sorted_by=None)]
    sample = rlnn.RLSASampler().sample
    unmoved = sample(model, initial_states=reordered, num_sweeps=0)
    assert list(unmoved.samples(sorted_by=None)) == reordered
    moved = sample(model, initial_states=reordered, num_sweeps=1, temperature=100)
    assert np.all(moved.record.energy <= starts.record.energy)
    with pytest.raises(ValueError, match="insufficient"):
        sample(model, initial_states=starts, num_reads=8, initial_states_generator="none")


def test_the_annealers_schedule_is_ignored_with_a_warning():
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="beta_range"):
        samples = rlnn.RLSASampler().sample_ising({"a": 1}, {("a", "b"): 1}, beta_range=(0.1, 4))
    assert (len(samples), samples.first.sample) == (1, {"a": -1, "b": 1})


def test_without_dimod_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "dimod", None)
    monkeypatch.delitem(sys.modules, "rlnn.solving.dimod_sampler")
    with pytest.raises(ImportError, match="pip install dimod"):
        importlib.import_module("rlnn.solving.dimod_sampler")


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_with_a_time_limit_the_reads_are_the_best_distinct_states(vartype):
    model = dimod.generators.gnp_random_bqm("abcdefghij", 0.5, vartype, random_state=0)
    samples = rlnn.RLSASampler().sample(model, num_reads=6, time_limit=0.5)
    exact = np.sort(dimod.ExactSolver().sample(model).record.energy)
    assert samples.record.energy == pytest.approx(exact[:6])
    assert (samples.vartype, samples.info["method"]) == (model.vartype, "auto")


@pytest.mark.parametrize("biases", [{}, {"a": 1}])
def test_reads_repeat_where_there_are_too_few_states(biases):
    samples = rlnn.RLSASampler().sample_ising(biases, {}, num_reads=5, time_limit=0.1)
    assert samples.record.energy.tolist() == ([-1, 1, -1, 1, -1] if biases else [0] * 5)


def test_a_timed_search_starts_from_the_best_initial_state():
    model = dimod.generators.ran_r(1, 300, seed=0)
    sampler = rlnn.RLSASampler()
    good = sampler.sample(model, num_reads=4, seed=0)
    again = sampler.sample(model, initial_states=good, time_limit=1e-4)
    assert (len(again), again.first.energy <= good.first.energy) == (4, True)


@pytest.mark.parametrize("method", ["rlnn", "specialized"])
def test_a_checkpoint_gives_the_reads(method):
    from rlnn.training.specialize.module import RuleModule

    trained = rlnn.RLNNModule("qubo") if method == "rlnn" else RuleModule("qubo", time_limit=0.05)
    model = dimod.generators.ran_r(1, 30, seed=0)
    samples = rlnn.RLSASampler().sample(model, num_reads=4, checkpoint=trained, seed=0)
    assert (samples.info["method"], len(samples.aggregate())) == (method, 4)
    assert samples.first.energy < 0
