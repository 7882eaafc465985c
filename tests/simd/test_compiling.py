import errno

import pytest
from numba.core.caching import IndexDataCacheFile

from rlnn.simd.compiling import kernel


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
