"""Many days in one draw: the step of the Branching strategy.

A step is forecast when it begins, and drawn only when it ends. Until then the table stays as it
was, so a step can be watched without effect, or ended early.
"""

import math

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import announced, compiled, inlined
from lenski_sim.strategies.kernel.fast_math import rough_exp
from lenski_sim.strategies.kernel.forecast import fitness_on, plan, rise
from lenski_sim.strategies.kernel.genealogy import Columns, review, sum_clades
from lenski_sim.strategies.kernel.growth import measure
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.newcomers import add_newcomers
from lenski_sim.strategies.kernel.sampling import rescale
from lenski_sim.strategies.kernel.survival import (
    CLONE_SIZE,
    NET_RATE,
    SURVIVAL,
    follow,
    log_mean,
    net_rate,
    usual_b,
)
from lenski_sim.strategies.kernel.turns import must_pause, remember, rewind
from lenski_sim.strategies.kernel.variates import Random, binomial, yule


@announced("Branching's long steps")
def stride(
    flasks: Records,
    table: Floats,
    lineages: Records,
    columns: Columns,
    lanes: Floats,
    notes: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    course: Floats,
    wish: int,
    diary: Floats,
) -> int:
    """Live a day for each row of ``diary``, or fewer, and return why it stopped."""
    flask, today, work = flasks[0], 0, 0
    while not must_pause(flask, lineages, notes, work):
        if not flask.step_days:
            plan(flask, table, channels, course)
        if not flask.step_days:
            return at.NEEDS_EXACT_DAYS
        while today < len(diary) and flask.ahead + 1 < flask.step_days:
            flask.ahead += 1
            diary[today, at.FITNESS] = fitness_on(flask, course, flask.ahead)
            diary[today, at.OVERGROWTH] = _overgrowth(flask, course, flask.ahead)
            today += 1
        if flask.ahead:
            flask.fitness = fitness_on(flask, course, flask.ahead)
        if wish == at.GO_ON and today == len(diary):
            break

        days, dawn = flask.ahead + (wish == at.GO_ON), remember(channels, random)
        _draw_residents(flask, table, random, lanes, course, days)
        if not add_newcomers(
            flask, table, lineages, columns, channels, effects, random, lanes, course, days
        ):
            rewind(flask, channels, random, dawn)
            return at.NEEDS_ROOM
        rescale(random, table[at.SAMPLED, : flask.end], flask.founders)
        if wish == at.SHOW:
            sum_clades(flask, table, lineages, columns)
            break

        flask.day, flask.ahead, flask.step_days = flask.day + days, 0, 0
        flask.last_sigma = rise(course, at.GROWING_TIME, days - 1, days)
        flask.polymorphism[min(flask.common_classes, at.POLYMORPHISM_BINS - 1)] += days
        work += 4 * flask.end
        _mark_past_peaks(flask, table, lineages, course, days)
        flask.leeway = _leeway(flask, course, days)
        review(flask, table, lineages, notes, columns)
        flask.leeway = 0.0
        status = measure(flask, table)
        if wish == at.GO_ON:
            diary[today, at.FITNESS] = flask.fitness
            diary[today, at.OVERGROWTH] = _overgrowth(flask, course, days)
            today += 1
        if status != at.RUNNING or today == len(diary):
            return status
    return at.RUNNING


@inlined
def _mark_past_peaks(
    flask: Record, table: Floats, lineages: Records, course: Floats, days: int
) -> None:
    """A clade grows until the flask overtakes it, so it may have contended in mid-step."""
    means = course[at.MEAN_RATE]
    for j in range(flask.classes):
        rate = table[at.RATE, j]
        if (means[0] < rate) & (rate < means[days]):
            peak = 1
            while means[peak] < rate:
                peak += 1
            size = table[at.CARRIERS, j] * rough_exp(min(log_mean(course, rate, 0, peak), 30.0))
            if size >= lineages[j].threshold:
                lineages[j].threshold = 0


@inlined
def _leeway(flask: Record, course: Floats, days: int) -> float:
    """Seen only every so many days, a clade can touch the size of a contender unnoticed.

    The root of its size diffuses with variance b/2 a day, and a diffusion that is watched at
    intervals acts as if its barrier were 0.5826 = −ζ(½)/√(2π) of an interval's standard
    deviations further off.
    """
    deviation = math.sqrt(usual_b(flask, course, days) / 2)
    return 0.5826 * deviation * (math.sqrt(days) - 1)


@inlined
def _overgrowth(flask: Record, course: Floats, day: int) -> float:
    if not flask.fixed_time:
        return 1.0
    return float(
        np.exp(rise(course, at.LOG_DILUTION, day - 1, day) - flask.own_gain) / flask.dilution
    )


@compiled
def _draw_residents(
    flask: Record, table: Floats, random: Random, lanes: Floats, course: Floats, days: int
) -> None:
    """Of each class's cells some have descendants, and each of those a geometric number."""
    for first in range(0, flask.classes, lanes.shape[1]):
        cells = table[at.CELLS, first : min(first + lanes.shape[1], flask.classes)]
        rates, mutators = table[at.RATE, first:], table[at.MUTATOR, first:]
        sampled, births = table[at.SAMPLED, first:], table[at.BIRTH, first:]
        for lane in range(len(cells)):
            lanes[NET_RATE, lane] = net_rate(flask, rates[lane], mutators[lane])
            births[lane] = 0.0
        follow(flask, course, lanes, len(cells), 0, days)
        for lane in range(len(cells)):
            lucky = binomial(random, cells[lane], lanes[SURVIVAL, lane])
            sampled[lane] = yule(random, lucky, lanes[CLONE_SIZE, lane]) if lucky else 0.0
