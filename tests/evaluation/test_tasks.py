import subprocess
import sys

import pytest

from rlnn.evaluation.tasks import TASKS, load_task

# From the paper's appendix: RLSA's τ₀, d and T, then β, RLNN's T and the number of test graphs.
PAPER = {
    "mis-rb-small": (0.01, 5, 300, 1.02, 100, 500),
    "mis-rb-large": (0.01, 5, 500, 1.02, 200, 500),
    "mis-er-small": (0.01, 20, 500, 1.001, 200, 128),
    "mis-er-large": (0.01, 20, 5000, 1.001, 800, 16),
    "clique-rb-small": (4, 2, 100, 1.02, 100, 500),
    "clique-rb-large": (4, 2, 500, 1.02, 200, 500),
    "maxcut-ba-small": (5, 20, 200, 1.02, 100, 500),
    "maxcut-ba-large": (5, 20, 500, 1.02, 200, 500),
}


@pytest.mark.parametrize("name", TASKS)
def test_tasks_have_the_papers_settings(name):
    temperature, flips, steps, penalty, rlnn_steps, test_graphs = PAPER[name]
    task = load_task(name)
    assert f"{task.problem}-{task.family}" == name
    rlsa = {"temperature": temperature, "flips": flips, "chains": 200, "steps": steps}
    assert task.rlsa == rlsa | {"penalty": penalty}
    assert task.rlnn == {"chains": 20, "steps": rlnn_steps, "penalty": penalty}
    assert len(task.graphs("test")) == test_graphs


def test_a_task_loads_from_any_directory_without_torch(tmp_path):
    code = "import sys, rlnn.evaluation.tasks; rlnn.evaluation.tasks.load_task('mis-rb-small')\n"
    code += "assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
