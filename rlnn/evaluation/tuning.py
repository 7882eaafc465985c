"""The paper's random search over τ₀ and d, as an Optuna study that can be continued."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import optuna
from optuna.distributions import FloatDistribution, IntDistribution
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.study import StudyDirection
from optuna.trial import TrialState

from rlnn.base.errors import InputError, require_above, require_count
from rlnn.base.progress import progress
from rlnn.base.versions import STUDY_FORMAT, require_format
from rlnn.evaluation.contenders import Contender
from rlnn.evaluation.resuming import own_log, require_unchanged
from rlnn.evaluation.suites import Suite, fingerprint, seed_for
from rlnn.formats.folders import mixing_key

STUDY_NAME = "rlsa"


@dataclass(frozen=True)
class Search:
    """Both ranges are searched on a log scale, and include their ends."""

    temperature_range: list[float]
    flips_range: list[int]
    seed: int

    def __post_init__(self) -> None:
        for temperature, flips in zip(self.temperature_range, self.flips_range, strict=True):
            require_above("temperature_range", temperature)
            require_count("flips_range", flips)
        for name in "temperature_range", "flips_range":
            low, high = getattr(self, name)
            if low > high:
                raise InputError(f"{name} must go from low to high, not from {low} to {high}")

    def draw(self, study: optuna.Study, number: int) -> optuna.Trial:
        """Seeded by its number, so that a continued study draws what an unbroken one would."""
        seed = np.random.SeedSequence([self.seed, number]).generate_state(1)[0]
        study.sampler = optuna.samplers.RandomSampler(int(seed))
        (coldest, hottest), (fewest, most) = self.temperature_range, self.flips_range
        temperature = FloatDistribution(coldest, hottest, log=True)
        return study.ask({"temperature": temperature, "flips": IntDistribution(fewest, most, True)})


def hold_out(suite: Suite, count: int) -> tuple[Suite, Suite]:
    """Two halves of at most `count` graphs: one to tune on, and one to report on."""
    if len(suite.graphs) < 2:
        raise InputError(f"{suite.name} needs two graphs or more, as some are held out")
    names = sorted(suite.graphs, key=mixing_key)
    tuning, held_out = ({n: suite.graphs[n] for n in names[first::2][:count]} for first in (0, 1))
    return replace(suite, graphs=tuning), replace(suite, graphs=held_out)


def objectives(suite: Suite, settings: Mapping[str, Any], seed: int, threads: int) -> np.ndarray:
    """RLSA's objective on each graph, the worst if infeasible. All settings meet the same seeds."""
    rlsa = Contender("rlsa", {**settings, "threads": threads})
    results = (rlsa.run(suite, load(), seed_for(name, seed)) for name, load in suite.graphs.items())
    worst = -suite.sign * np.inf
    return np.array([result.objective if result.feasible else worst for result in results])


def tune(path: Path, suite: Suite, search: Search, trials: int, threads: int) -> dict[str, Any]:
    """The settings with the best mean on `suite`: a trial's, or else those that it starts from."""
    with _open_study(path, suite, search) as study:
        done = len(study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]))
        start = objectives(suite, suite.rlsa, search.seed, threads).mean()
        with progress(
            range(done, trials), suite.name, max(done, trials), initial=done, unit="trial"
        ) as bar:
            for number in bar:
                trial = search.draw(study, number)
                found = objectives(suite, {**suite.rlsa, **trial.params}, search.seed, threads)
                study.tell(trial, found.mean())
                bar.set_postfix_str(f"start {start:.6g}, best {study.best_value:.6g}", False)
        is_better = suite.sign * study.best_value > suite.sign * start
        return {**suite.rlsa, **(study.best_params if is_better else {})}


@contextmanager
def _open_study(path: Path, suite: Suite, search: Search) -> Iterator[optuna.Study]:
    graphs = "".join(name + fingerprint(load()) for name, load in suite.graphs.items())
    settings = {
        "problem": suite.problem.name,
        "maximize": suite.maximize,
        "count": len(suite.graphs),
        "graphs": f"sha256:{hashlib.sha256(graphs.encode()).hexdigest()[:16]}",
        **suite.own,
        **suite.rlsa,
        **asdict(search),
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
        require_unchanged(str(path), study.user_attrs["settings"], settings)
        yield study
