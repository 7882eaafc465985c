"""Short real training runs, judged by the validation callback."""

import numpy as np
import pytest
import torch
from lightning.pytorch import Trainer, seed_everything
from rlnn.callbacks.validation import SolveGraphs

import rlnn
from rlnn.base.run import Run
from rlnn.formats.folders import load_split
from rlnn.samplers.loop import sample
from rlnn.samplers.rlnn import RLNN
from rlnn.training.data import RolloutDataModule
from rlnn.training.module import RLNNModule

RLSA = {"chains": 4, "steps": 50, "flips": 5, "temperature": 0.01}
GUIDED = {"network": {"name": "guided", "layers": 2}, "regularization": 0, "temperature": 0.15}
GCN = {"network": {"name": "gcn", "layers": 2, "width": 16}, "flips": 20, "regularization": 0.1}


def set_up(problem, source, rlsa=None, epochs=1, precision="32-true", **model):
    seed_everything(0, verbose=False)
    module = RLNNModule(problem, learning_rate=0.01, chains=4, steps=20, **model)
    sizes = {"train_graphs": 8, "validation_graphs": 6, "test_graphs": 2}
    data = RolloutDataModule(source, graphs_per_rollout=1, chains=4, steps=20, **sizes)
    trainer = Trainer(
        accelerator="cpu",
        precision=precision,
        max_epochs=epochs,
        check_val_every_n_epoch=epochs,
        gradient_clip_val=1,
        callbacks=[SolveGraphs(rlsa)],
        num_sanity_val_steps=0,
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
    )
    return trainer, module, data


@pytest.mark.parametrize(
    ("problem", "source", "gain", "settings"),
    [
        ("mis", "rb-small", 1.05, GUIDED | {"novelty": 0.4, "cosine_decay": True}),
        ("maxcut", "ba-small", 1.01, GUIDED | {"precision": "bf16-mixed"}),
        ("mis", "rb-small", 1.02, GUIDED | {"loss": "reinforce", "novelty": 0.4}),
    ],
)
def test_training_beats_the_untrained_network(problem, source, gain, settings):
    trainer, module, data = set_up(problem, source, epochs=8, **settings)
    [before] = trainer.validate(module, datamodule=data, verbose=False)
    trainer.fit(module, datamodule=data)
    assert trainer.callback_metrics["val/score"] > gain * before["val/score"]


def test_the_papers_gcn_learns_to_descend_by_d_flips_a_step():
    trainer, module, data = set_up("maxcut", "ba-small", epochs=10, cosine_decay=True, **GCN)
    problem = module.pose(load_split("ba-small", "validation", 1)[0])

    def lowest_energy():
        return sample(RLNN(module.network), module.energy_of([problem]), 4, 50, Run(0, 1)).energies[
            -1
        ]

    before = lowest_energy()
    trainer.fit(module, datamodule=data)
    assert lowest_energy() < 1.02 * before < 0
    assert trainer.callback_metrics["val/flips_per_step"] == pytest.approx(20, abs=6)


@pytest.mark.parametrize(("stage", "split"), [("val", "validation"), ("test", "test")])
def test_the_callback_logs_what_solving_each_graph_gives(stage, split):
    trainer, module, data = set_up("vertex-cover", "rb-small", RLSA, **GUIDED)
    score = trainer.validate if stage == "val" else trainer.test
    [logged] = score(module, datamodule=data, verbose=False)

    found, reference = [], []
    for seed, graph in enumerate(load_split("rb-small", split, data.hparams[f"{split}_graphs"])):
        problem = module.pose(graph)
        samples = sample(RLNN(module.network), module.energy_of([problem]), 4, 20, Run(seed, 1))
        found.append(problem.objective(problem.decode(samples.states)))
        reference.append(rlnn.solve(graph, "vertex-cover", seed=seed, **RLSA).objective)

    assert logged[f"{stage}/objective"] == pytest.approx(np.mean(found))
    assert logged[f"{stage}/score"] == pytest.approx(-np.mean(found))
    assert logged[f"{stage}/ratio_to_rlsa"] == pytest.approx(sum(found) / sum(reference))
    assert logged[f"{stage}/seconds_per_graph"] > 0


@pytest.mark.parametrize("maximize", [False, True])
def test_a_qubo_with_large_weights_trains_in_either_direction(tmp_path, maximize):
    rng = np.random.default_rng(0)
    for number in range(10):
        rows = [f"{i} {j} {rng.integers(-999, 999)}" for i in range(1, 13) for j in range(i, 13)]
        (tmp_path / f"{number}.sparse").write_text("\n".join([f"12 {len(rows)}", *rows]))
    trainer, module, data = set_up("qubo", str(tmp_path), maximize=maximize, **GUIDED)
    trainer.fit(module, datamodule=data)

    [graph] = load_split(tmp_path, "validation", None, quadratic=True)
    best = rlnn.solve(graph, "qubo", maximize=maximize, steps=200, chains=20, seed=0).objective
    assert trainer.callback_metrics["val/objective"] == best
    assert trainer.callback_metrics["val/score"] == abs(best)
    assert all(torch.isfinite(weight).all() for weight in module.parameters())
