"""Solving many files through Lightning's predict loop: each file once, on one of the ranks."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from lightning.pytorch import LightningModule

from rlnn.base.errors import InputError
from rlnn.base.threads import available_threads
from rlnn.solving.batch import solve_files
from rlnn.solving.jobs import Job
from rlnn.solving.solution_files import as_record, update_results
from rlnn.training.ranks import Batches, collect, share

# Ranks wait for one another only to hand in their results, after this many files each.
FILES_BETWEEN_REPORTS = 16


class Outcome(NamedTuple):
    place: int
    #: What `solve --json` prints, or else why there is nothing to print.
    record: dict[str, Any] | InputError


class SolveFiles(LightningModule):
    """Rank 0 passes each outcome to `report`, in the files' order, and keeps `shared_output`."""

    def __init__(
        self,
        jobs: list[Job],
        shared_output: Path | None,
        report: Callable[[dict[str, Any] | InputError], None],
        **keywords: Any,
    ) -> None:
        super().__init__()
        self._jobs, self._shared_output = jobs, shared_output
        self._report, self._keywords = report, keywords
        self._pending: list[Outcome] = []
        self.records: list[dict[str, Any]] = []
        self.faults = 0

    def predict_dataloader(self) -> Batches:
        return share(self.trainer, range(len(self._jobs)), int)

    def predict_step(self, place: int | None, batch_idx: int) -> None:
        if place is not None:
            self._pending.append(Outcome(place, self._solve(self._jobs[place])))
        done, last = batch_idx + 1, self.trainer.num_predict_batches[0]
        if self.trainer.world_size == 1 or done % FILES_BETWEEN_REPORTS == 0 or done == last:
            outcomes, self._pending = collect(self._pending), []
            self._hand_in(outcomes)

    def save(self) -> None:
        """Call it however the loop ended. Earlier results on files not reached are kept."""
        self._hand_in(self._pending)
        if self._shared_output and self.records:
            inputs = {Path(job.file) for job in self._jobs}
            update_results(self._shared_output, self.records, inputs.__contains__)

    def _solve(self, job: Job) -> dict[str, Any] | InputError:
        threads = max(1, available_threads() // self.trainer.num_devices)
        keywords: Any = {"device": str(self.device), "threads": threads} | self._keywords
        try:
            [result] = solve_files(job.file, output=job.output, **keywords).values()
        except InputError as error:
            return error
        if result.interrupted:
            raise KeyboardInterrupt
        return as_record(job.file, result)

    def _hand_in(self, outcomes: list[Outcome]) -> None:
        for _, record in sorted(outcomes) if self.trainer.is_global_zero else ():
            if isinstance(record, InputError):
                self.faults += 1
            else:
                self.records.append(record)
            self._report(record)
