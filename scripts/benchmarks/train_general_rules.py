"""Trains the general rules that the automatic mode races, on generated graphs alone.

    python scripts/benchmarks/train_general_rules.py [NAME ...]

Each takes about a CPU minute, and replaces its entry in rlnn/searches/rules/general.json.
"""

import argparse
import json
import re
from typing import NamedTuple

import lightning
import numpy as np
import torch
from families import draw
from rlnn.callbacks.rules import CompareRules

from rlnn.problems import PROBLEMS
from rlnn.searches.population.sweeper import Sweeper
from rlnn.searches.rules.classes import Traits
from rlnn.searches.rules.rule import GENERAL_RULES, KINDS, MEMORY_TERMS, TERMS
from rlnn.searches.table import annealer_for
from rlnn.training.specialize.data import GraphDataModule
from rlnn.training.specialize.module import RuleModule


class Mix(NamedTuple):
    problem: str
    families: str
    #: An earlier rule to start from. From the plain one, only odd degrees lead to momentum.
    start: str | None = None
    steps: int = 500
    #: Whether to keep the terms with memory. On some families they gain less than their time costs.
    memory: bool = True


MIXES = {
    "dense": Mix("maxcut", "er-20 er-40 regular-24 er-30-signs", "odd", steps=400),
    "odd": Mix("maxcut", "regular-3 regular-5 regular-7"),
    "random": Mix("maxcut", "er-4 er-6 er-10 er-8-signs", memory=False),
    "hubs": Mix("maxcut", "ba-4 ba-10 powerlaw-6 powerlaw-12 clustered-8", memory=False),
    "even": Mix("maxcut", "regular-4 regular-6 regular-10 smallworld-6", steps=300),
    "lattices": Mix("maxcut", "torus-4-signs torus-4-signs torus-6-signs geometric-6", steps=400),
    "weights": Mix("maxcut", "er-6-normal regular-4-normal torus-4-normal er-16-normal", "odd"),
    "sets": Mix("mis", "er-8 er-14 regular-4 regular-6 regular-10 smallworld-10"),
    "sets with hubs": Mix("mis", "ba-12 ba-24 powerlaw-20 clustered-24", "sets", steps=300),
    "crowded sets": Mix("mis", "er-30 regular-24 er-40", steps=400),
    "weighted sets": Mix("mis", "er-8-weighted regular-6-weighted ba-16-weighted er-24-weighted"),
    "medium sets": Mix("mis", "er-20 er-24 regular-24", "crowded sets", steps=0, memory=False),
}
NODES, GRAPHS_EACH = 800, 4
# Sets the length of a trial: 400 to 600 sweeps.
TIME_LIMIT = 0.1
QUIET = "logger", "enable_checkpointing", "enable_progress_bar", "enable_model_summary"


class Validation(CompareRules):
    def on_train_end(self, *_: object) -> None:
        """The rules are measured together, by rules.py."""


def train(mix: Mix, earlier: dict) -> dict[str, np.ndarray]:
    starts = {
        kind: named[mix.start]["rule"] for kind, named in earlier.items() if mix.start in named
    }
    if not mix.steps:
        return {kind: np.array(rule) for kind, rule in starts.items()}
    families = mix.families.split()
    seeds = {"train": range(GRAPHS_EACH), "validation": [100], "test": [101]}
    source = {
        split: [draw(family, NODES, seed) for seed in some for family in families]
        for split, some in seeds.items()
    }
    module = RuleModule(mix.problem, time_limit=TIME_LIMIT, from_plain=True)
    module.start[:, 0, TERMS.index("decay")] = 1e-6  # so that the terms with memory are trained
    module.learned.data.copy_(module.start)
    for kind, rule in starts.items():
        module.learned.data[KINDS.index(kind)] = torch.tensor(rule)
    options = dict.fromkeys(QUIET, False) | {"accelerator": "cpu", "max_steps": mix.steps}
    trainer = lightning.Trainer(callbacks=Validation(), **options)
    trainer.fit(module, GraphDataModule(source, validation_graphs=len(families)))
    print(f"{mix.families}: {module.best_gain:.3%} below the plain rule on validation graphs")
    return dict(module.as_rules().by_kind)


def mean_traits(mix: Mix) -> dict[str, float]:
    graphs = (draw(family, NODES, 0) for family in mix.families.split())
    sweepers = (annealer_for(PROBLEMS[mix.problem](graph).energy, 1) for graph in graphs)
    means = np.mean([one.traits for one in sweepers if isinstance(one, Sweeper)], axis=0)
    return dict(zip(Traits._fields, means.round(2).tolist(), strict=True))


def save(kinds: dict) -> None:
    one_row_a_line = re.sub(r"(?<=[\d,\[])\s+(?=[-\d\]])", " ", json.dumps(kinds, indent=2))
    GENERAL_RULES.write_text(one_row_a_line + "\n")


def has_start(name: str) -> bool:
    return MIXES[name].start is not None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=sorted(MIXES, key=has_start))
    for name in parser.parse_args().names:
        kinds = json.loads(GENERAL_RULES.read_text())
        for kind, rule in train(MIXES[name], kinds).items():
            rule = np.where(MEMORY_TERMS & (not MIXES[name].memory), 0, rule)
            entry = {"traits": mean_traits(MIXES[name]), "rule": rule.round(3).tolist()}
            kinds.setdefault(kind, {})[name] = entry
        save(kinds)


if __name__ == "__main__":
    main()
