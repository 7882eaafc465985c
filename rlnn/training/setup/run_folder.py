"""The folder that holds all of one run's files."""

import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import yaml

from rlnn.base.config_files import Config
from rlnn.base.storage import atomic_path, exclusive
from rlnn.base.versions import CONFIG_FORMAT

CONFIG = "config.yaml"
METRICS = "metrics.csv"
LAST = "last.ckpt"
BEST = "best.ckpt"
MODEL = "model.safetensors"


@dataclass(frozen=True)
class RunFolder:
    """`id` is also the run's id on W&B."""

    path: Path
    id: str

    @classmethod
    def new(cls, root: Path, label: str) -> Self:
        run_id = secrets.token_hex(4)
        label = re.sub(r"[^\w.-]+", "-", label)[:60]
        return cls(root / f"{label}-{time.strftime('%Y%m%d-%H%M%S')}-{run_id}", run_id)

    @contextmanager
    def occupy(self, config: Config) -> Iterator[None]:
        """Make the folder, keep other processes out of it, and record the config."""
        with exclusive(self.path / ".lock", f"another process is still running in {self.path}"):
            for leftover in self.path.glob(".*.partial"):
                leftover.unlink()
            content = {"format_version": CONFIG_FORMAT, **config}
            with atomic_path(self.path / CONFIG) as draft:
                draft.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
            yield


def is_last_of_a_run(checkpoint: Path) -> bool:
    return checkpoint.name == LAST and checkpoint.with_name(CONFIG).is_file()
