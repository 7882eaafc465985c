import math

import networkx as nx
import pytest
from lightning.pytorch import Trainer

import rlnn


def validated(module, graphs, **arguments):
    callbacks = [rlnn.SolveGraphs(**arguments)]
    trainer = Trainer(logger=False, enable_progress_bar=False, callbacks=callbacks)
    data = rlnn.RolloutDataModule({"validation": graphs})
    return trainer.validate(module, data, verbose=False)[0]


def test_an_infeasible_answer_lowers_the_score_and_leaves_it_finite():
    module = rlnn.RLNNModule("maxsat", steps=2)
    possible, impossible = {"hard": [[1]], "soft": [[-1]]}, {"hard": [[1], [-1]], "soft": [[2]]}
    alone, mixed = validated(module, [possible]), validated(module, [possible, impossible])
    assert (alone["val/feasible"], mixed["val/feasible"]) == (1, 0.5)
    assert -math.inf < mixed["val/score"] < alone["val/score"] == -1


def test_the_ratio_is_logged_when_the_objective_is_zero():
    module = rlnn.RLNNModule("coloring", colors=3, steps=2)
    logged = validated(module, [nx.path_graph(4)], rlsa={"chains": 2, "steps": 2})
    assert (logged["val/rlsa_objective"], logged["val/ratio_to_rlsa"]) == (0, 1)


def test_a_subclass_of_coloring_needs_its_colours_too():
    from rlnn.problems.coloring import Coloring

    with pytest.raises(rlnn.InputError, match=r"model\.colors"):
        rlnn.RLNNModule(type("Timetable", (Coloring,), {}))
