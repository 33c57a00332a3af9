"""Many days in one draw: the step of the Branching strategy.

A step is forecast when it begins, and drawn only when it ends. Until then the table stays as it
was, so a step can be previewed without effect, or ended early. See :mod:`.preview`.
"""

import math

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import announced, compiled, inlined
from lenski_sim.strategies.kernel.fast_math import rough_exp
from lenski_sim.strategies.kernel.forecast import change_in, fitness_on, plan_step
from lenski_sim.strategies.kernel.genealogy import Indices, begin_day
from lenski_sim.strategies.kernel.genes import Genes, undo_second_hits
from lenski_sim.strategies.kernel.growth import solve_day
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.pausing import (
    must_pause,
    restore_random_state,
    save_random_state,
    take_due_censuses,
)
from lenski_sim.strategies.kernel.preview import count_carriers, finish_preview, go_back_to_today
from lenski_sim.strategies.kernel.sampling import rescale
from lenski_sim.strategies.kernel.step_mutants import add_mutants_of
from lenski_sim.strategies.kernel.survival import (
    CLONE_SIZE,
    NET_RATE,
    SURVIVAL,
    descendant_law,
    log_mean,
    mean_b,
    net_rate,
)
from lenski_sim.strategies.kernel.variates import Random, binomial, yule


@announced("Branching's long steps")
def run_steps(
    flasks: Records,
    table: Floats,
    lineages: Records,
    columns: Indices,
    lanes: Floats,
    events: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    genes: Genes | None,
    forecast: Floats,
    mode: int,
    daily_output: Floats,
) -> int:
    """Simulate a day for each row of ``daily_output``, or fewer, and return why it stopped."""
    flask, today, work = flasks[0], 0, 0
    while mode == at.PREVIEW or not must_pause(flask, lineages, events, work):
        if not flask.step_days:
            plan_step(flask, table, lineages, channels, genes, forecast)
        if not flask.step_days:
            return at.NEEDS_EXACT_DAYS
        if flask.days_into_step:
            flask.fitness = fitness_on(flask, forecast, flask.days_into_step)
        while today < len(daily_output):
            if not take_due_censuses(flask):
                return at.NEEDS_ROOM
            day = flask.days_into_step + 1
            if day == flask.step_days:
                break
            flask.days_into_step, flask.fitness = day, fitness_on(flask, forecast, day)
            daily_output[today, at.FITNESS] = flask.fitness
            daily_output[today, at.RELATIVE_GROWTH] = _relative_growth(flask, forecast, day)
            today += 1
        if mode == at.CONTINUE and today == len(daily_output):
            break

        days = flask.step_days if mode == at.CONTINUE else flask.days_into_step
        saved = save_random_state(channels, random)
        fitted = _draw(
            flask, table, lineages, columns, channels, effects, random, genes, lanes, forecast, days
        )
        # Drawing has used the carriers' row as scratch.
        if mode == at.PREVIEW or flask.bridged or not fitted:
            count_carriers(table[at.CELLS, : flask.classes], lineages, table[at.CARRIERS])
        if mode == at.PREVIEW and fitted:
            finish_preview(flask, table, lineages)
        if mode == at.PREVIEW or not fitted:
            restore_random_state(flask, channels, random, saved)
            return at.RUNNING if fitted else at.NEEDS_ROOM

        flask.next_id += flask.reserved_ids
        flask.day, flask.days_into_step, flask.step_days = flask.day + days, 0, 0
        flask.last_sigma = change_in(forecast, at.GROWING_TIME, days - 1, days)
        flask.polymorphism[min(flask.common_classes, at.POLYMORPHISM_BINS - 1)] += days
        work += 4 * flask.end
        _mark_past_peaks(flask, table, lineages, forecast, days)
        flask.continuity_correction = _continuity_correction(flask, forecast, days)
        begin_day(flask, table, lineages, events, columns)
        flask.continuity_correction = 0.0
        status = solve_day(flask, table)
        if mode == at.CONTINUE:
            daily_output[today, at.FITNESS] = flask.fitness
            daily_output[today, at.RELATIVE_GROWTH] = _relative_growth(flask, forecast, days)
            today += 1
        if status != at.RUNNING or today == len(daily_output):
            return status
    return at.RUNNING


@compiled
def _draw(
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
    day: int,
) -> bool:
    """Draw the classes on that day of the step. Returns False if room runs out."""
    # The first version of the draws went straight to a day within the step.
    end, fitness = flask.step_days if flask.draws_version > 1 else day, flask.fitness
    flask.fitness = fitness_on(flask, forecast, end - 1) if end > day else fitness
    flask.bridged = flask.reserved_ids = 0
    _draw_residents(flask, table, random, lanes, forecast, end, end > day)
    first, last, fitted = at.ZERO, flask.end, True
    while fitted and first < last:  # The classes' mutants, then the mutants of those, and so on.
        fitted = add_mutants_of(
            flask, table, lineages, columns, channels, effects, random, genes, lanes, forecast,
            first, last, end,
        )  # fmt: skip
        first, last = last, flask.end
    flask.fitness = fitness
    if not fitted:
        return False
    if genes is not None:
        undo_second_hits(flask, table, lineages, genes, flask.classes)
    rescale(random, table[at.SAMPLED, : flask.end], flask.founders)
    return end == day or go_back_to_today(
        flask, table, lineages, columns, channels, effects, random, genes, lanes, forecast
    )


@inlined
def _mark_past_peaks(
    flask: Record, table: Floats, lineages: Records, forecast: Floats, days: int
) -> None:
    """Make contenders of the clades that peaked above their threshold within the step.

    A clade grows until the mean rate overtakes its own, and may have shrunk again by the end.
    """
    means, most_growth = forecast[at.MEAN_RATE], 0.0
    for day in range(days + 1):  # A clade that the flask overtakes grows by no more than this.
        most_growth = max(most_growth, log_mean(forecast, means[days], 0, day))
    most_growth = 1.001 * rough_exp(min(most_growth, 30.0))
    for j in range(flask.classes):
        rate = table[at.RATE, j]
        if (means[0] < rate) & (rate < means[days]):
            if table[at.CARRIERS, j] * most_growth < lineages[j].threshold:
                continue
            peak = 1
            while means[peak] < rate:
                peak += 1
            size = table[at.CARRIERS, j] * rough_exp(min(log_mean(forecast, rate, 0, peak), 30.0))
            if size >= lineages[j].threshold:
                lineages[j].threshold = 0


@inlined
def _continuity_correction(flask: Record, forecast: Floats, days: int) -> float:
    """What to add to the square root of a clade's size, for a peak between the ends of two steps.

    That root diffuses with variance b/2 a day. A diffusion that is observed at intervals acts as if
    its barrier were further off by 0.5826 = −ζ(½)/√(2π) of an interval's standard deviation.
    """
    deviation = math.sqrt(mean_b(flask, forecast, days) / 2)
    return 0.5826 * deviation * (math.sqrt(days) - 1)


@inlined
def _relative_growth(flask: Record, forecast: Floats, day: int) -> float:
    if not flask.fixed_time:
        return 1.0
    return float(
        np.exp(change_in(forecast, at.LOG_DILUTION, day - 1, day) - flask.mutant_growth)
        / flask.dilution
    )


@compiled
def _draw_residents(
    flask: Record,
    table: Floats,
    random: Random,
    lanes: Floats,
    forecast: Floats,
    days: int,
    is_bridged: bool,
) -> None:
    """Draw the existing classes: some cells leave descendants, and each a geometric number."""
    for first in range(0, flask.classes, lanes.shape[1]):
        cells = table[at.CELLS, first : min(first + lanes.shape[1], flask.classes)]
        rates, mutators = table[at.RATE, first:], table[at.MUTATOR, first:]
        sampled, births = table[at.SAMPLED, first:], table[at.BIRTH, first:]
        for lane in range(len(cells)):
            lanes[NET_RATE, lane] = net_rate(flask, rates[lane], mutators[lane])
            births[lane] = 0.0
        descendant_law(flask, forecast, lanes, len(cells), at.ZERO, days)
        for lane in range(len(cells)):
            ancestors = binomial(random, cells[lane], lanes[SURVIVAL, lane])
            sampled[lane] = yule(random, ancestors, lanes[CLONE_SIZE, lane]) if ancestors else 0.0
            if is_bridged:
                table[at.ANCESTORS, first + lane] = ancestors
