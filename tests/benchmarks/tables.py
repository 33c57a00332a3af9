"""Reading a large table, beside pandas.read_csv."""

import functools
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

import lenski_sim as ls


def large_table(populations=200, days=7500, rounds=5):
    """Seconds for `read_fitness` and for `read_csv`, on a table like a run's fitness.csv.

    They take turns, and each one's best round counts.
    """
    day = np.tile(np.arange(days), populations)
    noise = np.random.default_rng(0).normal(1, 0.01, len(day))
    columns = {
        "replicate": np.repeat(np.arange(populations), days),
        "day": day,
        "fitness": (1 + 0.034 * day) ** 0.1 * noise,
    }
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(columns).to_csv(path := Path(folder) / "fitness.csv", index=False)
        jobs = (lambda: ls.read_fitness(path), lambda: pd.read_csv(path))
        seconds = [[timeit.timeit(job, number=1) for job in jobs] for _ in range(rounds)]
    return tuple(np.min(seconds, axis=0).tolist())


def frequency_tables(sizes=(1, 10), rounds=3):
    """CPU seconds for `read_frequencies`, by layout and by multiple of the LTEE's reads.

    Those are taken as 1,700 mutations at 120 times, which six of its populations have.
    """
    seconds, rng, times = {}, np.random.default_rng(0), np.arange(120) * 500
    with tempfile.TemporaryDirectory() as folder:
        for size in sizes:
            positions = 1000 + np.arange(1700 * size) * 250
            depth = rng.poisson(80, (len(positions), len(times)))
            reads = rng.binomial(depth, 0.3)
            long = {
                "position": np.repeat(positions, len(times)),
                "generation": np.tile(times, len(positions)),
                "reads": reads.ravel(),
                "depth": depth.ravel(),
            }
            matrix = {"position": positions}
            for column, generation in enumerate(times):
                matrix |= {
                    f"AD_gen{generation}": reads[:, column],
                    f"DP_gen{generation}": depth[:, column],
                }
            for layout, columns in {"long": long, "matrix": matrix}.items():
                pd.DataFrame(columns).to_csv(path := Path(folder) / "reads.csv", index=False)
                job = functools.partial(ls.read_frequencies, path)
                seconds[layout, size] = min(
                    timeit.repeat(job, timer=time.process_time, repeat=rounds, number=1)
                )
    return seconds
