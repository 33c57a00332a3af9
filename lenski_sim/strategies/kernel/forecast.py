"""How long a step may be, and the course that the whole flask is expected to take during it.

Diluting favours nobody, so many days are one long growth. After growing for a time S the cells
number Σ n·exp(r·S), and that fixes the day. The sum is taken at a few knots, and each day is
read off a cubic between them.
"""

import math

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import compiled, inlined, summing
from lenski_sim.strategies.kernel.fast_math import rough_exp
from lenski_sim.strategies.kernel.layout import Record, Records

#: A shorter step costs about as much as its exact days.
_SHORTEST_STEP = 3
#: The fastest class grows at most by exp of this between two knots.
_KNOT_SPACING = 1.5
#: Knots are closer where the mean rate strays from a straight line by this share of itself.
_STRAYING = 2e-3
#: The mutations that any line of descent may expect in a step. Mutants of mutants are reckoned
#: from those that are left, so some must be.
_MOST_HITS = 1.0
#: The beneficial ones that an average line may expect. More would make the flask's course a
#: matter of the step's own luck.
_MOST_GAINS = 0.1
#: Events wait for the end of their step, so a step is at most this share of the days before it,
#: or else so many days.
_SHARE_OF_RUN, _ALWAYS_SHORT = 1 / 16, 32
#: A transfer by volume is like any other while the flask is sure to fill within the time limit.
_TIME_TO_SPARE = 1.02


@compiled
def plan(flask: Record, table: Floats, channels: Records, course: Floats) -> None:
    """Set ``step_days`` and forecast them, or leave it 0 where no long step is safe."""
    is_settled = abs(flask.cells - flask.founders) <= 6 * math.sqrt(flask.founders)
    if not is_settled or math.isnan(flask.fitness) or flask.expected_cells < 1.1 * flask.founders:
        return
    if 0 < flask.time_limit < _TIME_TO_SPARE * flask.sigma:
        return
    rate, leverage, usual_mutator = _means(flask, table)
    flask.loss = flask.mu / (flask.founders * flask.sigma)
    flask.loss_per_rate = 2 * flask.newborn * flask.mutation_rate
    lead, mutator, gains = flask.top_rate - rate, flask.top_mutator, 0.0
    for channel in channels:
        lead = max(lead, channel.record_effect * channel.size * leverage)
        mutator = max(mutator, channel.size if channel.category == at.MUTATOR_ALLELE else 0.0)
        gains += hit_rate(flask, channel, rate) * (channel.category == at.BENEFICIAL)
    hits = mutator * flask.sigma * (flask.loss + flask.loss_per_rate * rate)
    flask.pace = max(lead * flask.sigma, 1e-9)
    # If its line survives t days, a cell has about (exp(pace·t) − 1) ÷ pace descendants.
    days = math.log1p(flask.tolerance * flask.founders * flask.pace) / flask.pace
    days = min(
        days, _MOST_HITS / hits, max(flask.day * _SHARE_OF_RUN, _ALWAYS_SHORT), at.LONGEST_STEP
    )
    days = min(days, _MOST_GAINS / (usual_mutator * flask.sigma * gains))
    if days >= _SHORTEST_STEP:
        flask.step_days = int(days)
        flask.own_gain = (
            usual_mutator * _by_new_mutants(flask, channels, flask.sigma, rate, leverage)[0]
        )
        _forecast(flask, table, channels, course, rate, leverage)


@inlined
def hit_rate(flask: Record, channel: Record, rate: float) -> float:
    """How often a line of descent gains such a mutation, per unit of growing time."""
    return float(2 * flask.newborn * channel.rate * rate + channel.daily / flask.sigma)


@inlined
def fitness_on(flask: Record, course: Floats, day: int) -> float:
    if flask.mean_as_fitness:
        return float(course[at.MEAN_RATE, day])
    growth = rise(course, at.LOG_DILUTION, day, day + 1) - flask.own_gain
    return float(growth / rise(course, at.GROWING_TIME, day, day + 1))


@inlined
def rise(course: Floats, row: int, first: int, last: int) -> float:
    return float(course[row, last] - course[row, first])


@summing
def _means(flask: Record, table: Floats) -> tuple[float, float, float]:
    cells, rates, leverages = table[at.CELLS, : flask.classes], table[at.RATE], table[at.LEVERAGE]
    mutators, rate, leverage, mutator = table[at.MUTATOR], 0.0, 0.0, 0.0
    for j in range(len(cells)):
        rate += cells[j] * rates[j]
        leverage += cells[j] * leverages[j]
        mutator += cells[j] * mutators[j]
    return rate / flask.cells, leverage / flask.cells, mutator / flask.cells


@inlined
def _forecast(
    flask: Record, table: Floats, channels: Records, course: Floats, rate: float, leverage: float
) -> None:
    log_gamma, is_timed = math.log(flask.dilution) + flask.own_gain, flask.fixed_time > 0
    last, day = flask.step_days + 1, 0
    stride = widest = 1.001 * last / math.ceil(last * flask.pace / _KNOT_SPACING)
    # At a knot: its day, the growing time, the log dilution, σ and the mean rate.
    knot, time, log_size = 0.0, 0.0, 0.0
    sigma = flask.fixed_time if is_timed else log_gamma / rate
    mean_rate = rate
    while day <= last:
        next_time = time + stride * sigma
        gain, drift = _by_new_mutants(flask, channels, next_time, rate, leverage)
        size, next_rate = _project(flask, table, next_time, rate, gain, drift)
        next_log_size = math.log(size / flask.cells) + rate * next_time
        next_knot = next_time / flask.fixed_time if is_timed else next_log_size / log_gamma
        next_sigma = flask.fixed_time if is_timed else log_gamma / next_rate
        span, on_average = next_knot - knot, (next_log_size - log_size) / (next_time - time)
        if stride > 1 and abs(on_average - (mean_rate + next_rate) / 2) > _STRAYING * mean_rate:
            stride /= 2
            continue
        stride = min(2 * stride, widest)
        while day <= min(next_knot, last):
            x = (day - knot) / span
            course[at.GROWING_TIME, day], lengthening = _cubic(
                x, time, next_time, span * sigma, span * next_sigma
            )
            course[at.LOG_DILUTION, day], growth = _cubic(
                x, log_size, next_log_size, span * sigma * mean_rate, span * next_sigma * next_rate
            )
            course[at.MEAN_RATE, day] = growth / lengthening
            day += 1
        knot, time, log_size = next_knot, next_time, next_log_size
        sigma, mean_rate = next_sigma, next_rate


@inlined
def _cubic(x: float, start: float, end: float, first: float, last: float) -> tuple[float, float]:
    """The value and slope at x in [0, 1] of the cubic with these ends, and these slopes there."""
    square = 3 * (end - start) - 2 * first - last
    cube = first + last - 2 * (end - start)
    return start + x * (first + x * (square + x * cube)), first + x * (2 * square + 3 * x * cube)


@summing
def _by_new_mutants(
    flask: Record, channels: Records, time: float, rate: float, leverage: float
) -> tuple[float, float]:
    """What the step's own mutants add to the log of a class's descendants, and to their rate.

    Hits are a Poisson process along a line, so this is ∫ (E exp(δ·age) − 1) over their ages.
    """
    gain = drift = 0.0
    for channel in channels:
        size = channel.size * leverage
        if channel.category == at.DELETERIOUS:
            size = -channel.size * (rate if flask.epistasis == at.MULTIPLICATIVE else 1.0)
        elif channel.category != at.BENEFICIAL or channel.is_tail:
            continue
        hits = hit_rate(flask, channel, rate) / at.TYPICAL_EFFECTS
        for k in range(at.TYPICAL_EFFECTS):
            advantage = max(size * channel.typical[k], -rate) * time
            advantage += math.copysign(1e-6, advantage)
            excess = rough_exp(advantage) - 1
            gain += hits * time * (excess / advantage - 1)
            drift += hits * excess
    return gain, drift


@summing
def _project(
    flask: Record, table: Floats, time: float, centre: float, gain: float, drift: float
) -> tuple[float, float]:
    """The cells after ``time``, over the growth at the rate ``centre``, and their mean rate."""
    cells, rates, mutators = table[at.CELLS, : flask.classes], table[at.RATE], table[at.MUTATOR]
    size = speed = 0.0
    for j in range(len(cells)):
        grown = cells[j] * rough_exp(min((rates[j] - centre) * time + mutators[j] * gain, 100.0))
        size += grown
        speed += grown * (rates[j] + mutators[j] * drift)
    return size, speed / size
