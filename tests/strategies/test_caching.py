"""The kernel's cache may be damaged, mixed up, full or unsupported; a run then compiles again."""

import errno
import os

import numba
import numpy as np
import pytest

import lenski_sim as ls
from lenski_sim.strategies.kernel import caching, compiling
from lenski_sim.strategies.kernel.compiling import entry_point


def double(x):
    return 2 * x


def triple(x):
    return 3 * x


def first_field(records):
    return records[0].a


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def is_loaded_from_the_cache(function=double, argument=21):
    compiled = entry_point(function)
    assert compiled(argument) == function(argument)
    return bool(compiled.stats.cache_hits)


def flipped(content):
    middle = len(content) // 3
    return (
        content[:middle] + bytes(byte ^ 1 for byte in content[middle:][:9]) + content[middle + 9 :]
    )


@pytest.mark.parametrize("damage", [lambda content: b"", lambda content: content[:99], flipped])
def test_a_damaged_file_is_replaced(tmp_path, damage):
    assert not is_loaded_from_the_cache()
    (path,) = tmp_path.rglob("*.kernel")
    path.write_bytes(damage(path.read_bytes()))
    assert not is_loaded_from_the_cache()
    assert is_loaded_from_the_cache()


@pytest.mark.parametrize("other", [(double, 0.25), (triple, 21)], ids=["signature", "function"])
def test_the_file_of_another_kernel_is_never_taken_for_this_one(tmp_path, other):
    assert not is_loaded_from_the_cache()
    (first,) = tmp_path.rglob("*.kernel")
    assert not is_loaded_from_the_cache(*other)
    (second,) = set(tmp_path.rglob("*.kernel")) - {first}
    second.write_bytes(first.read_bytes())
    assert not is_loaded_from_the_cache(*other)


def test_records_of_another_layout_get_their_own_kernel():
    for fields in ([("a", "f8"), ("b", "f8")], [("b", "f8"), ("a", "f8")]):
        assert not is_loaded_from_the_cache(first_field, np.rec.array([(1.0, 2.0)], fields))


def test_a_kernel_from_other_sources_is_not_loaded_though_it_could_not_be_replaced(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert not is_loaded_from_the_cache()
    monkeypatch.setattr(caching, "_PROVENANCE", "an upgrade")
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.warns(ls.LenskiWarning, match="No space left"):
            assert not is_loaded_from_the_cache()
    assert not is_loaded_from_the_cache()
    assert is_loaded_from_the_cache()


@pytest.mark.parametrize(
    "remove",
    [
        lambda patch: patch.delattr("numba.core.caching.CompileResultCacheImpl"),
        lambda patch: patch.setattr(compiling, "_CAN_OMIT_RUNTIME", False),
    ],
    ids=["caching", "runtime option"],
)
def test_without_the_private_parts_of_numba_nothing_is_cached(
    tmp_path, monkeypatch, capsys, remove
):
    remove(monkeypatch)
    assert entry_point(double, purpose="a test")(21) == 42
    assert "cannot be kept with Numba" in capsys.readouterr().err
    assert not list(tmp_path.rglob("*.kernel"))
