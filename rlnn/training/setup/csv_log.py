"""The CSV log. Unlike Lightning's, it continues after a resume and survives a kill."""

import csv
import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from lightning.pytorch.loggers import Logger
from lightning.pytorch.utilities import rank_zero_only

from rlnn.base.storage import atomic_path
from rlnn.training.setup.run_folder import METRICS


class CSVLog(Logger):
    """Writes each row at once. Rows that an earlier run logged from `first_step` on are dropped."""

    def __init__(self, folder: Path, first_step: int = 0) -> None:
        self._path = folder / METRICS
        self._first_step = first_step
        self._columns: list[str] = []

    @property
    def name(self) -> str:
        return self._path.parent.name

    @property
    def version(self) -> str:
        return ""

    @property
    def save_dir(self) -> str:
        return str(self._path.parent)

    def log_hyperparams(self, params: Any, *args: Any, **kwargs: Any) -> None:
        """The folder's config.yaml holds them."""

    @rank_zero_only
    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        row = {"step": step, **metrics}
        if not self._columns:
            self._rewrite([*(r for r in self._rows() if int(r["step"]) < self._first_step), row])
        elif row.keys() - self._columns:
            self._rewrite([*self._rows(), row])
        else:
            with self._path.open("a", newline="", encoding="utf-8") as file:
                csv.DictWriter(file, self._columns).writerow(row)

    def _rows(self) -> Iterable[dict[str, Any]]:
        text = self._path.read_text(encoding="utf-8") if self._path.exists() else ""
        whole_lines = text[: text.rfind("\n") + 1]  # a full disk can cut the last one short
        return csv.DictReader(io.StringIO(whole_lines))

    def _rewrite(self, rows: list[dict[str, Any]]) -> None:
        self._columns = list(dict.fromkeys(column for row in rows for column in row))
        with (
            atomic_path(self._path) as draft,
            draft.open("w", newline="", encoding="utf-8") as file,
        ):
            writer = csv.DictWriter(file, self._columns)
            writer.writeheader()
            writer.writerows(rows)
