"""Training on tours. Resuming, ranks and tracking are the same code as for any other problem."""

import csv

import numpy as np
import pytest
import torch
from lightning.pytorch import Trainer, seed_everything

import rlnn
from rlnn.cli import main
from rlnn.energies.tour import TourEnergy
from rlnn.networks.network import Network
from rlnn.problems import find_problem
from rlnn.training.sources import load_graphs

QUIET = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
BRIEF = [
    "--trainer.max_epochs=1",
    "--data.graphs_per_epoch=2",
    "--data.graphs_per_rollout=2",
    "--data.validation_graphs=2",
    "--data.updates_per_graph=1",
    "--data.steps=3",
    "--model.steps=2",
    "--rlsa.steps=2",
]


def points_of(family, split="train", seed=0):
    return [cities.points for cities in load_graphs(family, split, 2, seed, find_problem("tsp"))]


def test_each_generated_instance_repeats_and_differs_from_all_others():
    keys = [("uniform-30",), ("clustered-30",), ("uniform-30", "test"), ("uniform-30", "test", 1)]
    drawn = np.array([points_of(*key) for key in keys]).reshape(8, 30, 2)
    assert len(np.unique(drawn[:, 0, 0])) == 8
    assert np.array_equal(points_of("uniform-30"), drawn[:2])


def test_the_config_trains_on_a_folder_and_a_family_and_exports_a_network_that_solves(tmp_path):
    (folder := tmp_path / "cities").mkdir()
    for number, points in enumerate(np.random.default_rng(0).random((3, 12, 2))):
        np.savetxt(folder / f"{number}.csv", points, delimiter=",", header="x,y", comments="")
    where = f"--data.source=[{folder}, clustered-20]", f"--trainer.default_root_dir={tmp_path}/runs"
    assert main(["fit", "--config=tsp", *BRIEF, *where]) == 0
    [model] = tmp_path.glob("runs/*/model.safetensors")
    assert "val/clustered-20/ratio_to_rlsa" in (model.parent / "metrics.csv").read_text()
    result = rlnn.solve(folder / "0.csv", "tsp", checkpoint=model, steps=2)
    assert (len(set(result.solution)), result.settings["method"]) == (12, "rlnn")
    assert main(["export", str(model), f"--output={tmp_path}/model.onnx"]) != 0


def test_the_scores_learn_which_edges_are_in_short_tours():
    seed_everything(0)
    network = {"name": "edges", "layers": 1, "width": 16}
    module = rlnn.RLNNModule("tsp", network, learning_rate=0.01, regularization=0.5)
    sizes = {"train_graphs": 8, "validation_graphs": 0, "chains": 2, "steps": 15}
    data = rlnn.RolloutDataModule("uniform-60", batch_size=4, updates_per_graph=8, **sizes)
    [points, _] = points_of("uniform-60", "test")
    energy = TourEnergy(points).on("cpu", 2)
    tour = np.array(rlnn.solve(points, "tsp", chains=2, steps=30, seed=0, threads=1).solution)

    def share_found():
        """Of the edges of a short tour, the share that are among their city's two best scored."""
        best = module.network.prepare(energy).scores.topk(2).indices.numpy()
        return (best[tour] == np.roll(tour, 1)[:, None]).sum() / len(tour)

    before = share_found()
    Trainer(max_epochs=1, **QUIET).fit(module, data)
    assert share_found() > max(0.65, before + 0.1)


class Slope(Network):
    takes_tours = True

    def __init__(self):
        super().__init__()
        self.slope = torch.nn.Parameter(torch.zeros(()))

    def forward(self, energy, states, trace, time):
        return self.slope * (energy.drops(states) / energy.unit).clamp(min=-10) - 5


@pytest.mark.parametrize("loss", ["erdos", "rloo"])
def test_an_own_network_learns_to_go_downhill_by_the_length_alone(loss):
    seed_everything(0)
    module = rlnn.RLNNModule("tsp", Slope(), loss, regularization=0, learning_rate=0.1)
    sizes = {"train_graphs": 2, "validation_graphs": 0, "graphs_per_rollout": 2, "steps": 2}
    data = rlnn.RolloutDataModule("uniform-15", chains=2, batch_size=2, **sizes)
    Trainer(max_epochs=1, **QUIET).fit(module, data)
    assert module.network.slope > 0.2


@pytest.mark.parametrize(
    ("problem", "network", "message"),
    [("tsp", "guided", "use the network edges"), ("mis", "edges", "does not suit mis")],
)
def test_a_network_for_another_kind_of_state_is_refused(problem, network, message):
    with pytest.raises(rlnn.InputError, match=message):
        rlnn.RLNNModule(problem, network)


def test_evaluate_compares_the_shipped_network_on_a_task(tmp_path):
    flags = "--count=1", "--steps=2", "--methods=greedy,rlsa,rlnn,annealing", "--threads=1"
    assert main(["evaluate", "--task=tsp-uniform-100", *flags, f"--output={tmp_path}"]) == 0
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert {row["method"] for row in rows} == {"greedy", "rlsa", "rlnn", "annealing"}
    assert all(7 < float(row["objective"]) == pytest.approx(float(row["energy"])) for row in rows)
