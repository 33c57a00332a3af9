"""Timing a job in a process of its own."""

import json
import os
import subprocess
import sys
import time
from typing import NamedTuple

import psutil


class Measured(NamedTuple):
    #: Seconds in the simulation alone, where the process reports them.
    work: float
    whole: float
    #: Megabytes: the process's peak, and what it held before the work began.
    peak: float
    idle: float


def process(line, *, cores=1, env=None, folder=None):
    """Run a command on so many cores. With `-m`, Python takes its modules from the folder."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    began = time.perf_counter()
    with subprocess.Popen(
        [str(word) for word in line],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        cwd=folder,
        env={**os.environ, **(env or {})},
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    ) as child:
        printed = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    whole = time.perf_counter() - began
    if status:
        raise SystemExit(f"failed: {line}")
    report = json.loads(printed) if printed.startswith(b"{") else {}
    return Measured(report.get("work", whole), whole, usage.ru_maxrss / 1024, report.get("idle", 0))


def ours(preset, changes=None, *, cores=1, folder=None, **settings):
    job = json.dumps([preset, changes or {}, settings])
    return process([sys.executable, "-m", __name__, job], cores=cores, folder=folder)


def interleaved(rounds, *contestants):
    """Each one's best round, since a shared machine only ever adds time."""
    results = [[contestant() for contestant in contestants] for _ in range(rounds)]
    return [min(own) for own in zip(*results, strict=True)]


def _work(preset, changes, settings):
    import numpy as np

    import lenski_sim as ls

    model, strategy = ls.preset(preset, **changes), settings.pop("strategy", "cannings")
    if strategy == "twin":
        from tests import twins

        def run():
            for seed in range(settings["replicates"]):
                twins.cannings(model, settings["days"], np.random.default_rng(seed))
    else:
        ls.simulate(ls.preset(preset), strategy, days=1)

        def run():
            ls.simulate(model, strategy, **{"seed": 1, "workers": 1, **settings})

    idle, began = psutil.Process().memory_info().rss / 2**20, time.perf_counter()
    run()
    print(json.dumps({"work": time.perf_counter() - began, "idle": idle}))


if __name__ == "__main__":
    _work(*json.loads(sys.argv[1]))
