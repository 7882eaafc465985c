"""The errors and phrases that the readers share."""

from collections.abc import Iterator
from contextlib import contextmanager

from rlnn.base.errors import InputError
from rlnn.formats import STANDARD_INPUT


@contextmanager
def naming(path: str) -> Iterator[str]:
    """Raise any failure to read as an `InputError` that begins with the file's name."""
    name = "standard input" if path == STANDARD_INPUT else path
    try:
        yield name
    except (InputError, OSError) as error:
        raise InputError(f"{name}: {getattr(error, 'strerror', None) or error}") from None
    except MemoryError:
        raise InputError(f"{name}: there is not enough memory to read it") from None


def fault(text: bytes, offset: int, message: str) -> InputError:
    """An error that names the line on which `offset` lies."""
    line = text.count(b"\n", 0, offset) + 1
    return InputError(f"line {line}: {message}")


def cut_short(promised: int, found: int, things: str) -> InputError:
    return InputError(
        f"the file is cut short: its header gives {promised:,} {things}, and it has {found:,}"
    )


def require_edges(promised: int, rows: int) -> None:
    """Half of the header's count is accepted, since published files count each edge twice."""
    if rows < promised and 2 * rows != promised:
        raise cut_short(promised, rows, "edges")


def several(things: str, count: int | None = None) -> InputError:
    how_many = f" ({count:,})" if count else ""
    return InputError(f"the file holds several {things}{how_many}; give each a file of its own")


def ambiguous(seen: str, readings: dict[str, str]) -> InputError:
    """An error that lists what the file would mean under each --format in `readings`."""
    choices = ", or ".join(f"{what} (--format {name})" for name, what in readings.items())
    return InputError(f"{seen}, so this could be {choices}")


def other_problem(name: str, problem: str) -> InputError:
    return InputError(f"this looks like {name}, which is for --problem {problem} and not a graph")


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"
