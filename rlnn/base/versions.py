"""The versions of the files that rlnn writes. Every older version must keep opening."""

from rlnn.base.errors import InputError

CONFIG_FORMAT = 1
CHECKPOINT_FORMAT = 1
MODEL_FORMAT = 1
#: The JSON of `solve`, the results.csv of `evaluate`, and the study of `tune`.
RESULT_FORMAT = 1
EVALUATION_FORMAT = 1
STUDY_FORMAT = 1
#: The calls that `fit --config black-box` has made.
CALLS_FORMAT = 1


def require_format(source: object, version: object, newest: int) -> None:
    if version not in range(1, newest + 1):
        raise InputError(
            f"{source} has format version {version!r}, but this rlnn reads none newer than "
            f"{newest}; upgrade rlnn"
        )
