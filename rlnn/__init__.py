"""Regularized Langevin Dynamics for combinatorial optimisation."""

import logging
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rlnn.base.clock import off_the_clock
from rlnn.base.packages import is_installed, needing_packages

if TYPE_CHECKING:
    from rlnn.base.errors import InputError, InputWarning, ObjectiveError
    from rlnn.callbacks.validation import SolveGraphs
    from rlnn.energies.constrained.model import Model
    from rlnn.graphs.graph import Graph
    from rlnn.networks.network import Network
    from rlnn.problems import Energy, Problem
    from rlnn.problems.black_box import BlackBox
    from rlnn.problems.constrained import ConstrainedProblem
    from rlnn.samplers.sampler import Sampler
    from rlnn.solving.batch import solve_files
    from rlnn.solving.minimizing import minimize
    from rlnn.solving.result import Result
    from rlnn.solving.solver import solve
    from rlnn.training.black_box.data import BlackBoxDataModule
    from rlnn.training.black_box.module import BlackBoxModule
    from rlnn.training.data import RolloutDataModule
    from rlnn.training.module import RLNNModule

__version__ = "0.1.0"
__all__ = [
    "BlackBox",
    "BlackBoxDataModule",
    "BlackBoxModule",
    "ConstrainedProblem",
    "Energy",
    "Graph",
    "InputError",
    "InputWarning",
    "Model",
    "Network",
    "ObjectiveError",
    "Problem",
    "RLNNModule",
    "Result",
    "RolloutDataModule",
    "Sampler",
    "SolveGraphs",
    "minimize",
    "solve",
    "solve_files",
]

# Imported on first use, so that `--help` waits for neither NumPy nor Numba.
_HOMES = {
    "BlackBox": "rlnn.problems.black_box",
    "BlackBoxDataModule": "rlnn.training.black_box.data",
    "BlackBoxModule": "rlnn.training.black_box.module",
    "ConstrainedProblem": "rlnn.problems.constrained",
    "Energy": "rlnn.problems",
    "Graph": "rlnn.graphs.graph",
    "InputError": "rlnn.base.errors",
    "InputWarning": "rlnn.base.errors",
    "Model": "rlnn.energies.constrained.model",
    "Network": "rlnn.networks.network",
    "ObjectiveError": "rlnn.base.errors",
    "Problem": "rlnn.problems",
    "RLNNModule": "rlnn.training.module",
    "RLSASampler": "rlnn.solving.dimod_sampler",
    "Result": "rlnn.solving.result",
    "RolloutDataModule": "rlnn.training.data",
    "Sampler": "rlnn.samplers.sampler",
    "SolveGraphs": "rlnn.callbacks.validation",
    "minimize": "rlnn.solving.minimizing",
    "solve": "rlnn.solving.solver",
    "solve_files": "rlnn.solving.batch",
}

# So that `from rlnn import *` and `help(rlnn)` work in an install without torch.
if not is_installed("torch"):
    _NEED_TORCH = "rlnn.callbacks", "rlnn.networks", "rlnn.training"
    __all__ = [name for name in __all__ if not _HOMES[name].startswith(_NEED_TORCH)]

logging.getLogger(__name__).addHandler(logging.NullHandler())

# In a checkout callbacks/, configs/ and checkpoints/ stand beside the package, not in it.
_root = Path(__file__).resolve().parent.parent
if (_root / "pyproject.toml").is_file() and not (_root / "rlnn" / "callbacks").is_dir():
    __path__.append(str(_root))


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rlnn' has no attribute {name!r}")
    with off_the_clock(), needing_packages(f"rlnn.{name}"):
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
