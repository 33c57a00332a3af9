"""How much memory this process may still take."""

import contextlib
import functools
import math
from collections.abc import Iterator
from pathlib import Path

import psutil

from lenski_sim.errors import InputError

#: Fewer bytes than this are not worth a check, which takes as long as a short run.
NEGLIGIBLE = 1e7
_LIBRARY_BYTES = 7e8
_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
#: In each version of control groups: the files of the limit and of the use, and the statistic
#: for the part of that use which is only cached files.
_LAYOUTS = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def available() -> float:
    """The least of what the machine, a container or batch job, and ``ulimit -v`` leave."""
    addressable = address_limit() - psutil.Process().memory_info().vms
    return max(0, min(psutil.virtual_memory().available, addressable, *_left_by_cgroups()))


def address_limit() -> float:
    with contextlib.suppress(ImportError):  # Windows has none.
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            return limit
    return math.inf


def require(needed: float, what: str, remedy: str) -> None:
    if needed > (free := available()):
        raise InputError(
            f"{what} would take about {needed / 1e9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB is free; {remedy}"
        )


def require_room_for_libraries() -> None:
    """OpenBLAS, within NumPy and SciPy, hangs or exits if it cannot reserve its buffers."""
    if (limit := address_limit()) < _LIBRARY_BYTES:
        raise InputError(
            f"`ulimit -v` allows {limit / 1e6:,.0f} MB of memory, and the libraries alone reserve "
            f"{_LIBRARY_BYTES / 1e6:,.0f} MB; allow more"
        )


def _left_by_cgroups() -> Iterator[float]:
    for folder, limit, use, cached in _cgroup_limits():
        with contextlib.suppress(OSError, ValueError, KeyError):
            statistics = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            yield limit - int((folder / use).read_text()) + int(statistics[cached])


@functools.cache
def _cgroup_limits() -> list[tuple[Path, int, str, str]]:
    """A process is bound by the limit of its control group, and of each group above that."""
    found = []
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controller, group = line.split(":", 2)
            if controller not in _LAYOUTS:
                continue
            limit, use, cached = _LAYOUTS[controller]
            for above in (own := Path(group.lstrip("/")), *own.parents):
                folder = _GROUPS / controller / above
                with contextlib.suppress(OSError, ValueError):  # None is set, or it is "max".
                    found.append((folder, int((folder / limit).read_text()), use, cached))
    return found
