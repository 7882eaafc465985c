"""Random search over a sampler's settings, as an Optuna study that can be continued.

For RLSA it is the paper's search over τ₀ and d.
"""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.study import StudyDirection
from optuna.trial import TrialState

from rlnn.base.errors import InputError, require_above, require_choice, require_count
from rlnn.base.progress import progress
from rlnn.base.versions import STUDY_FORMAT, require_format
from rlnn.evaluation.contenders import sampler_contender
from rlnn.evaluation.resuming import digest, first_change, own_log
from rlnn.evaluation.suites import Suite, fingerprint, seed_for
from rlnn.formats.folders import mixing_key
from rlnn.samplers import find_sampler

STUDY_NAME = "rlsa"
RLSA_RANGES = {"temperature": [0.001, 10.0], "flips": [2, 100]}
#: By default, another sampler's argument is searched up to this factor from its default value.
RANGE_FACTOR = 5


@dataclass(frozen=True)
class Search:
    #: The keywords of `rlnn.solve` that the search starts from.
    start: Mapping[str, Any]
    #: Each range includes its ends. It is on a log scale if it is positive, and of integers if its
    #: ends are.
    ranges: Mapping[str, Sequence[float]]
    seed: int

    @classmethod
    def around(
        cls, start: Mapping[str, Any], given: Mapping[str, Sequence[float]], seed: int
    ) -> Self:
        """For RLSA, the `given` ranges replace the paper's. For others, they are all that vary."""
        is_rlsa = "method" not in start
        usual: Mapping[str, Any] = RLSA_RANGES if is_rlsa else _usual_ranges(start)
        ranges = {name: ends for name, ends in usual.items() if ends and (is_rlsa or not given)}
        for name, (low, high) in given.items():
            require_choice("setting to tune", name, usual)
            is_whole = usual[name] and isinstance(usual[name][0], int)
            kind = int if is_whole and low % 1 == high % 1 == 0 else float
            ranges[name] = [kind(low), kind(high)]
            for end in ranges[name]:
                require_above(f"{name}_range", end, 0 if is_rlsa else -np.inf)
                if is_whole:
                    require_count(f"{name}_range", end, least=0)
            if low > high:
                raise InputError(f"{name}_range must go from low to high, not from {low} to {high}")
        if not ranges:
            raise InputError(f"{start['method']} has nothing to tune; give --range NAME LOW HIGH")
        search = cls(start, ranges, seed)
        for corner in zip(*ranges.values(), strict=True):  # a constructor may refuse a value
            try:
                sampler_contender(search.settings(dict(zip(ranges, corner, strict=True))))
            except InputError as error:
                raise InputError(f"{error}; give a --range that it accepts") from None
        return search

    def settings(self, drawn: Mapping[str, Any]) -> dict[str, Any]:
        if "method" not in self.start:
            return {**self.start, **drawn}
        return {**self.start, "method_args": {**self.start["method_args"], **drawn}}

    def draw(self, study: optuna.Study, number: int) -> optuna.Trial:
        """Seeded by its number, so that a continued study draws what an unbroken one would."""
        seed = np.random.SeedSequence([self.seed, number]).generate_state(1)[0]
        study.sampler = optuna.samplers.RandomSampler(int(seed))
        return study.ask({name: _distribution(*ends) for name, ends in self.ranges.items()})


def _usual_ranges(start: Mapping[str, Any]) -> dict[str, list[float] | None]:
    """Each constructor argument's range, or None if it is given or has no numeric default."""
    sampler = find_sampler(start["method"], start["method_args"])
    ranges: dict[str, list[float] | None] = {}
    for name, parameter in inspect.signature(type(sampler)).parameters.items():
        usual, ranges[name] = parameter.default, None
        if (
            name not in start["method_args"]
            and type(usual) in (int, float)
            and 0 < abs(usual) < np.inf
        ):
            ranges[name] = sorted([usual / RANGE_FACTOR, float(usual * RANGE_FACTOR)])
            if isinstance(usual, int) and parameter.annotation not in (float, "float"):
                ranges[name] = sorted([-(-usual // RANGE_FACTOR), usual * RANGE_FACTOR])
    return ranges


def _distribution(low: Any, high: Any) -> BaseDistribution:
    return (IntDistribution if isinstance(low, int) else FloatDistribution)(low, high, log=low > 0)


def hold_out(suite: Suite, count: int) -> tuple[Suite, Suite]:
    """Two halves of at most `count` graphs: one to tune on, and one to report on."""
    if len(suite.graphs) < 2:
        raise InputError(f"{suite.name} needs two graphs or more, as some are held out")
    names = sorted(suite.graphs, key=mixing_key)
    tuning, held_out = ({n: suite.graphs[n] for n in names[first::2][:count]} for first in (0, 1))
    return replace(suite, graphs=tuning), replace(suite, graphs=held_out)


def objectives(suite: Suite, settings: Mapping[str, Any], seed: int, threads: int) -> np.ndarray:
    """The objective on each graph, or the worst if infeasible. All settings get the same seeds."""
    one = sampler_contender({**settings, "threads": threads})
    results = (one.run(suite, load(), seed_for(name, seed)) for name, load in suite.graphs.items())
    worst = -suite.sign * np.inf
    return np.array([result.objective if result.feasible else worst for result in results])


def tune(path: Path, suite: Suite, search: Search, trials: int, threads: int) -> dict[str, Any]:
    """The values of the trial with the best mean on `suite`, or none if the start is as good."""
    with _open_study(path, suite, search) as study:
        done = len(study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]))
        start = objectives(suite, search.start, search.seed, threads).mean()
        with progress(
            range(done, trials), suite.name, max(done, trials), initial=done, unit="trial"
        ) as bar:
            for number in bar:
                trial = search.draw(study, number)
                found = objectives(suite, search.settings(trial.params), search.seed, threads)
                study.tell(trial, found.mean())
                bar.set_postfix_str(f"start {start:.6g}, best {study.best_value:.6g}", False)
        return study.best_params if suite.sign * study.best_value > suite.sign * start else {}


@contextmanager
def _open_study(path: Path, suite: Suite, search: Search) -> Iterator[optuna.Study]:
    settings = {
        "problem": suite.problem.name,
        "maximize": suite.maximize,
        "count": len(suite.graphs),
        "graphs": digest(
            "".join(name + fingerprint(load()) for name, load in suite.graphs.items())
        ),
        **suite.identity,
        **search.start,
        **sampler_contender(search.start).identity,
        **{f"{name}_range": ends for name, ends in search.ranges.items()},
        "seed": search.seed,
    }
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with own_log(path, opening=b'{"op_code"') as lock:
        try:
            # Optuna's own lock file would outlive a killed process.
            storage = JournalStorage(JournalFileBackend(str(path), cast(Any, lock)))
        except (ValueError, LookupError):
            raise InputError(f"{path} is damaged; delete it to start again") from None
        direction = StudyDirection.MAXIMIZE if suite.maximize else StudyDirection.MINIMIZE
        study = optuna.create_study(
            storage=storage, study_name=STUDY_NAME, direction=direction, load_if_exists=True
        )
        for key, value in {"format_version": STUDY_FORMAT, "settings": settings}.items():
            if key not in study.user_attrs:
                study.set_user_attr(key, value)
        require_format(path, study.user_attrs["format_version"], STUDY_FORMAT)
        if change := first_change(study.user_attrs["settings"], settings):
            raise InputError(
                f"{path} was run with {change}; go back to that, or choose another --output"
            )
        yield study
