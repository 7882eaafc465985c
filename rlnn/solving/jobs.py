"""Which files a batch reads and writes, settled before any search begins."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from rlnn.base.errors import InputError
from rlnn.formats import STANDARD_INPUT
from rlnn.formats.folders import expand
from rlnn.formats.graph_lines import split_name

FileName = str | os.PathLike
NAME = "{name}"
PLOT_SUFFIXES = (".png", ".svg", ".pdf")


class Job(NamedTuple):
    file: str
    initial: Path | None
    output: Path | None
    plot: Path | None


def plan_jobs(
    inputs: FileName | Iterable[FileName],
    initial: FileName | None,
    output: FileName | None,
    plot: FileName | None,
    protect: Iterable[object],
) -> tuple[list[Job], Path | None]:
    """A job for each input, and the JSON file that is to hold all their results, if any."""
    named = [os.fspath(one) for one in ([inputs] if isinstance(inputs, FileName) else inputs)]
    files = [file for name in named for file in expand(name)]
    output, shared = None if output is None else os.fspath(output), None
    if output and output.endswith(("/", os.sep)):
        raise InputError(f"--output names a file; for one in that folder, give {output}{NAME}.json")
    as_list = len(named) > 1 or files != named
    if output and as_list and NAME not in output and output.lower().endswith(".json"):
        output, shared = None, _path(output, "")
    if plot is not None and Path(plot).suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot must end in {', '.join(PLOT_SUFFIXES)}, not {os.fspath(plot)!r}")
    jobs = [Job(file, *(_path(path, file) for path in (initial, output, plot))) for file in files]

    read = [*(split_name(file)[0] for file in files if file != STANDARD_INPUT), *protect]
    targets = [shared, *(job.output for job in jobs), *(job.plot for job in jobs)]
    _check_targets(
        [target for target in targets if target],
        [Path(path) for path in read if path and isinstance(path, FileName)],
    )
    return jobs, shared


def _path(pattern: FileName | None, file: str) -> Path | None:
    name = "stdin" if file == STANDARD_INPUT else Path(file).name
    return None if pattern is None else Path(os.fspath(pattern).replace(NAME, name)).expanduser()


def _check_targets(targets: list[Path], inputs: list[Path]) -> None:
    protected = {_identity(path) for path in inputs}
    taken = set()
    for target in targets:
        identity = _identity(target)
        if identity in protected:
            raise InputError(f"{target} is an input, and will not be overwritten")
        if identity in taken:
            raise InputError(
                f"two results would be written to {target}; put {NAME} in the path and give "
                "inputs of different names, or collect the results in one .json file"
            )
        taken.add(identity)
        _require_writable(target)


def _identity(path: Path) -> object:
    """A key that is equal for all paths to one file, whatever links or letter case they use."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _require_writable(target: Path) -> None:
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise InputError(f"cannot write {target}: it is read-only, a folder or a device")
    folder = next(parent for parent in target.resolve().parents if parent.exists())
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
