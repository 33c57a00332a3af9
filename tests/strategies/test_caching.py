"""The kernel's cache may be damaged or full; a run then compiles again."""

import errno

import numba
import pytest
from numba.core import caching

import lenski_sim as ls
from lenski_sim.strategies.kernel.compiling import entry_point


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def is_loaded_from_the_cache():
    compiled = entry_point(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


def flipped(content):
    middle = len(content) // 3
    return (
        content[:middle] + bytes(byte ^ 1 for byte in content[middle:][:9]) + content[middle + 9 :]
    )


@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:99], flipped])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_mended(tmp_path, suffix, damage):
    assert not is_loaded_from_the_cache()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    is_loaded_from_the_cache()
    assert is_loaded_from_the_cache()


def test_a_full_cache_is_only_a_warning(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    with pytest.warns(ls.LenskiWarning, match="No space left"):
        assert not is_loaded_from_the_cache()
