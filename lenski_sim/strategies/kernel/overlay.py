"""Neutral mutations, laid on the genealogy of the classes after these have been simulated.

Within a class, the lines of descent that last form a Yule tree. A line splits at a rate in
proportion to the cells that it is gaining, and shares its future cells between the halves at a
uniform point. A class that does not grow keeps its lines. Mutations fall on the branches as a
Poisson process in cell divisions. Each child class hangs from one line, chosen by the lines'
shares, and inherits what that line had by the child's birth.

All of this is drawn from the key of each branch, so the tree is never stored, any part of it can be
visited alone, and a mutation has the same id at every look. What the tree leaves out is the drift
between lines once a class has stopped growing.
"""

import math
from typing import Any

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import announced, compiled, inlined
from lenski_sim.strategies.kernel.genealogy import Indices
from lenski_sim.strategies.kernel.hashing import (
    HashTable,
    Key,
    derived,
    exponential_of,
    reseed,
    slot_of,
    uniform_of,
)
from lenski_sim.strategies.kernel.histogram import add_cells, add_poisson
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.variates import Random

# What is derived from a branch's key.
_LEFT, _RIGHT, _LENGTH, _SHARE, _ROUNDING, _COUNTS, _SIDES, _WEIGHT, _MUTATIONS = range(9)
#: No class grows by more e-folds than this.
_MAX_GROWTH = 40.0
#: Marks a branch's key in the hash table of a census, where ids are never negative.
_BRANCH_BITS = np.uint64(0b10 << 62)


@announced("neutral mutations")
def lay_mutations(
    overlays: Records,
    genotypes: Records,
    clocks: Floats,
    first_lines: Floats,
    visited: HashTable,
    trees: Records,
    children: Indices,
    stack: Records,
    histogram: Floats,
    random: Random,
    result: Records,
) -> int:
    """Write the rows that the overlay's mode asks for and return how many, or −1 if out of room.

    ``first_lines`` has, by id, the number of lines with which each of the first
    day's genotypes starts. ``trees`` and ``children`` have room for each genotype, and
    ``histogram`` holds zeros.
    """
    overlay = overlays[0]
    overlay.rows = 0
    _group_children(genotypes, trees, children)
    for j in range(len(genotypes)):
        own, tree = genotypes[j], trees[j]
        if own.parent == at.NO_PARENT or overlay.mode == at.COUNT:
            tree.is_reached = True
        if not tree.is_reached:
            continue
        root = stack[0]
        root.key = derived(overlay.key, _name_of(overlay, own, j))
        if own.category == at.FOUNDING:  # Its first lines are the splits up to a growth of 1.
            root.growth, root.weight = 0.0, first_lines[own.id]
        else:
            root.growth, root.weight = 1.0, _head_start(derived(root.key, _WEIGHT))
        root.weight *= 0.0 if own.column == at.SINGLE_LINE else overlay.weight_factor
        root.start, root.cells = own.arrival_day, own.cells
        root.first, root.last, root.mutations = tree.first, tree.last, tree.mutations
        if overlay.mode == at.FOLLOW:  # Where a preview has left out a carrier, so does the tree.
            root.cells = max(own.carriers - _carriers(genotypes, children, root), 0.0)
        if overlay.mode != at.COUNT:
            if overlay.rows == len(result):
                return -1
            root.row = _add_row(overlay, result, own, tree.row, tree.mutations)
        overlay.fewest, overlay.most = len(histogram), -1
        if not _visit_tree(
            overlay,
            genotypes,
            j,
            clocks,
            visited,
            trees,
            children,
            stack,
            histogram,
            random,
            result,
        ):
            return -1
        for extra in range(overlay.fewest, overlay.most + 1):
            if histogram[extra]:
                if overlay.rows == len(result):
                    return -1
                row = _add_row(overlay, result, own, at.NO_PARENT, tree.mutations + extra)
                result[row].cells, histogram[extra] = histogram[extra], 0.0
    return int(overlay.rows)


@inlined
def _head_start(key: Key) -> float:
    """A mutant's eventual size, over the one that is expected of a survivor.

    That is exponential over all survivors, and gamma of shape 2 if they are weighted by their size.
    The classes that become common lie between the two, and are given the shape 1.5.
    """
    angle = math.pi * uniform_of(derived(key, 0))
    return exponential_of(key) + exponential_of(derived(key, 1)) * math.cos(angle) ** 2


@inlined
def _name_of(overlay: Record, own: Record, row: int) -> int:
    """A class without an id is another one on each day."""
    return int(own.id if own.id != at.NO_ID else -1 - row - (overlay.day << 32))


@inlined
def _group_children(genotypes: Records, trees: Records, children: Indices) -> None:
    """A counting sort, after which each class's children lie between its ``first`` and ``last``."""
    for j in range(len(genotypes)):
        tree = trees[j]
        tree.last, tree.mutations, tree.expected = 0, 0, 0.0
        tree.row, tree.is_reached = at.NO_PARENT, False
        if genotypes[j].parent != at.NO_PARENT:
            trees[genotypes[j].parent].last += 1
    used = 0
    for j in range(len(genotypes)):
        trees[j].first, used = used, used + trees[j].last
        trees[j].last = trees[j].first
    for j in range(len(genotypes)):
        if genotypes[j].parent != at.NO_PARENT:
            tree = trees[genotypes[j].parent]
            children[tree.last] = j
            tree.last += 1


@compiled
def _visit_tree(
    overlay: Record,
    genotypes: Records,
    j: int,
    clocks: Floats,
    visited: HashTable,
    trees: Records,
    children: Indices,
    stack: Records,
    histogram: Floats,
    random: Random,
    result: Records,
) -> bool:
    """Go through one class's tree from the branch on the stack. Returns False if out of room."""
    own, times, depth = genotypes[j], clocks[at.TIME], 1
    rate = overlay.rate * own.mutator * own.rate  # A fitter class divides more often.
    while depth:
        depth -= 1
        branch = stack[depth]
        carriers = branch.cells + _carriers(genotypes, children, branch)
        is_small = carriers < overlay.least
        if overlay.mode == at.COUNT and is_small:
            # From here on, each cell and each child class has mutations of its own.
            expected = trees[j].expected - rate * times[branch.start]
            for child in children[branch.first : branch.last]:
                trees[child].mutations = branch.mutations
                trees[child].expected = expected + rate * times[genotypes[child].arrival_day]
            reseed(random, derived(derived(branch.key, _COUNTS), overlay.day))
            mean = max(expected + rate * times[overlay.day], 0.0)
            extra = branch.mutations - trees[j].mutations
            if not add_poisson(overlay, histogram, random, branch.cells, extra, mean):
                return False
            continue
        if carriers == 0 and branch.first == branch.last:
            continue
        if overlay.mode == at.FOLLOW:
            key = np.int64(branch.key >> np.uint64(2) | _BRANCH_BITS)
            entry = visited[slot_of(visited, key)]
            if entry[0] == at.NO_KEY:
                if is_small:
                    continue
                if overlay.new_keys == overlay.spare_keys:
                    return False
                entry[0], entry[1], overlay.new_keys = key, 0, overlay.new_keys + 1

        branch.growth += exponential_of(derived(branch.key, _LENGTH)) / branch.weight
        split = _day_of_growth(overlay, own, clocks, branch.start, math.log(branch.growth))
        end, draws = min(split, overlay.day), derived(branch.key, _MUTATIONS)
        time = times[branch.start] + exponential_of(draws) / rate
        while time < times[end]:
            day = _day_of_time(times, branch.start, end, time)
            carriers -= _hang_children(genotypes, trees, children, branch, day - 1)
            if carriers == 0 and branch.first == branch.last:
                break
            branch.mutations += 1
            if overlay.mode != at.COUNT:
                if overlay.rows == len(result):
                    return False
                _add_mutation(overlay, result, own, branch, derived(draws, 1), day, carriers)
            draws = derived(draws, 0)
            time += exponential_of(draws) / rate
        _hang_children(genotypes, trees, children, branch, end)

        if split <= overlay.day and depth + 2 <= len(stack):
            stack[depth + 1] = branch
            _split(overlay, genotypes, children, branch, stack[depth + 1], split)
            depth += 2
        elif overlay.mode != at.COUNT:
            result[branch.row].cells += branch.cells
            _hang_children(genotypes, trees, children, branch, overlay.day)
        else:
            _hang_children(genotypes, trees, children, branch, overlay.day)
            extra = branch.mutations - trees[j].mutations
            if not add_cells(overlay, histogram, extra, branch.cells):
                return False
    return True


@inlined
def _carriers(genotypes: Records, children: Indices, branch: Record) -> float:
    carriers = 0.0
    for child in children[branch.first : branch.last]:
        carriers += genotypes[child].carriers
    return carriers


@compiled
def _hang_children(
    genotypes: Records, trees: Records, children: Indices, branch: Record, day: int
) -> float:
    """Take off the branch the children that were born by that day, and return their carriers."""
    carriers = 0.0
    for place in range(branch.first, branch.last):
        child = children[place]
        if genotypes[child].arrival_day <= day:
            tree = trees[child]
            tree.row, tree.mutations, tree.is_reached = branch.row, branch.mutations, True
            children[place], children[branch.first] = children[branch.first], child
            branch.first += 1
            carriers += genotypes[child].carriers
    return carriers


@inlined
def _split(
    overlay: Record, genotypes: Records, children: Indices, left: Record, right: Record, day: int
) -> None:
    """Make two copies of a branch into its two halves."""
    key, middle = left.key, left.first
    share, sides = uniform_of(derived(key, _SHARE)), derived(key, _SIDES)
    for place in range(left.first, left.last):
        child = children[place]
        if uniform_of(derived(sides, _name_of(overlay, genotypes[child], child))) < share:
            children[place], children[middle] = children[middle], child
            middle += 1
    # With a rounding that is fixed for the branch, neither half shrinks while the whole grows.
    rounding = uniform_of(derived(key, _ROUNDING))
    cells = min(np.floor(left.cells * share + rounding), left.cells)
    if overlay.mode == at.EXPAND and left.cells < overlay.least:
        cells = left.cells if rounding + share >= 1 else 0.0
    left.key, left.start, left.last, left.cells = derived(key, _LEFT), day, middle, cells
    right.key, right.start, right.first = derived(key, _RIGHT), day, middle
    right.cells -= cells
    left.weight, right.weight = share * left.weight, (1 - share) * left.weight


@inlined
def _day_of_growth(overlay: Record, own: Record, clocks: Floats, day: int, growth: float) -> int:
    """The first day from this one by which the class has grown so many e-folds, or tomorrow."""
    times, generations = clocks[at.TIME], clocks[at.GENERATIONS]
    net, born = own.rate * (1 - overlay.loss * own.mutator), own.arrival_day
    while day <= overlay.day and growth < _MAX_GROWTH:
        diluted = math.log(2) * (generations[day] - generations[born])
        lacking = growth - (net * (times[day] - times[born]) - diluted)
        if lacking <= 0:
            return day
        fastest = overlay.most_daily_growth * (net / clocks[at.LEAST_FITNESS, day] - 1)
        if not fastest > 0:
            break
        day += max(int(min(lacking / fastest, 1e9)), 1)
    return int(overlay.day + 1)


@inlined
def _day_of_time(times: Floats, low: int, high: int, time: float) -> int:
    """The first day after ``low`` by whose transfer the cells have grown for that time."""
    while low + 1 < high:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= time else (low, middle)
    return high


@inlined
def _add_row(overlay: Record, result: Records, own: Record, parent: int, mutations: int) -> Any:
    row, overlay.rows = overlay.rows, overlay.rows + 1
    result[row] = own
    result[row].parent, result[row].cells = parent, 0.0
    result[row].mutations += mutations
    if parent != at.NO_PARENT:
        result[row].parent_id = result[parent].id
    return row


@inlined
def _add_mutation(
    overlay: Record,
    result: Records,
    own: Record,
    branch: Record,
    key: Key,
    day: int,
    carriers: float,
) -> None:
    branch.row = _add_row(overlay, result, own, branch.row, branch.mutations)
    row = result[branch.row]
    if own.id != at.NO_ID:
        row.id = at.FIRST_OVERLAID_ID + np.int64(key % np.uint64(9 * at.FIRST_OVERLAID_ID))
    row.effect, row.category, row.source = 0.0, at.NEUTRAL, at.UNNAMED_SOURCE
    row.arrival_day, row.carriers = day, min(carriers, own.carriers)
