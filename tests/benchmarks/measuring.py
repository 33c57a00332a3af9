"""Timing a job in a process of its own."""

import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import psutil

ROOT = Path(__file__).resolve().parents[2]


class Measured(NamedTuple):
    #: Seconds in the simulation alone, where the process reports them. On one core, both times
    #: are processor time, which other work on the machine disturbs least.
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
    whole = time.perf_counter() - began if cores > 1 else usage.ru_utime + usage.ru_stime
    if status:
        raise SystemExit(f"failed: {line}")
    report = json.loads(printed) if printed.startswith(b"{") else {}
    return Measured(report.get("work", whole), whole, usage.ru_maxrss / 1024, report.get("idle", 0))


def ours(preset, changes=None, *, cores=1, folder=ROOT, **settings):
    """Time a job with the package of the checkout in ``folder``."""
    job = json.dumps([preset, changes or {}, settings])
    return process(
        [sys.executable, "-P", __file__, job], cores=cores, env={"PYTHONPATH": str(folder)}
    )


def interleaved(rounds, *contestants):
    """Each one's best round, since a shared machine only ever adds time."""
    results = [[contestant() for contestant in contestants] for _ in range(rounds)]
    return [min(own) for own in zip(*results, strict=True)]


def _work(preset, changes, settings):
    import numpy as np

    import lenski_sim as ls

    if genes := changes.pop("genes", 0):
        changes["mutations"] = [ls.Gene(f"g{n}", rate=2e-8, effect=0.02) for n in range(genes)]
    model, strategy = ls.preset(preset, **changes), settings.pop("strategy", "cannings")
    if strategy == "twin":
        from tests import twins

        def run():
            for seed in range(settings["replicates"]):
                twins.cannings(model, settings["days"], np.random.default_rng(seed))
    else:
        # A small job of the same kind loads, or compiles, all that the large one needs.
        small = model.replace(founders=min(model.founders, 300_000))
        with warnings.catch_warnings(action="ignore"):
            ls.simulate(small, strategy, **{**settings, "days": 40, "replicates": 1})

        def run():
            ls.simulate(model, strategy, **{"seed": 1, "workers": 1, **settings})

    clock = time.process_time if len(os.sched_getaffinity(0)) == 1 else time.perf_counter
    idle, began = psutil.Process().memory_info().rss / 2**20, clock()
    run()
    print(json.dumps({"work": clock() - began, "idle": idle}))


if __name__ == "__main__":
    _work(*json.loads(sys.argv[1]))
