"""Random numbers that are a function of a key, and a hash table of integers.

What is drawn from a key is the same whenever it is asked for, and in any order. So a look at a
population needs no state of its own, and two looks agree.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import entry_point, inlined
from lenski_sim.strategies.kernel.variates import Random

#: An unsigned integer of 64 bits.
Key: TypeAlias = Any
#: Rows of a key and its value, with open addressing. Their number is a power of two.
HashTable: TypeAlias = NDArray[np.int64]


@inlined
def derived(key: Key, index: Any) -> Key:
    """Another key for each index: the outputs of a SplitMix64 generator that starts at ``key``."""
    bits = np.uint64(key) + (np.uint64(index) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform_of(key: Key) -> float:
    return float(np.int64(key >> np.uint64(11))) * 2.0**-53


@inlined
def exponential_of(key: Key) -> float:
    return -math.log(1.0 - uniform_of(key))


@inlined
def reseed(random: Random, key: Key) -> None:
    random[0], random[1], random[2] = derived(key, 0), derived(key, 1), derived(key, 2)
    random[3] = 1


@inlined
def slot_of(table: HashTable, key: Any) -> Any:
    """The row that has this key, or else the empty row where it belongs."""
    mask = np.uint64(len(table) - 1)
    slot = derived(key, 0) & mask
    while table[slot, 0] != key and table[slot, 0] != at.NO_KEY:
        slot = (slot + np.uint64(1)) & mask
    return slot


@entry_point
def insert_all(table: HashTable, rows: HashTable) -> None:
    for row in range(len(rows)):
        slot = slot_of(table, rows[row, 0])
        table[slot, 0], table[slot, 1] = rows[row, 0], rows[row, 1]
