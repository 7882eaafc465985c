"""The keywords of `rlnn.solve` that choose and set up its method, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from rlnn.base.errors import InputError, require_above, require_choice, require_count
from rlnn.problems import Problem
from rlnn.problems.posing import own_keywords, problem_keywords

ENGINES = ("compiled", "torch")
DEFAULT_TIME_LIMIT = 1.0
#: The budget of a black box, if the caller gives none.
DEFAULT_EVALUATIONS = 1000
#: The keywords that go to the reader of a file.
READING_KEYWORDS = ("format", "parallel_edges")
#: The settings that only RLSA has.
RLSA_KEYWORDS = ("flips", "temperature", "rule", "step_size")


def given(keywords: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """Those of the named keywords that are not None."""
    return {name: keywords[name] for name in names if keywords.get(name) is not None}


@dataclass(frozen=True)
class Options:
    """None stands for a keyword that was left out, which the method then chooses."""

    problem: type[Problem]
    #: The keywords of the problem's constructor.
    posing: Mapping[str, Any]
    method_args: Mapping[str, Any] | None
    time_limit: float | None
    work: float | None
    steps: int | None
    evaluations: int | None
    chains: int | None
    workers: int | None
    solutions: int | None
    flips: int | None
    temperature: float | None
    rule: str | None
    step_size: float | None
    #: A file, a task's name, or a live LightningModule.
    checkpoint: Any
    network: Any
    engine: str | None
    device: str

    @classmethod
    def among(cls, problem: type[Problem], keywords: Mapping[str, Any]) -> Self:
        own_keywords(problem, keywords)
        values = {field.name: keywords.get(field.name) for field in fields(cls)}
        device = "cpu" if values["device"] is None else str(values["device"])
        posing = problem_keywords(keywords)
        return cls(**values | {"problem": problem, "posing": posing, "device": device})  # type: ignore[arg-type]

    def __post_init__(self) -> None:
        for name, value in self.given("time_limit", "work").items():
            require_above(name, value)
        for exclusive in ("steps", "time_limit", "work"), ("evaluations", "work"):
            if len(names := list(self.given(*exclusive))) > 1:
                raise InputError(f"give {names[0]} or {names[1]}, not both")
        for name, value in self.given("steps", "evaluations", "chains", "workers").items():
            require_count(name, value, least=0 if name == "steps" else 1)
        if self.evaluations and self.chains and self.chains > self.evaluations:
            raise InputError(f"{self.chains} chains need at least {self.chains} evaluations")
        if not isinstance(self.method_args, Mapping | None):
            raise InputError(f"method_args must be a dict, not {self.method_args!r}")
        if self.engine is not None:
            require_choice("engine", self.engine, ENGINES)
        if self.network is not None and self.checkpoint is None:
            raise InputError(
                "network names the class of a checkpoint's network; give checkpoint too"
            )

    def given(self, *names: str) -> dict[str, Any]:
        return given({**vars(self), **self.posing}, names)

    @property
    def has_budget(self) -> bool:
        return bool(self.given("time_limit", "work", "steps", "evaluations"))

    def chains_or(self, default: int) -> int:
        return self.chains or min(default, self.evaluations or default)

    def affordable_steps(self, chains: int) -> int | None:
        """`steps`, cut to what `evaluations` allows if each chain is scored once for each step."""
        if self.evaluations is None:
            return self.steps
        affordable = self.evaluations // chains - 1  # the first states are scored too
        return affordable if self.steps is None else min(affordable, self.steps)

    def refuse(self, *names: str, message: str) -> None:
        """Raise `message`, with the keyword in place of {}, if any of these keywords is given."""
        for name in self.given(*names):
            raise InputError(message.replace("{}", name))
