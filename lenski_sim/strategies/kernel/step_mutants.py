"""The mutants of a long step: only those are created that are alive at its end.

They are a Poisson process over parents, moments and effects, drawn by thinning. The envelope falls
with the days that a mutant must still survive. Mutants then become parents in their turn.
"""

from typing import Any

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel import survival
from lenski_sim.strategies.kernel.compiling import as_indices, compiled, inlined, outlined
from lenski_sim.strategies.kernel.fast_math import rough_exp, rough_log
from lenski_sim.strategies.kernel.forecast import change_in, hit_rate
from lenski_sim.strategies.kernel.genealogy import Indices
from lenski_sim.strategies.kernel.genes import Genes, rate_after_hit
from lenski_sim.strategies.kernel.lane_uniforms import fill_uniform
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.mutants import add_class, mutate, next_effect
from lenski_sim.strategies.kernel.sampling import rescale, total
from lenski_sim.strategies.kernel.survival import (
    CLONE_SIZE,
    FIRST_DAY,
    NET_RATE,
    SURVIVAL,
    descendant_law,
    log_mean,
    mean_b,
    mean_passing,
    net_rate,
)
from lenski_sim.strategies.kernel.variates import (
    Random,
    exponential,
    poisson,
    uniform,
)

# Further rows of the working space, which has a column for each proposed mutant.
_PARENT, _LABEL, _BIRTH, _RATE, _MUTATOR, _WEIGHT, _LOG_WEIGHT, _HEAD_START = range(
    survival.ROWS, survival.ROWS + 8
)

#: Small classes are sampled as parents. One of at most average fitness is sampled so that it stands
#: for this many mutations, of which about one in five survives the step.
_BATCH_SIZE = 24
#: A sampled parent stands for at most this share of the flask, or a small supply of mutants would
#: come in bursts.
_MAX_FLASK_SHARE = 1e-3
#: The envelope allows a mutant to outgrow its parent so many times on its day of birth.
_MAX_FIRST_DAY_GAIN = 2.0


@outlined
def add_mutants_of(
    flask: Record,
    table: Floats,
    lineages: Records,
    columns: Indices,
    channels: Records,
    effects: Floats,
    random: Random,
    genes: Genes | None,
    lanes: Floats,
    forecast: Floats,
    first: int,
    last: int,
    end: int,
) -> bool:
    """Append the mutants that some classes have by day ``end``. Returns False if room runs out."""
    if total(table[at.SAMPLED, first:last]) > 2 * flask.founders:
        # A mutant of extreme effect has outgrown the flask. Its own mutants must be in proportion
        # to the cells that the flask can hold.
        rescale(random, table[at.SAMPLED, :last], flask.founders)
    parents = columns[: _choose_parents(flask, table, columns, random, first, last, end)]
    high, proposed = end if len(parents) else 0, at.ZERO
    while high > 0:
        # Towards the past, where the envelope is flatter, each period is three times as long.
        low = max(0, end - 3 * (end - high) - 2)
        _bound_parents(flask, table, forecast, parents, low, high, end)
        for index in range(1, len(channels)):
            place = pending = at.ZERO
            while place < len(parents):
                place, pending, proposed = _propose(
                    flask, table, lineages, channels, effects, random, genes, lanes, forecast,
                    index, parents, (low, high, end), (place, pending, proposed),
                )  # fmt: skip
                is_last = index == len(channels) - 1
                if proposed == lanes.shape[1] or (proposed and is_last):
                    if flask.end + proposed > len(lineages):
                        return False
                    _thin(flask, table, lineages, random, lanes, forecast, proposed, low, end)
                    proposed = 0
        high = low
    return True


@compiled
def _choose_parents(
    flask: Record, table: Floats, columns: Indices, random: Random, first: int, last: int, end: int
) -> int:
    """List in ``columns`` the classes whose mutants are drawn, and return how many.

    Most classes are too small to expect a whole batch of mutants. Of those a systematic sample is
    listed, and each is weighted by the inverse of its chance.
    """
    before, after, mutators = table[at.CELLS], table[at.SAMPLED], table[at.MUTATOR]
    weights = table[at.WEIGHT]
    hits = end * flask.sigma * (flask.top_rate - net_rate(flask, flask.top_rate, 1.0))
    hits, lead = hits / _BATCH_SIZE, max(flask.top_rate - flask.fitness, 1e-9)
    per_cell = 1 / (_MAX_FLASK_SHARE * flask.founders)
    due, count, is_old = uniform(random), 0, first == 0
    for j in range(np.uint64(first), np.uint64(last)):
        cells = max(before[j], after[j]) if is_old else after[j]
        # The fittest classes' mutants matter most, so those classes are sampled more often.
        priority = 1 + max(table[at.RATE, j] - flask.fitness, 0.0) * (_BATCH_SIZE / lead)
        chance = min(cells * max(hits * mutators[j] * priority, per_cell), 1.0)
        due += chance
        if due >= 1:
            columns[count], weights[j] = j, 1 / chance
            due, count = due - 1, count + 1
    return count


@inlined
def _reference_point(
    flask: Record, table: Floats, forecast: Floats, j: int, end: int
) -> tuple[float, float, int]:
    """A parent's net rate, and the size and day from which its size on other days is extrapolated.

    Either end of the step gives the right mean. The end at which the class is larger tells more
    about its random growth.
    """
    net = net_rate(flask, table[at.RATE, j], table[at.MUTATOR, j])
    if j < flask.classes and log_mean(forecast, net, 0, end) < 0:
        return net, table[at.CELLS, j] * table[at.WEIGHT, j], 0
    return net, table[at.SAMPLED, j] * table[at.WEIGHT, j], end


@inlined
def _bound_parents(
    flask: Record, table: Floats, forecast: Floats, parents: Indices, low: int, high: int, end: int
) -> None:
    """Each parent's cells on its first or last day of the period, whichever are more."""
    for j in parents:
        net, cells, day = _reference_point(flask, table, forecast, j, end)
        first = min(max(int(table[at.BIRTH, j]), low) + 1, high)
        peak = max(log_mean(forecast, net, day, first), log_mean(forecast, net, day, high))
        table[at.PEAK, j] = cells * rough_exp(min(peak, 30.0))


@inlined
def _envelope(advantage: float, days: int, b: float) -> float:
    """A bound on the chance to survive so many days, with a daily advantage up to this."""
    decline = max(-advantage, 0.0) * days
    return min(1 / (1 + b * days + decline * (1 + decline / 2)) + max(advantage, 0.0) / b, 1.0)


@compiled
def _propose(
    flask: Record,
    table: Floats,
    lineages: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    genes: Genes | None,
    lanes: Floats,
    forecast: Floats,
    index: int,
    parents: Indices,
    period: tuple[int, int, int],
    progress: tuple[int, int, int],
) -> tuple[int, int, int]:
    """Propose a channel's mutants of one period, until the parents end or the lanes are full.

    ``progress`` and the result hold the index of the current parent, the number of its mutants that
    are still to be proposed, and the number of lanes in use.
    """
    (low, high, end), (place, pending, proposed), channel = period, progress, channels[index]
    sigma, b = (
        change_in(forecast, at.GROWING_TIME, low, high) / (high - low),
        mean_b(flask, forecast, end),
    )
    # The flask only gets fitter, so no mutant has a larger advantage than on the first day.
    neutral_rate = change_in(forecast, at.LOG_DILUTION, low, low + 1) / change_in(
        forecast, at.GROWING_TIME, low, low + 1
    )
    growing = sigma if channel.rate else 0.0  # The paper's mutants arise after growth.
    max_hits = hit_rate(flask, channel, flask.top_rate) * sigma * _MAX_FIRST_DAY_GAIN
    gap = exponential(random)
    for turn in range(np.uint64(place), np.uint64(len(parents))):
        parent: Any = np.uint32(parents[turn])
        start = max(table[at.BIRTH, parent], low)
        # A first, rough thinning passes over most parents at little cost.
        exposure = table[at.PEAK, parent] * table[at.MUTATOR, parent] * max(high - start, 0.0)
        gap -= 0.0 if pending else exposure * max_hits
        if gap >= 0 and not pending:
            continue
        rate = table[at.RATE, parent]
        best = mutate(flask, table, parent, channel.category, channel.size * channel.best)[0]
        if channel.is_gene:  # A second hit changes nothing, and a landscape has its own bound.
            best = max(best, rate * (1 + channel.largest_gain))
        envelope = (
            1.0 if channel.is_tail else _envelope((best - neutral_rate) * sigma, end - high, b)
        )
        envelope *= min(1 + max(best - rate, 0.0) * growing, _MAX_FIRST_DAY_GAIN)
        if not pending:
            share = min(envelope * hit_rate(flask, channel, rate) * sigma / max_hits, 1.0)
            pending = int(poisson(random, -gap * share)) + (uniform(random) < share)
            gap = exponential(random)
            if not pending:
                continue
        envelope *= table[at.PEAK, parent]
        net, cells, day = _reference_point(flask, table, forecast, parent, end)
        count = min(pending, lanes.shape[1] - proposed)
        for lane in range(np.uint64(proposed), np.uint64(proposed + count)):
            birth = start + uniform(random) * (high - start)
            first_day: Any = np.uint32(min(int(birth) + 1, high))
            effect = next_effect(flask, channels, effects, index)
            own_rate, mutator = mutate(flask, table, parent, channel.category, effect)
            if genes is not None:
                own_rate = rate_after_hit(table, lineages, genes, parent, channel.label, own_rate)
            own_net, head_start = net_rate(flask, own_rate, mutator), (first_day - birth) * growing
            lanes[_PARENT, lane], lanes[_LABEL, lane] = parent, channel.label
            lanes[_RATE, lane], lanes[_MUTATOR, lane] = own_rate, mutator
            lanes[NET_RATE, lane], lanes[FIRST_DAY, lane] = own_net, first_day
            lanes[_BIRTH, lane], lanes[_HEAD_START, lane] = birth, own_net * head_start
            # The parent's expected cells on the mutant's first day, divided by the envelope.
            lanes[_WEIGHT, lane] = cells / envelope
            lanes[_LOG_WEIGHT, lane] = (
                log_mean(forecast, net, day, first_day) + (own_net - net) * head_start
            )
        pending, proposed = pending - count, proposed + count
        if proposed == lanes.shape[1]:
            return int(turn) + (pending == 0), pending, proposed
    return len(parents), 0, proposed


@compiled
def _thin(
    flask: Record,
    table: Floats,
    lineages: Records,
    random: Random,
    lanes: Floats,
    forecast: Floats,
    proposed: int,
    low: int,
    end: int,
) -> None:
    """Accept each proposed mutant with the chance that its intensity has of the envelope."""
    descendant_law(flask, forecast, lanes, proposed, low + 1, end)
    weights, log_weights, head_starts = lanes[_WEIGHT], lanes[_LOG_WEIGHT], lanes[_HEAD_START]
    chances, sizes = lanes[SURVIVAL], lanes[CLONE_SIZE]
    # A mutant that is born during growth is already a clone at its first transfer, so fewer such
    # mutants survive, each with more cells.
    spread = mean_passing(forecast, end) * (1.0 if flask.yule else 0.5)
    newborn_value = flask.newborn_value
    for lane in range(proposed):
        overdispersion = (
            1 + spread * max(newborn_value * rough_exp(head_starts[lane]) - 1, 0.0) * chances[lane]
        )
        chances[lane] *= weights[lane] * rough_exp(log_weights[lane]) / overdispersion
        # Where the envelope is too low after all, a larger clone keeps the mean right.
        sizes[lane] *= overdispersion * max(chances[lane], 1.0)
    kept, chosen, uniforms = np.uint64(0), as_indices(lanes[_WEIGHT]), lanes[_LOG_WEIGHT]
    fill_uniform(random, uniforms[:proposed], flask.draws_version)
    for lane in range(proposed):
        chosen[kept] = lane
        kept += np.uint64(uniforms[lane] < chances[lane])
    for lane in range(kept):
        old = chosen[lane]
        uniforms[lane], sizes[lane], chances[lane] = uniforms[old], sizes[old], chances[old]
    for lane in range(kept):
        # Given that it fell below the chance, the number is still uniform up to there.
        share = max(1 - uniforms[lane] / min(chances[lane], 1.0), 1e-300)
        going_on = min(max(1 - 1 / sizes[lane], 1e-300), 1 - 2.0**-53)
        sizes[lane] = 1 + np.floor(rough_log(share) / rough_log(going_on))  # Geometric.
    for lane in range(kept):
        own, column, cells = lanes[:, chosen[lane]], flask.end, sizes[lane]
        add_class(
            flask,
            table,
            lineages,
            int(own[_PARENT]),
            int(own[_LABEL]),
            own[_RATE],
            own[_MUTATOR],
            cells,
        )
        lineage, parent = lineages[column], lineages[lineages[column].parent]
        lineage.mutations, lineage.marker = parent.mutations + 1, parent.marker
        table[at.BIRTH, column], lineages[column].arrival_day = own[_BIRTH], end - own[FIRST_DAY]
