"""Runs `predict`: checks everything on one process, and then starts the others."""

from collections.abc import Callable
from typing import Any

from lightning.pytorch import Trainer
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from rlnn.base.errors import InputError
from rlnn.base.run import Run
from rlnn.formats import STANDARD_INPUT
from rlnn.networks.stored import ANY_PROBLEM, read_stored
from rlnn.problems import BUILT_IN, find_problem
from rlnn.searches.rules.stored import holds_rules
from rlnn.solving.jobs import plan_jobs
from rlnn.solving.methods import choose_method
from rlnn.solving.options import Options
from rlnn.solving.prediction import SolveFiles
from rlnn.training.ranks import hardware
from rlnn.training.setup.launch import interruptible, quieten_lightning


def predict(
    files: list[str],
    checkpoint: str,
    problem: str | None,
    output: str | None,
    layout: dict[str, Any],
    report: Callable[[Any], None],
    **keywords: Any,
) -> int:
    """Returns how many files could not be solved. `layout` holds arguments of the Trainer."""
    if STANDARD_INPUT in files:
        raise InputError("predict reads files, since ranks cannot share standard input")
    jobs, shared_output = plan_jobs(files, None, output, None, [checkpoint])
    problem = problem or _stored_problem(checkpoint)
    keywords["checkpoint"] = checkpoint
    Run.checked(keywords.get("seed"), keywords.get("threads"))
    choose_method(None, Options.among(find_problem(problem), keywords))  # checks them only once

    quieten_lightning()
    trainer = _trainer(hardware(layout, cpu_only=holds_rules(read_stored(checkpoint))))
    module = SolveFiles(jobs, shared_output, report, problem=problem, **keywords)
    module.trainer = trainer
    try:
        with interruptible():
            trainer.predict(module, return_predictions=False)
    finally:
        module.save()
    # Lightning kills rank 0, perhaps before it has saved, if another rank exits with an error.
    if module.interrupted and trainer.is_global_zero:
        raise KeyboardInterrupt
    return module.faults


def _stored_problem(checkpoint: str) -> str:
    problem = read_stored(checkpoint).description["problem"]
    if problem == ANY_PROBLEM:
        raise InputError(f"{checkpoint} serves several problems; name one with --problem")
    if problem not in BUILT_IN:
        raise InputError(f"{checkpoint} was trained for {problem}; give its path as --problem")
    return problem


def _trainer(layout: dict[str, Any]) -> Trainer:
    try:
        return Trainer(**layout, barebones=True)
    except (MisconfigurationException, ValueError, TypeError) as error:
        raise InputError(" ".join(str(error).split())) from None
