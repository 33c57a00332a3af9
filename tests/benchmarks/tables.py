"""Reading a large table, beside pandas.read_csv."""

import tempfile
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
