import errno
import gc
import importlib
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import rlnn
from rlnn.simd import compiling, sources
from rlnn.simd.compiling import inline, kernel, lean_kernel

#: For tests of the shortcuts, and those that patch Numba's internals.
needs_known_numba = pytest.mark.skipif(
    not numba.__version__.startswith(compiling.TESTED_NUMBAS), reason="an untested Numba"
)


def double(number):
    return 2 * number


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))


def hits_of_a_fresh_kernel():
    compiled = kernel(double)
    assert compiled(2) == 4
    return compiled.stats.cache_hits.total()


@needs_known_numba
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_written_again(suffix, tmp_path):
    assert [hits_of_a_fresh_kernel(), hits_of_a_fresh_kernel()] == [0, 1]
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:40])
    assert [hits_of_a_fresh_kernel(), hits_of_a_fresh_kernel()] == [0, 1]


@needs_known_numba
def test_code_for_other_types_does_not_outlive_a_damaged_index(tmp_path, monkeypatch):
    assert hits_of_a_fresh_kernel() == 0
    next(tmp_path.rglob("*.nbi")).write_bytes(b"damaged")
    with monkeypatch.context() as patch:  # as if killed between naming the code and writing it
        patch.setattr("numba.core.caching.IndexDataCacheFile._save_data", lambda *_: None)
        assert kernel(double)(0.25) == 0.5
    assert kernel(double)(0.25) == 0.5


@needs_known_numba
def test_a_full_disk_only_loses_the_cache(monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", fail)
    assert [hits_of_a_fresh_kernel(), hits_of_a_fresh_kernel()] == [0, 0]


@needs_known_numba
def test_a_cache_that_cannot_be_written_is_still_read(monkeypatch):
    def refuse(_):
        raise PermissionError

    assert hits_of_a_fresh_kernel() == 0
    # Permissions would not do, since root may write anywhere.
    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)
    assert hits_of_a_fresh_kernel() == 1


@needs_known_numba
def test_the_shortcuts_fit_the_installed_numba_and_leave_the_collector_on():
    assert compiling.shortcuts is not None
    hits_of_a_fresh_kernel()
    assert gc.isenabled()


@inline
def tail(numbers, skipped=1):
    return numbers[skipped:], len(numbers)


@inline
def item(mixed, place):
    return mixed[place]


def use_parts(numbers):
    rest, size = tail(numbers)
    return rest[0], tail(skipped=2, numbers=numbers)[0][0], item((0.5, size), 1)


def test_a_part_takes_defaults_names_and_constants():
    assert lean_kernel(use_parts)(np.arange(4)) == (1, 2, 4)


@needs_known_numba
def test_a_part_cannot_hand_an_array_to_a_kernel_that_would_free_it():
    with pytest.raises(TypeError, match="tail may return an array only to a lean kernel"):
        kernel(use_parts)(np.arange(4))


@pytest.mark.parametrize(
    "change",
    [
        "numba.__version__ = '0.680.0'",
        pytest.param("numba.core.codegen = None", marks=needs_known_numba),
    ],
    ids=["new version", "renamed internal"],
)
def test_a_later_numba_compiles_and_caches_without_the_shortcuts(change, tmp_path):
    program = f"""
import os, sys
os.environ["NUMBA_CACHE_DIR"] = {str(tmp_path)!r}
sys.path.append({str(Path(__file__).parent)!r})
import numba
{change}
import test_compiling, test_vectors
test_vectors.test_the_vector_exponential_is_accurate()
test_compiling.test_a_part_takes_defaults_names_and_constants()
assert [test_compiling.hits_of_a_fresh_kernel() for _ in range(2)] == [0, 1]
assert "rlnn.simd.shortcuts" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.fixture
def answer_with(tmp_path, monkeypatch):
    """Runs a kernel afresh, after editing a constant that lies two plain modules away from it."""
    package = tmp_path / "rlnn" / "trial"
    package.mkdir(parents=True)
    (package / "near.py").write_text("from rlnn.trial import (\n    far,\n)\nN = far.N\n")
    (package / "top.py").write_text("from rlnn.trial.near import N\ndef get():\n    return N\n")
    monkeypatch.setattr(sources, "_PACKAGES", tmp_path)
    monkeypatch.setattr("rlnn.__path__", [*rlnn.__path__, str(package.parent)])
    monkeypatch.setattr("sys.dont_write_bytecode", True)

    def answer(constant):
        (package / "far.py").write_text(f"N = {constant}\n")
        sources.source_digest.cache_clear()
        sources._read.cache_clear()
        importlib.invalidate_caches()
        compiled = kernel(importlib.import_module("rlnn.trial.top").get)
        outcome = compiled(), compiled.stats.cache_hits.total()
        for name in "", ".top", ".near", ".far":
            del sys.modules[f"rlnn.trial{name}"]
        return outcome

    yield answer
    del rlnn.trial


@pytest.mark.parametrize("shortcuts", [compiling.shortcuts, None], ids=["shortcuts", "plain"])
@pytest.mark.parametrize("writable", [True, False])
def test_an_edit_to_what_a_kernel_imports_compiles_it_again(
    answer_with, writable, shortcuts, tmp_path, monkeypatch
):
    monkeypatch.setattr(compiling, "shortcuts", shortcuts)
    if not writable:
        (tmp_path / "kernels").write_text("a file is in the way")
    assert [answer_with(1), answer_with(1), answer_with(2)] == [(1, 0), (1, 1), (2, 0)]
