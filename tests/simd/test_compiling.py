import errno
import gc
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

from rlnn.simd import compiling
from rlnn.simd.compiling import inline, kernel


def double(number):
    return 2 * number


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))


def hits_of_a_fresh_kernel():
    compiled = kernel(double)
    assert compiled(2) == 4
    return compiled.stats.cache_hits.total()


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_written_again(suffix, tmp_path):
    assert [hits_of_a_fresh_kernel(), hits_of_a_fresh_kernel()] == [0, 1]
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:40])
    assert [hits_of_a_fresh_kernel(), hits_of_a_fresh_kernel()] == [0, 1]


def test_a_full_disk_only_loses_the_cache(monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", fail)
    assert [hits_of_a_fresh_kernel(), hits_of_a_fresh_kernel()] == [0, 0]


def test_a_cache_that_cannot_be_written_is_still_read(monkeypatch):
    def refuse(_):
        raise PermissionError

    assert hits_of_a_fresh_kernel() == 0
    # Permissions would not do, since root may write anywhere.
    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", refuse)
    assert hits_of_a_fresh_kernel() == 1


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


@kernel
def use_parts(numbers):
    rest, size = tail(numbers)
    return rest, tail(skipped=2, numbers=numbers)[0][0], item((0.5, size), 1)


def test_a_part_takes_defaults_names_and_constants_and_may_return_a_view():
    numbers = np.arange(4)
    references = sys.getrefcount(numbers)
    rest, third, size = use_parts(numbers)
    assert (rest.tolist(), third, size) == ([1, 2, 3], 2, 4)
    del rest
    assert sys.getrefcount(numbers) == references


def test_kernels_compile_the_usual_way_where_numbas_internals_differ(tmp_path):
    program = f"""
import os, sys
os.environ["NUMBA_CACHE_DIR"] = {str(tmp_path)!r}
sys.path.append({str(Path(__file__).parent)!r})
import numba.core.base, numpy
method = numba.core.base.BaseContext.add_linking_libs
del numba.core.base.BaseContext.add_linking_libs
from rlnn.simd import compiling
numba.core.base.BaseContext.add_linking_libs = method
import test_vectors
assert compiling.shortcuts is None
test_vectors.test_the_vector_exponential_is_accurate()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
