"""The shipped weights. A benchmark measures them; these tests catch a breakage."""

from importlib import resources

import numpy as np
import pytest

import rlnn
from rlnn.base.config_files import read_config
from rlnn.evaluation.tasks import TASKS, load_task
from rlnn.graphs.generators import generate
from rlnn.networks.exported import load_network


@pytest.mark.parametrize("name", TASKS)
def test_each_file_is_small_and_fits_its_task_and_recipe(name):
    task, model = load_task(name), load_network(name)
    assert len((resources.files("rlnn.checkpoints") / f"{name}.safetensors").read_bytes()) < 1e6
    assert model.problem == task.problem
    assert {key: getattr(model, key) for key in task.rlnn} == task.rlnn
    recipe = read_config(f"recipes/{name}")["model"]["network"]
    assert model.network.spec == recipe | {"instance_features": False}


@pytest.mark.parametrize("name", TASKS)
def test_each_network_nears_rlsa_without_help_from_the_decoder(name):
    task = load_task(name.replace("large", "small"))
    graph = generate(task.family, "validation", 1)
    rlsa = rlnn.solve(graph, task.problem, seed=0, **task.rlsa)
    network = rlnn.solve(graph, task.problem, checkpoint=name, chains=6, steps=80, seed=0)
    assert -network.energies[-1] >= (0.99 if task.problem == "maxcut" else 0.92) * rlsa.objective


@pytest.mark.parametrize("name", ["mis-rb-small", "clique-rb-small", "maxcut-ba-small"])
def test_a_network_copes_with_weights_and_a_density_that_it_never_saw(name):
    rng, problem = np.random.default_rng(0), load_task(name).problem
    ends = rng.integers(120, size=(2, 3000))
    graph = rlnn.Graph.from_edges(120, *ends, rng.normal(0, 1e6, 3000), rng.uniform(1e6, 2e6, 120))
    rlsa = rlnn.solve(graph, problem, chains=50, steps=1000, seed=0)
    network = rlnn.solve(graph, problem, checkpoint=name, seed=0)
    assert -network.energies[-1] >= 0.85 * rlsa.objective


@pytest.mark.parametrize(
    ("problem", "family"),
    [
        ("mis", "rb-small"),
        ("vertex-cover", "er-weighted"),
        ("clique", "er-mixed"),
        ("maxcut", "ba-small"),
        ("qubo", "spin-glass"),
    ],
)
def test_the_general_network_nears_rlsa_on_every_problem_without_the_decoder(problem, family):
    graph = generate(family, "validation", 1)
    rlsa = rlnn.solve(graph, problem, chains=50, steps=1000, seed=0)
    network = rlnn.solve(graph, problem, checkpoint="general", chains=8, steps=100, seed=0)
    assert network.energies[-1] <= 0.98 * rlsa.energies[-1] < 0


def test_the_general_network_has_its_configs_architecture_and_refuses_a_model():
    assert load_network("general").network.spec == read_config("general")["model"]["network"]
    with pytest.raises(rlnn.InputError, match="does not suit coloring"):
        rlnn.solve([(0, 1)], "coloring", checkpoint="general")
