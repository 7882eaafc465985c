"""What a short training gains, on test graphs. Seconds are those of one CPU thread.

python scripts/benchmarks/learning.py defaults [TASK ...]       PyG's networks with no settings
python scripts/benchmarks/learning.py fine_tuning [FAMILY ...]  from `general`, and from scratch
"""

import argparse
import time
from collections.abc import Callable, Iterator
from typing import Any

import lightning
import networkx as nx
import numpy as np
import torch
import torch_geometric.nn

import rlnn
from rlnn.base.config_files import read_config
from rlnn.evaluation.metrics import ratio_of_means
from rlnn.evaluation.tasks import load_task
from rlnn.networks.architectures import build_network
from rlnn.networks.exported import load_network
from rlnn.training.setup.launch import quieten_lightning

TASKS = "mis-rb-small", "maxcut-ba-small"
NETWORKS = "GIN", "GCN", "GraphSAGE"
TEST_GRAPHS, TRAIN_GRAPHS = 20, 100
#: Families that `general` never saw: (problem, a graph for each seed).
FAMILIES: dict[str, tuple[str, Callable[[int], nx.Graph]]] = {
    "regular": ("mis", lambda seed: nx.random_regular_graph(5, 400, seed)),
    "geometric": ("mis", lambda seed: nx.random_geometric_graph(400, 0.1, seed=seed)),
    "small-world": ("maxcut", lambda seed: nx.watts_strogatz_graph(400, 6, 0.2, seed)),
}


class CpuLimit(lightning.Callback):
    """Ends training after `seconds`. With `decay`, the learning rate falls to 0 by then."""

    def __init__(self, seconds: float, decay: bool) -> None:
        self.seconds, self.decay, self.started = seconds, decay, time.process_time()

    def on_train_batch_end(self, trainer: lightning.Trainer, module: Any, *_: Any) -> None:
        left = 1 - (time.process_time() - self.started) / self.seconds
        trainer.should_stop = left <= 0
        if self.decay:
            trainer.optimizers[0].param_groups[0]["lr"] = module.hparams.learning_rate * left


def train(module: rlnn.RLNNModule, data: Any, seconds: float, decay: bool = False) -> int:
    quiet = dict.fromkeys(("logger", "enable_checkpointing", "enable_progress_bar"), False)
    limit = CpuLimit(seconds, decay)
    trainer = lightning.Trainer(
        max_epochs=-1, limit_val_batches=0, callbacks=[limit], enable_model_summary=False, **quiet
    )
    trainer.fit(module, data)
    return trainer.global_step


def scorer(problem: str, graphs: list[Any], **reference: Any) -> Callable[..., str]:
    """Makes the function that gives a method's mean objective as a ratio to the reference's."""

    def objectives(**keywords: Any) -> np.ndarray:
        runs = (rlnn.solve(graph, problem, seed=0, threads=1, **keywords) for graph in graphs)
        return np.array([run.objective for run in runs])

    theirs = objectives(**reference)
    return lambda **keywords: "{:.4f} ± {:.4f}".format(
        *ratio_of_means(objectives(**keywords), theirs)
    )


def defaults(name: str, seconds: float) -> Iterator[list[Any]]:
    """task | network | updates | untrained | trained"""
    task = load_task(name)
    score = scorer(task.problem, list(task.graphs("test", TEST_GRAPHS)), **task.rlsa)
    yield [name, "RLSA with 20 chains of 100 steps", 0, score(chains=20, steps=100), ""]
    for network in NETWORKS:
        lightning.seed_everything(0, verbose=False)
        plain = getattr(torch_geometric.nn, network)(-1, 32, 3, 1)
        module = rlnn.RLNNModule(task.problem, plain, learning_rate=2e-3)
        before = score(checkpoint=module)
        updates = train(module, rlnn.RolloutDataModule(task.family), seconds)
        yield [name, network, updates, before, score(checkpoint=module)]


def fine_tuning(name: str, seconds: float) -> Iterator[list[Any]]:
    """family | RLSA with the same chains and steps | general | fine-tuned | from scratch"""
    problem, make = FAMILIES[name]
    graphs = [make(seed) for seed in range(TRAIN_GRAPHS + TEST_GRAPHS)]
    score = scorer(problem, graphs[TRAIN_GRAPHS:], chains=200, steps=2000)
    config, budget = read_config("general"), {"chains": 4, "steps": 100}
    terms = {
        key: config["model"][key]
        for key in ("regularization", "temperature", "novelty", "final_novelty")
    }
    terms |= config["model"]["by_source"].get(f"{problem}:ba-small", {})
    sizes = {
        key: config["data"][key] for key in ("chains", "steps", "batch_size", "updates_per_graph")
    }
    row = [name, score(**budget), score(checkpoint="general", **budget)]
    general = load_network("general")
    lightning.seed_everything(0, verbose=False)
    for network, rate in (general.network, 0.003), (build_network(general.network.spec), 0.01):
        module = rlnn.RLNNModule(
            problem, network.train(), learning_rate=rate, gradient_clip=1, **terms
        )
        data = rlnn.RolloutDataModule({"train": graphs[:TRAIN_GRAPHS]}, **sizes)
        train(module, data, seconds, decay=True)
        row.append(score(checkpoint=module, **budget))
    yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(required=True)
    for table, names in (defaults, TASKS), (fine_tuning, FAMILIES):
        command = commands.add_parser(table.__name__)
        command.add_argument("names", nargs="*", default=names)
        command.add_argument("--seconds", type=float, default=60)
        command.set_defaults(table=table)
    options = parser.parse_args()
    torch.set_num_threads(1)
    quieten_lightning()
    print(f"| {options.table.__doc__} |")
    for name in options.names:
        for cells in options.table(name, options.seconds):
            print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
