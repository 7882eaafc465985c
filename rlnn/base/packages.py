"""The packages that the install `rlnn-solver` leaves out, and the error when one is needed."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from rlnn.base.errors import InputError

LEFT_OUT = ("torch", "lightning", "torch_geometric", "torchmetrics", "wandb", "jsonargparse")


class MissingPackageError(InputError, ImportError):
    """A feature needs a package that is not installed."""


@contextmanager
def needing_packages(feature: str) -> Iterator[None]:
    """Turn the failed import of a package in `LEFT_OUT` into one line that names `feature`."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (package := (error.name or "").partition(".")[0]) not in LEFT_OUT:
            raise
        raise MissingPackageError(
            f"{feature} needs {package}, which is not installed; "
            "for the full install, run `pip install .` in rlnn's checkout"
        ) from None


def is_installed(package: str) -> bool:
    """Find out without importing the package, which can take seconds."""
    try:
        return find_spec(package) is not None
    except ImportError:
        return False
    except ValueError:  # it was imported by other means, and has no spec
        return True
