import numpy as np
import pytest

import rlnn
from rlnn.base.errors import InputError
from rlnn.evaluation.tasks import TASKS, load_task
from rlnn.solving.rlsa_config import read_rlsa_config, write_rlsa_config


def test_write_then_read(tmp_path):
    settings = {"flips": np.int64(3), "temperature": np.float64(1e-5)}
    write_rlsa_config(tmp_path / "tuned.yaml", settings | {"steps": None})
    assert read_rlsa_config(tmp_path / "tuned.yaml") == settings


@pytest.mark.parametrize("task", TASKS)
def test_a_task_gives_the_papers_settings(task):
    assert read_rlsa_config(task) == load_task(task).rlsa


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rlsa: {flip: 3}", "unknown rlsa key 'flip'"),
        ("rlsa: {chains: 0}", "chains must be"),
        ("rlsa: {penalty: 1}", "penalty must be"),
        ("flips: 3", "no `rlsa` section"),
        ("format_version: 2\nrlsa: {}", "upgrade rlnn"),
    ],
)
def test_a_faulty_config_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "tuned.yaml").write_text(text)
    with pytest.raises(InputError, match=f"tuned.yaml.*{message}"):
        read_rlsa_config(tmp_path / "tuned.yaml")


def test_solve_takes_a_config_which_its_keywords_override(tmp_path):
    write_rlsa_config(config := tmp_path / "tuned.yaml", {"chains": 3, "steps": 7, "flips": 2})
    settings = rlnn.solve([(0, 1), (1, 2)], "mis", config=config, flips=1).settings
    assert [settings[key] for key in ("method", "chains", "steps", "flips")] == ["rlsa", 3, 7, 1]
    assert (
        "steps" not in rlnn.solve([(0, 1), (1, 2)], "mis", config=config, time_limit=0.01).settings
    )
    for keywords in {"config": config, "checkpoint": "mis-rb-small"}, {"config": {"flips": 1}}:
        with pytest.raises(InputError, match="config"):
            rlnn.solve([(0, 1), (1, 2)], "mis", **keywords)
