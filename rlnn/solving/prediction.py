"""Solving many files through Lightning's predict loop: each file once, on one of the ranks."""

import signal
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from lightning.pytorch import LightningModule

from rlnn.base.errors import InputError
from rlnn.base.signals import on_interrupt, uninterrupted
from rlnn.base.threads import available_threads
from rlnn.solving.batch import solve_files
from rlnn.solving.jobs import Job
from rlnn.solving.solution_files import as_record, update_results
from rlnn.training.ranks import Batches, collect, share

# Ranks wait for one another only to send rank 0 their results, after this many files each.
FILES_BETWEEN_REPORTS = 16


class Outcome(NamedTuple):
    place: int
    #: What `solve --json` prints, or the file's error.
    record: dict[str, Any] | InputError


class SolveFiles(LightningModule):
    """Rank 0 passes each outcome to `report`, in the files' order, and saves `shared_output`."""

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
        self.interrupted = False
        self._all_have_stopped = False
        self._sigterm_handler = signal.getsignal(signal.SIGTERM)
        self._signals = ExitStack()

    def predict_dataloader(self) -> Batches:
        return share(self.trainer, range(len(self._jobs)), int)

    def on_predict_start(self) -> None:
        # Lightning's handler does not stop this loop, and its broadcast can hang the ranks.
        if signal.getsignal(signal.SIGTERM) is not self._sigterm_handler:
            signal.signal(signal.SIGTERM, self._sigterm_handler)
        self._signals.enter_context(on_interrupt(self._interrupt))

    def predict_step(self, place: int | None, batch_idx: int) -> None:
        if self._all_have_stopped:
            return
        if place is not None and not self.interrupted:
            self._solve(place)
        done, last = batch_idx + 1, self.trainer.num_predict_batches[0]
        is_due = self.trainer.world_size == 1 or done % FILES_BETWEEN_REPORTS == 0 or done == last
        if is_due or self.interrupted:
            outcomes, self._pending = collect(self._pending), []
            self._report_all(outcomes)
            self._all_have_stopped = any(collect([self.interrupted]))
            if self._all_have_stopped and not self.interrupted:
                self.interrupted = True
                signal.raise_signal(signal.SIGTERM)  # another rank got it, so exit as if all had

    def save(self) -> None:
        """Call this however the loop ended. Files not reached keep their earlier results."""
        with self._signals, uninterrupted():
            self._report_all(self._pending)
            if self._shared_output and self.records:
                inputs = {Path(job.file) for job in self._jobs}
                update_results(self._shared_output, self.records, inputs.__contains__)

    def _interrupt(self) -> None:
        """Stop this rank and, on rank 0, the processes that it started."""
        self.interrupted = True
        if not self._all_have_stopped and (launcher := self.trainer.strategy.launcher):
            launcher.kill(signal.SIGTERM)

    def _solve(self, place: int) -> None:
        job, threads = self._jobs[place], max(1, available_threads() // self.trainer.num_devices)
        keywords: Any = {"device": str(self.device), "threads": threads} | self._keywords
        try:
            [result] = solve_files(job.file, output=job.output, **keywords).values()
        except InputError as error:
            self._pending.append(Outcome(place, error))
        else:
            if not result.interrupted:
                self._pending.append(Outcome(place, as_record(job.file, result)))

    def _report_all(self, outcomes: list[Outcome]) -> None:
        for _, record in sorted(outcomes) if self.trainer.is_global_zero else ():
            if isinstance(record, InputError):
                self.faults += 1
            else:
                self.records.append(record)
            self._report(record)
