"""Uses rlnn as if the packages that the light install leaves out were missing."""

import io
import pkgutil
import re
import sys
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from importlib import import_module
from pathlib import Path

HEAVY = "torch", "lightning", "torch_geometric", "torchmetrics", "wandb", "jsonargparse"
NEEDS = f"^[^\n]* needs ({'|'.join(HEAVY)}), which is not installed[^\n]*\n?$"
CKPT = Path(__file__).parent / "fixtures/format-1/last.ckpt"


class Hiding:
    def find_spec(self, name, *_):
        if name in HEAVY:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)


def use_the_library():
    import numpy as np
    import pytest

    import rlnn
    from rlnn.problems import BLACK_BOXES, BUILT_IN
    from rlnn.samplers.black_box import BLACK_BOX_SAMPLERS

    for layer in map(import_module, ("rlnn.formats", "rlnn.problems", "rlnn.searches")):
        for module in pkgutil.walk_packages(layer.__path__, f"{layer.__name__}."):
            import_module(module.name)
    ring, square = [(node, (node + 1) % 12) for node in range(12)], 1 - np.eye(4)
    instances = {
        "qap": (square, square),
        "qubo": square,
        "tsp": square,
        "maxsat": {"soft": [[1], [-1, 2]]},
        "set-cover": [[1, 2], [2, 3]],
        "program": {"c": [1, 2], "bounds": (0, 1)},
    }
    for problem in BUILT_IN:
        budget = {"evaluations": 5} if problem in BLACK_BOXES else {"work": 0.01}
        assert rlnn.solve(instances.get(problem, ring), problem, **budget).feasible
    for method in BLACK_BOX_SAMPLERS:
        assert rlnn.solve(ring, "critical-nodes", method=method, evaluations=9).solution
    for keywords in {"chains": 2}, {"checkpoint": "general"}:
        assert rlnn.solve(ring, "mis", steps=50, seed=0, **keywords).objective >= 5
    assert rlnn.minimize(lambda x: x @ np.array([1, -1, 1.0]), 3).solution == [1]
    assert all(getattr(rlnn, name) for name in rlnn.__all__)

    for_training = rlnn._HOMES.keys() - {*rlnn.__all__, "RLSASampler"}
    assert "RLNNModule" in for_training
    solve = partial(rlnn.solve, ring)
    for feature in (
        *(partial(getattr, rlnn, name) for name in for_training),
        partial(solve, "mis", method="isco"),
        partial(solve, "mis", engine="torch"),
        partial(solve, "mis", checkpoint=CKPT),
        partial(solve, "coloring", steps=5),
        partial(rlnn.minimize, sum, 3, method="rlsa"),
    ):
        with pytest.raises(rlnn.InputError, match=NEEDS) as raised:
            feature()
        assert isinstance(raised.value, ImportError)


def use_the_commands():
    from rlnn.cli import COMMANDS, main

    def run(line):
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as errors:
            try:
                status = main(line.split())
            except SystemExit as ended:
                status = ended.code
        return status, errors.getvalue()

    for command in COMMANDS:
        assert run(f"{command} --help") == (0, ""), command
    compared = "evaluate --task mis-rb-small --count 1 --steps 2 --chains 2 --output report"
    for line in (
        "generate rb-small --split test --count 2 --output .",
        "inspect test",
        "export general --output general.safetensors",
        "solve test --problem mis --checkpoint general.safetensors --steps 2",
        f"{compared} --methods rlnn",
    ):
        status, errors = run(line)
        assert status == 0, errors
    for line in (
        *(f"{command} --config quickstart" for command in ("fit", "validate", "test")),
        "predict test --problem mis --checkpoint general",
        "export general --output general.onnx",
        "solve test --problem mis --method isco",
        "tune --task mis-rb-small --count 1 --method isco --output tuned",
        f"{compared} --methods isco",
        f"{compared} --wandb",
    ):
        status, errors = run(line)
        assert status == 1, line
        assert re.match(NEEDS, errors), errors


if __name__ == "__main__":
    sys.meta_path.insert(0, Hiding())
    use_the_library()
    use_the_commands()
