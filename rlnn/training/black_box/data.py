"""The DataModule for a black box: it collects groups within the budget, and replays them."""

import os
import shutil
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from lightning.pytorch import LightningDataModule, Trainer
from lightning.pytorch.trainer.states import TrainerFn

from rlnn.base.errors import InputError, require_count
from rlnn.energies.black_box import key_of
from rlnn.graphs.datasets import LazyGraphs
from rlnn.problems import Problem
from rlnn.problems.black_box import energy_of
from rlnn.training.black_box.groups import Group, Instance, draw_groups, standard_gains
from rlnn.training.black_box.ledger import FILES, Ledger, OutOfCalls, instance_name
from rlnn.training.black_box.plan import Plan
from rlnn.training.loop_state import batches_done
from rlnn.training.ranks import Batches, collect
from rlnn.training.seeding import run_seed
from rlnn.training.sources import load_graphs, require_all_splits

#: Below 1, it makes the newer groups more likely to be replayed, which evens out their turns.
REPLAY_POWER = 0.7
#: The rounds may be this many times those of the plan.
MOST_EXTRA_ROUNDS = 2


class Example(NamedTuple):
    group: Group
    gains: np.ndarray


@dataclass
class _Replay:
    """One rank's data of one split."""

    #: The ledger's rounds that are not in use yet, and the number of those that are.
    recorded: deque[dict[str, Any]] = field(default_factory=deque)
    rounds: int = 0
    #: The distinct states of those rounds, with their graphs.
    seen: set[tuple[int, bytes]] = field(default_factory=set)
    examples: list[Example] = field(default_factory=list)
    #: Those whose energies are all equal. They serve only while there are no others.
    flat: list[Example] = field(default_factory=list)


class BlackBoxDataModule(LightningDataModule):
    """Each rank calls the objective on graphs of its own, and records the calls in the run folder.

    Args:
        source: A folder of graph files, a family, a list of graphs or a PyG dataset.
        evaluations: The most calls of the objective, on all ranks together: for training, for
            validation and for the closing comparison.
        workers: How many calls run at a time on each rank.
        batch_size: The groups in one update.
        train_graphs: How many training graphs to use at most.
        validation_graphs: How many validation graphs to use at most.
        test_graphs: How many held-out graphs to use at most, for the closing comparison.
    """

    ledger: Ledger
    plan: Plan

    def __init__(
        self,
        source: Any = None,
        evaluations: int = 40_000,
        workers: int = 1,
        batch_size: int = 8,
        train_graphs: int = 200,
        validation_graphs: int = 20,
        test_graphs: int = 8,
    ) -> None:
        super().__init__()
        self.save_hyperparameters(ignore="source", logger=False)
        for name, value in self.hparams.items():
            require_count(f"data.{name}", value)
        require_all_splits(source)
        self._source, self._earlier_folder = source, ""
        self._graphs: dict[str, LazyGraphs] = {}

    def graphs(self, split: str) -> LazyGraphs:
        if split not in self._graphs:
            count, problem = self.hparams[f"{split}_graphs"], self._module.problem
            self._graphs[split] = load_graphs(self._source, split, count, 0, problem)
        return self._graphs[split]

    def open_ledger(self) -> None:
        """All ranks call this together, once any checkpoint is loaded."""
        trainer, budget = self._trainer, self.hparams["evaluations"]
        is_fit, ranks = trainer.state.fn == TrainerFn.FITTING, trainer.world_size
        epochs = (trainer.max_epochs or 0) if is_fit else 1
        if epochs < 1:
            raise InputError("a black box's calls are spread over trainer.max_epochs, so give it")
        if len(self.graphs("train")) < ranks:
            raise InputError(f"each of the {ranks} ranks needs a training graph of its own")
        self.plan = Plan.of(budget, epochs, ranks, len(self.graphs("test")))
        self._folder = Path(trainer.log_dir or trainer.default_root_dir)
        if trainer.is_global_zero and is_fit and trainer.ckpt_path:
            self._copy_earlier_calls(Path(trainer.ckpt_path))
        trainer.strategy.barrier()
        self.ledger = Ledger(self._folder, trainer.global_rank)
        trainer.strategy.barrier()
        if not is_fit:  # `validate` and `test` have a budget of their own
            self.ledger.earlier = self.ledger.beginnings = 0
        elif self.ledger.earlier and not trainer.ckpt_path:
            raise InputError(
                f"{self._folder} holds the calls of an earlier run; continue that from its "
                "checkpoint, or give the Trainer another default_root_dir"
            )
        self.ledger.begin()
        self.ledger.limit = (self.calls_left() - self.plan.comparison_reserve) // ranks
        self._instances: dict[tuple[str, int], Instance] = {}
        self._replays = {split: _Replay() for split in ("train", "validation")}
        for entry in self.ledger.rounds:
            if entry["graph"] % ranks == trainer.global_rank:
                self._replays[entry["split"]].recorded.append(entry)

    def calls(self) -> int:
        """The calls so far. All ranks call this together."""
        return self.ledger.earlier + sum(collect([self.ledger.spent]))

    def calls_left(self) -> int:
        """All ranks call this together. A call for each worker of a stopped run counts as lost."""
        lost = self.ledger.beginnings * self.hparams["workers"]
        return self.hparams["evaluations"] - self.calls() - lost

    def pose(self, split: str, index: int) -> tuple[str, Problem]:
        """An instance's name, and a fresh problem on it whose calls go through the ledger."""
        problem = self._module.pose(self.graphs(split)[index])
        name = instance_name(problem.graph, self._module.hparams["problem_args"])
        energy_of(problem).paid = self.ledger.payments(name)
        return name, problem

    def train_dataloader(self) -> Batches:
        trainer, count = self._trainer, self.plan.updates_per_epoch

        def serve() -> Iterator[list[Example]]:
            for batch in range(batches_done(trainer), count):
                update = trainer.current_epoch * count + batch
                if not (examples := self._examples("train", self.plan.rounds_before(update))):
                    raise InputError("data.evaluations is spent, and no training data was recorded")
                rng = np.random.default_rng([run_seed(), trainer.global_rank, update])
                places = len(examples) * rng.random(self.hparams["batch_size"]) ** REPLAY_POWER
                yield [examples[int(place)] for place in places]

        return Batches(count, serve)

    def val_dataloader(self) -> Batches:
        """One batch. Its groups are collected once, as soon as the network has been updated."""

        def serve() -> Iterator[list[Example]]:
            is_early = self._trainer.state.fn == TrainerFn.FITTING and not self._trainer.global_step
            yield self._examples("validation", 0 if is_early else self.plan.validation_rounds)

        return Batches(1, serve)

    def test_dataloader(self) -> Batches:
        """The closing comparison is the test."""
        return Batches(1, lambda: iter([None]))

    def transfer_batch_to_device(self, batch: Any, device: torch.device, index: int) -> Any:
        return batch

    def state_dict(self) -> dict[str, Any]:
        return {"folder": os.path.relpath(self._folder)}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._earlier_folder = state_dict["folder"]

    @property
    def _trainer(self) -> Trainer:
        return cast(Trainer, self.trainer)

    @property
    def _module(self) -> Any:
        return self._trainer.lightning_module

    def _copy_earlier_calls(self, checkpoint: Path) -> None:
        for folder in checkpoint.parent, Path(self._earlier_folder):
            if files := list(folder.glob(FILES)):
                self._folder.mkdir(parents=True, exist_ok=True)
                for file in files if not folder.samefile(self._folder) else ():
                    shutil.copy(file, self._folder)
                return
        raise InputError(
            f"to continue from {checkpoint} without paying for its calls again, put its run's "
            f"{FILES} beside it"
        )

    def _examples(self, split: str, rounds: int) -> list[Example]:
        """Rounds are read from the ledger or, past its end, collected.

        A round with small groups or known states costs less, and further rounds make up for it.
        """
        replay, trainer = self._replays[split], self._trainer
        own = range(trainer.global_rank, len(self.graphs(split)), trainer.world_size)
        calls = (rounds - 1) * self.plan.calls_per_round
        while own and len(replay.seen) <= calls and replay.rounds < MOST_EXTRA_ROUNDS * rounds:
            with suppress(OutOfCalls):
                entry = replay.recorded.popleft() if replay.recorded else None
                self._replay(split, entry or self._collect(split, own[replay.rounds % len(own)]))
            replay.rounds += 1
        return replay.examples or replay.flat

    def _collect(self, split: str, index: int) -> dict[str, Any]:
        instance, network = self._instance(split, index), self._module.network
        rng = np.random.default_rng([run_seed(), index, self._replays[split].rounds, 1])
        with network.sampling():
            groups = draw_groups(network, instance, self.plan.groups_per_round, rng)
        on_workers = instance.box.caller.on_workers(self.hparams["workers"])
        with on_workers, torch.inference_mode(False), torch.enable_grad():
            instance.box.values(np.concatenate([group.neighbours() for group in groups]))
        entry = {"split": split, "graph": index, "instance": instance.name}
        self.ledger.write(entry := entry | {"groups": [group.as_entry() for group in groups]})
        return entry

    def _replay(self, split: str, entry: dict[str, Any]) -> None:
        is_there, replay = entry["graph"] < len(self.graphs(split)), self._replays[split]
        if not is_there or self._instance(split, entry["graph"]).name != entry["instance"]:
            raise InputError("the graphs or model.problem_args differ from the resumed run's")
        for stored in entry["groups"]:
            group = Group.from_entry(self._instance(split, entry["graph"]), stored)
            states = group.neighbours()
            replay.seen.update((entry["graph"], key_of(state)) for state in states)
            gains = standard_gains(group.instance.box.values(states))
            (replay.examples if gains.any() else replay.flat).append(Example(group, gains))

    def _instance(self, split: str, index: int) -> Instance:
        if (split, index) not in self._instances:
            name, problem = self.pose(split, index)
            box, prepared = energy_of(problem), self._module.network.prepare(problem.graph)
            if box.count_states() == 1:
                raise InputError(f"{split} graph {index} leaves no choice of nodes to learn from")
            self._instances[split, index] = Instance(name, box, prepared)
        return self._instances[split, index]
