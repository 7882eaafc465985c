"""NumPy's .npy and .npz, and SciPy's sparse .npz. Nothing is unpickled."""

import io
import math
import zipfile
from typing import Any

import numpy as np
from scipy import sparse

from rlnn.base.errors import InputError
from rlnn.formats.errors import several
from rlnn.formats.listing import Listing
from rlnn.formats.plain import list_matrix
from rlnn.graphs.limits import require_bytes, require_size

_COMPRESSED = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}


def read(content: bytes) -> Listing:
    return list_matrix(read_array(content))


def read_array(content: bytes) -> Any:
    """A dense array, or a sparse one."""
    try:
        matrix = _from_archive(content) if content.startswith(b"PK") else _array(content)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, NumPy and SciPy raise many kinds of error
        reason = str(error).partition("\n")[0][:200]
        raise InputError(f"this NumPy file is cut short or damaged: {reason}") from None
    if matrix.ndim == 3 and matrix.shape[1] == matrix.shape[2]:
        raise several("matrices", len(matrix))
    return matrix


def _array(content: bytes) -> np.ndarray:
    """Unlike `np.load`, this does not allocate whatever size the header claims."""
    file, npy = io.BytesIO(content), np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, by_column, dtype = read_header(file)
    if dtype.kind not in "biufcSU":
        raise InputError("the array holds objects or records, not numbers; nothing is unpickled")
    values = np.frombuffer(content, dtype, math.prod(shape), file.tell())
    if content.startswith(npy.MAGIC_PREFIX, file.tell() + values.nbytes):
        raise several("arrays")
    return values.reshape(shape, order="F" if by_column else "C")


def _from_archive(content: bytes) -> Any:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        require_bytes(sum(member.file_size for member in archive.infolist()))
        names = [name.removesuffix(".npy") for name in archive.namelist()]
        if len(names) > 1 and not {"format", "shape", "data"} <= set(names):
            raise several(f"arrays, such as {names[0]!r} and {names[1]!r}")
        arrays = {}
        for name, member in zip(names, archive.infolist(), strict=True):
            with archive.open(member) as file:
                arrays[name] = _array(file.read(member.file_size))
    return arrays[names[0]] if len(names) == 1 else _sparse(arrays)


def _sparse(arrays: dict[str, np.ndarray]) -> Any:
    kind, shape = str(arrays["format"].astype(str)), tuple(arrays["shape"].tolist())
    require_size(max(shape))
    if kind == "dia":
        return sparse.dia_array((arrays["data"], arrays["offsets"]), shape)
    if kind == "coo":
        places = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        return sparse.coo_array((arrays["data"], tuple(places)), shape)
    matrix = _COMPRESSED[kind]((arrays["data"], arrays["indices"], arrays["indptr"]), shape)
    matrix.check_format(full_check=True)  # SciPy's loops trust the indices
    return matrix
