"""Random streams. Each replicate and each purpose has its own, so none disturbs another."""

import contextvars
import enum
import hashlib
import numbers
import secrets

import numpy as np

from lenski_sim.validation import whole


class Stream(enum.IntEnum):
    """The numbers are part of every seed, so they never change."""

    POPULATION = 0
    ARRIVALS = 1
    EFFECTS = 2
    FREEZER = 3
    PARAMETERS = 4
    SEQUENCING = 6
    SWEEP = 7
    PREVIEW = 8
    FORK = 9
    NEUTRAL = 10


#: Which algorithms turn a seed into a run. A stored run or simulation goes on with the version that
#: it began with, so that its past comes out the same when it is extended. Version 1 is that of
#: releases up to 1.1. In version 2 the kernel draws many variates side by side, and the built-in
#: laws of effects too. Under Branching, genes take long steps, neutral mutations are laid on the
#: genealogy, and a day within a step is bridged to the step's end. The heuristics are the same.
DRAWS_VERSION = 2
#: The version with which new jobs begin. It is an earlier one while a stored run is repeated.
new_jobs_version = contextvars.ContextVar("new_jobs_version", default=DRAWS_VERSION)


def checked_seed(seed: int | None) -> int:
    """The seed, or a fresh one short enough for any reader of JSON or CSV to keep exactly."""
    if seed is None:
        return secrets.randbelow(10**15)
    return whole("seed", seed, most=None if isinstance(seed, numbers.Integral) else 2**53)


def stream(seed: int, replicate: int, purpose: Stream, *more: int) -> np.random.Generator:
    key = (replicate, int(purpose), *more)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def stream_key(seed: int, replicate: int, purpose: Stream, *more: int) -> int:
    """In place of a stream, 63 bits from which compiled code derives its random numbers."""
    text = " ".join(str(int(part)) for part in (seed, replicate, purpose, *more))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little") >> 1
