"""What a mutation does to a genotype, and the paper's mutation among the new founders."""

import math

import numpy as np

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel.compiling import call_python, inlined
from lenski_sim.strategies.kernel.layout import Record, Records
from lenski_sim.strategies.kernel.sampling import draw_exactly, total
from lenski_sim.strategies.kernel.variates import Random, poisson, uniform

#: A mutation contends at this many cells ÷ s. Drift alone would then lose at most about e⁻⁷.
CONTENDER_SIZE = 7.0


@inlined
def next_effect(flask: Record, channels: Records, effects: Floats, index: int) -> float:
    channel = channels[index]
    if channel.is_constant:
        return float(channel.size)
    if channel.drawn // at.EFFECT_BLOCK != channel.block:
        call_python(flask.effects_callback, float(index))
    channel.drawn += 1
    return float(channel.size * effects[index, (channel.drawn - 1) % at.EFFECT_BLOCK])


@inlined
def mutate(
    flask: Record, table: Floats, parent: int, category: int, effect: float
) -> tuple[float, float]:
    """The mutant's growth rate and mutator factor."""
    rate, mutator = table[at.RATE, parent], table[at.MUTATOR, parent]
    if category == at.BENEFICIAL:
        rate += effect * table[at.EPISTASIS_FACTOR, parent]
    elif category == at.DELETERIOUS:
        rate = max(0.0, rate - (effect * rate if flask.epistasis == at.MULTIPLICATIVE else effect))
    elif category == at.MUTATOR_ALLELE:
        mutator = effect
    return rate, mutator


@inlined
def _epistasis_factor(
    flask: Record, parent_factor: float, parent_rate: float, rate: float
) -> float:
    if rate == parent_rate:
        return parent_factor
    if rate == 0:
        return 0.0  # Nothing revives a cell that cannot divide.
    if flask.epistasis == at.POWER_LAW:
        return math.pow(max(rate, 1.0), -flask.epistasis_strength)
    if flask.epistasis == at.PYTHON_FUNCTION:
        return float(call_python(flask.eta_callback, rate))
    # The factor is r/α. These are Wiser's two rules for α, multiplied through by r.
    s, g = rate / parent_rate - 1, flask.epistasis_strength
    return float(parent_factor * ((1 + s) / (1 + g * s) if s > 0 else 1 - (g - 1) * s))


@inlined
def add_class(
    flask: Record,
    table: Floats,
    lineages: Records,
    parent: int,
    label: int,
    rate: float,
    mutator: float,
    cells: float,
) -> None:
    """Append a mutant class. The caller has made sure of the room."""
    column, parent_rate = np.uint64(flask.end), table[at.RATE, parent]
    flask.end += 1
    table[at.SAMPLED, column] = cells
    table[at.RATE, column] = rate
    table[at.MUTATOR, column] = mutator
    table[at.EPISTASIS_FACTOR, column] = _epistasis_factor(
        flask, table[at.EPISTASIS_FACTOR, parent], parent_rate, rate
    )
    lineage, effect = lineages[column], rate - parent_rate
    lineage.id, lineage.parent = at.NO_ID, parent
    lineage.effect = effect
    lineage.threshold = CONTENDER_SIZE / (effect * flask.sigma) if effect > 0 else math.inf
    lineage.category, lineage.source = label % at.LABELS_PER_SOURCE, label // at.LABELS_PER_SOURCE
    # Until the class gets its id, arrival_day holds how many days ago it arose.
    lineage.status, lineage.arrival_day = at.NEW, 0


@inlined
def change_traits(flask: Record, lineages: Records, channels: Records, effects: Floats) -> None:
    """Give the day's mutants in a trait their effects. They show from the next morning on."""
    for j in range(flask.classes, flask.end):
        if lineages[j].category == at.TRAIT:
            label, index = at.TRAIT + at.LABELS_PER_SOURCE * lineages[j].source, 1
            while channels[index].label != label:
                index += 1
            lineages[j].effect = next_effect(flask, channels, effects, index)


@inlined
def mutate_founders(
    flask: Record,
    table: Floats,
    lineages: Records,
    channels: Records,
    effects: Floats,
    random: Random,
    arrivals: Floats,
) -> bool:
    """Step 4: distinct founders mutate. Returns False if the table is too small.

    ``arrivals`` has their effects, and comes at the ancestor's mutation rate. A class with a lower
    rate rejects some, and one with a higher rate draws more. A class that the environment kept from
    growing gets none.
    """
    founders, chosen = table[at.SAMPLED, : flask.end], table[at.SPARE]
    count = poisson(random, flask.mu) if flask.draws_arrivals else float(len(arrivals))
    if flask.time_limit:
        # μ is the supply of N founders, and a dwindling flask has its share of that.
        share = total(founders) / flask.founders
        for _ in range(int(count)):
            count -= uniform(random) >= share
    if not (count > 0 or (flask.mu > 0 and flask.top_mutator > 1)):
        return True
    draw_exactly(random, founders, count, chosen)
    used = 0
    for parent in range(len(founders)):
        mutator, arrived, extra = table[at.MUTATOR, parent], int(chosen[parent]), 0
        if mutator > 1:
            supply = flask.mu * (mutator - 1) * founders[parent] / flask.founders
            extra = int(min(poisson(random, supply), founders[parent] - arrived))
        if flask.end + arrived + extra > len(lineages):
            return False
        is_arrested = (
            flask.has_environment
            and parent < flask.classes
            and table[at.EFFECTIVE_RATE, parent] == 0
        )
        for turn in range(arrived + extra):
            if turn < arrived and not flask.draws_arrivals:
                effect = channels[0].size * arrivals[used]
                used += 1
            else:
                effect = next_effect(flask, channels, effects, 0)
            if (mutator >= 1 or uniform(random) < mutator) and not is_arrested:
                rate = mutate(flask, table, parent, at.BENEFICIAL, effect)[0]
                founders[parent] -= 1
                add_class(flask, table, lineages, parent, at.BENEFICIAL, rate, mutator, 1.0)
    return True
