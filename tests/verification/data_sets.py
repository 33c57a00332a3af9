"""Experiments by `Cannings`, with truths from the priors. They take long, so they can be kept."""

import os
import pickle
import zlib
from pathlib import Path

from lenski_sim.engine.randomness import DRAWS_VERSION
from tests.inference import experiments

#: A folder in which to keep them between runs. Empty it when the simulator changes.
KEPT = os.environ.get("LENSKI_SIM_DATA_SETS")


def kept(key, make):
    if not KEPT:
        return make()
    path = Path(KEPT, f"{zlib.crc32(repr((key, DRAWS_VERSION)).encode()):08x}.pickle")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        (unfinished := path.with_suffix(f".{os.getpid()}")).write_bytes(pickle.dumps(make()))
        unfinished.replace(path)
    return pickle.loads(path.read_bytes())


def from_the_prior(design, index, *, differ, **fixed):
    """The truth, and each population's unmeasured values."""
    truth = experiments.truth(design, index, differ=differ) | fixed
    key = design, index, sorted(truth.items())
    return truth, kept(key, lambda: experiments.experiment(design, truth, 1000 + index))
