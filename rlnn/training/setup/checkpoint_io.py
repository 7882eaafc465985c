"""How Lightning writes and reads this project's .ckpt files."""

import io
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch.plugins.io import TorchCheckpointIO

from rlnn.base.config_files import Config
from rlnn.base.storage import atomic_path
from rlnn.networks.checkpoint import add_entry, read_checkpoint


class AtomicCheckpointIO(TorchCheckpointIO):
    """Adds the run's id and config, and writes atomically.

    Lightning writes to the temporary folder first, and a kill can interrupt the copy from there.
    """

    def __init__(self, run_id: str, config: Config) -> None:
        self._entry = {"run_id": run_id, "config": config}

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: str | Path, storage_options: Any = None
    ) -> None:
        add_entry(checkpoint, **self._entry)
        content = io.BytesIO()  # torch would report a full disk as an error of its archive writer
        torch.save(checkpoint, content)
        try:
            with atomic_path(Path(path)) as draft:
                draft.write_bytes(content.getbuffer())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None

    def load_checkpoint(self, path: str | Path, *args: Any, **kwargs: Any) -> dict[str, Any]:
        return read_checkpoint(Path(path))
