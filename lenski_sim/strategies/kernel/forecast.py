"""Chooses the length of a long step, and forecasts the flask's growth on each of its days.

Dilution does not change the classes' shares, so many days act as one long period of growth. After a
growing time S the cells number Σ n·exp(r·S), which tells on which day that time is reached. The sum
is taken at a few knots, and the days between them are interpolated by cubics.
"""

import math

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import compiled, inlined, reassociated
from lenski_sim.strategies.kernel.fast_math import rough_exp
from lenski_sim.strategies.kernel.genes import Genes, rate_after_hit
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.mutants import mutate

#: A shorter step costs about as much as its exact days.
_MIN_STEP_DAYS = 3
#: The fastest class grows at most by exp of this between two knots.
_KNOT_SPACING = 1.5
#: Knots are closer where the mean rate strays from a straight line by this share of itself.
_MAX_RATE_ERROR = 2e-3
#: The most mutations that any line of descent may expect in a step. Mutants of mutants are drawn
#: from the single mutants that remain at the end, so enough of those must remain.
_MAX_MUTATIONS = 1.0
#: The most beneficial mutations that an average line may expect. With more, the flask's growth
#: would depend on the step's own random draws, and could not be forecast.
_MAX_BENEFICIAL = 0.1
#: Events are reported only when their step ends. So a step lasts at most this share of the days
#: before it, or this many days if that is more.
_SHARE_OF_RUN, _EARLY_STEP_DAYS = 1 / 16, 32
#: A transfer by volume is like any other while the flask is sure to fill within the time limit.
_TIME_MARGIN = 1.02


@compiled
def plan_step(
    flask: Record,
    table: Floats,
    lineages: Records,
    channels: Records,
    genes: Genes | None,
    forecast: Floats,
) -> None:
    """Set ``step_days`` and forecast them, or leave it 0 where no long step is safe."""
    is_settled = abs(flask.cells - flask.founders) <= 6 * math.sqrt(flask.founders)
    if not is_settled or math.isnan(flask.fitness) or flask.expected_cells < 1.1 * flask.founders:
        return
    if 0 < flask.time_limit < _TIME_MARGIN * flask.sigma:
        return
    rate, epistasis_factor, mean_mutator = _means(flask, table)
    flask.loss = flask.mu / (flask.founders * flask.sigma)
    flask.loss_per_rate = 2 * flask.newborn_value * flask.mutation_rate
    lead, mutator, gains = flask.top_rate - rate, flask.top_mutator, 0.0
    for channel in channels:
        lead = max(lead, channel.likely_largest * channel.size * epistasis_factor)
        lead = max(lead, channel.largest_gain * rate)
        mutator = max(mutator, channel.size if channel.category == at.MUTATOR_ALLELE else 0.0)
        if channel.category == at.BENEFICIAL or channel.largest_gain > 0:
            gains += hit_rate(flask, channel, rate)
    hits = mutator * flask.sigma * (flask.loss + flask.loss_per_rate * rate)
    flask.top_advantage = max(lead * flask.sigma, 1e-9)
    # If its line survives t days, a cell has about (exp(s·t) − 1) ÷ s descendants.
    days = math.log1p(flask.tolerance * flask.founders * flask.top_advantage) / flask.top_advantage
    days = min(
        days,
        _MAX_MUTATIONS / hits,
        max(flask.day * _SHARE_OF_RUN, _EARLY_STEP_DAYS),
        at.MAX_STEP_DAYS,
    )
    days = min(days, _MAX_BENEFICIAL / (mean_mutator * flask.sigma * gains))
    left = flask.step_deadline - flask.day
    if left > 0 and days >= _MIN_STEP_DAYS:  # Equal steps leave no short one at the end.
        days = left / math.ceil(left / int(days))
    if days >= _MIN_STEP_DAYS:
        flask.step_days = int(days)
        if genes is not None:
            _sample_gene_effects(flask, table, lineages, channels, genes)
        flask.mutant_growth = (
            mean_mutator
            * _new_mutant_terms(flask, channels, flask.sigma, rate, epistasis_factor)[0]
        )
        _fill_forecast(flask, table, channels, forecast, rate, epistasis_factor)


@compiled
def _sample_gene_effects(
    flask: Record, table: Floats, lineages: Records, channels: Records, genes: Genes
) -> None:
    """A hit's effect depends on the genes of its cell, so try it on a few evenly spaced cells."""
    j, passed = 0, 0.0
    for k in range(at.TYPICAL_EFFECTS):
        while passed + table[at.CELLS, j] < (k + 0.5) * flask.cells / at.TYPICAL_EFFECTS:
            j, passed = j + 1, passed + table[at.CELLS, j]
        for channel in channels:
            if channel.is_gene:
                rate = mutate(flask, table, j, channel.category, channel.size * channel.typical[k])[
                    0
                ]
                rate = rate_after_hit(table, lineages, genes, j, channel.label, rate)
                channel.changes[k] = rate - table[at.RATE, j]


@inlined
def hit_rate(flask: Record, channel: Record, rate: float) -> float:
    """How often a line of descent gains such a mutation, per unit of growing time."""
    return float(2 * flask.newborn_value * channel.rate * rate + channel.daily / flask.sigma)


@inlined
def fitness_on(flask: Record, forecast: Floats, day: int) -> float:
    if flask.mean_as_fitness:
        return float(forecast[at.MEAN_RATE, day])
    growth = change_in(forecast, at.LOG_DILUTION, day, day + 1) - flask.mutant_growth
    return float(growth / change_in(forecast, at.GROWING_TIME, day, day + 1))


@inlined
def change_in(forecast: Floats, row: int, first: int, last: int) -> float:
    return float(forecast[row, last] - forecast[row, first])


@reassociated
def _means(flask: Record, table: Floats) -> tuple[float, float, float]:
    cells, rates, epistasis_factors = (
        table[at.CELLS, : flask.classes],
        table[at.RATE],
        table[at.EPISTASIS_FACTOR],
    )
    mutators, rate, epistasis_factor, mutator = table[at.MUTATOR], 0.0, 0.0, 0.0
    for j in range(len(cells)):
        rate += cells[j] * rates[j]
        epistasis_factor += cells[j] * epistasis_factors[j]
        mutator += cells[j] * mutators[j]
    return rate / flask.cells, epistasis_factor / flask.cells, mutator / flask.cells


@inlined
def _fill_forecast(
    flask: Record,
    table: Floats,
    channels: Records,
    forecast: Floats,
    rate: float,
    epistasis_factor: float,
) -> None:
    log_gamma, is_timed = math.log(flask.dilution) + flask.mutant_growth, flask.fixed_time > 0
    last, day = flask.step_days + 1, 0
    spacing = widest = 1.001 * last / math.ceil(last * flask.top_advantage / _KNOT_SPACING)
    # At a knot: its day, the growing time, the log dilution, σ and the mean rate.
    knot, time, log_size = 0.0, 0.0, 0.0
    sigma = flask.fixed_time if is_timed else log_gamma / rate
    mean_rate = rate
    while day <= last:
        next_time = time + spacing * sigma
        gain, drift = _new_mutant_terms(flask, channels, next_time, rate, epistasis_factor)
        size, next_rate = _project(flask, table, next_time, rate, gain, drift)
        next_log_size = math.log(size / flask.cells) + rate * next_time
        next_knot = next_time / flask.fixed_time if is_timed else next_log_size / log_gamma
        next_sigma = flask.fixed_time if is_timed else log_gamma / next_rate
        span, on_average = next_knot - knot, (next_log_size - log_size) / (next_time - time)
        if (
            spacing > 1
            and abs(on_average - (mean_rate + next_rate) / 2) > _MAX_RATE_ERROR * mean_rate
        ):
            spacing /= 2
            continue
        spacing = min(2 * spacing, widest)
        while day <= min(next_knot, last):
            x = (day - knot) / span
            forecast[at.GROWING_TIME, day], lengthening = _cubic(
                x, time, next_time, span * sigma, span * next_sigma
            )
            forecast[at.LOG_DILUTION, day], growth = _cubic(
                x, log_size, next_log_size, span * sigma * mean_rate, span * next_sigma * next_rate
            )
            forecast[at.MEAN_RATE, day] = growth / lengthening
            day += 1
        knot, time, log_size = next_knot, next_time, next_log_size
        sigma, mean_rate = next_sigma, next_rate


@inlined
def _cubic(x: float, start: float, end: float, first: float, last: float) -> tuple[float, float]:
    """The value and slope at x in [0, 1] of the cubic with these ends, and these slopes there."""
    square = 3 * (end - start) - 2 * first - last
    cube = first + last - 2 * (end - start)
    return start + x * (first + x * (square + x * cube)), first + x * (2 * square + 3 * x * cube)


@reassociated
def _new_mutant_terms(
    flask: Record, channels: Records, time: float, rate: float, epistasis_factor: float
) -> tuple[float, float]:
    """What the step's own mutants add to the log of a class's descendants, and to their mean rate.

    Mutations are a Poisson process along a line, so the first is ∫ (E exp(δ·age) − 1) over their
    ages.
    """
    gain = drift = 0.0
    for channel in channels:
        size = channel.size * epistasis_factor
        if channel.category == at.DELETERIOUS:
            size = -channel.size * (rate if flask.epistasis == at.MULTIPLICATIVE else 1.0)
        elif channel.is_tail or not (channel.category == at.BENEFICIAL or channel.is_gene):
            continue
        hits = hit_rate(flask, channel, rate) / at.TYPICAL_EFFECTS
        for k in range(at.TYPICAL_EFFECTS):
            change = channel.changes[k] if channel.is_gene else size * channel.typical[k]
            advantage = max(change, -rate) * time
            advantage += math.copysign(1e-6, advantage)
            excess = rough_exp(advantage) - 1
            gain += hits * time * (excess / advantage - 1)
            drift += hits * excess
    return gain, drift


@reassociated
def _project(
    flask: Record, table: Floats, time: float, centre: float, gain: float, drift: float
) -> tuple[float, float]:
    """The cells after ``time``, divided by exp(centre × time), and their mean rate."""
    cells, rates, mutators = table[at.CELLS, : flask.classes], table[at.RATE], table[at.MUTATOR]
    size = rate_sum = 0.0
    for j in range(len(cells)):
        grown = cells[j] * rough_exp(min((rates[j] - centre) * time + mutators[j] * gain, 100.0))
        size += grown
        rate_sum += grown * (rates[j] + mutators[j] * drift)
    return size, rate_sum / size
