"""The four SimPy processes of the model. A strategy supplies their rules.

Every run has days and arrivals. Dead times and fixations are the heuristics' account of a sweep;
where cells are simulated, a selective sweep simply results from the days.
"""

import math
from collections.abc import Callable, Generator
from typing import Any

import numpy as np
import simpy

from lenski_sim.engine.arrivals import ArrivalQueue
from lenski_sim.engine.clock import Clock, Priority, Process, TimeoutAt
from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.population import CellPopulation
from lenski_sim.errors import InputError
from lenski_sim.model import Floats


def days(experiment: Experiment) -> Process:
    """Growth and transfer, the loop of Algorithm 1, up to the next moment that anyone needs."""
    clock, population = experiment.clock, experiment.population
    cells = population if isinstance(population, CellPopulation) else None
    while True:
        yield TimeoutAt(clock, clock.now, Priority.ADVANCE)
        if experiment.extinct:
            break
        reached, fitness = _advance(experiment, until=clock.peek())
        yield TimeoutAt(clock, reached, Priority.TRANSFER)
        if len(fitness):
            experiment.history.add_days(fitness, cells)
            experiment.on_advance(len(fitness))
    experiment.stop()


def arrivals(clock: Clock, queue: ArrivalQueue) -> Process:
    """Beneficial mutations come as a Poisson process of rate μ a day, in both algorithms."""
    while True:
        if queue.drawn_until <= clock.now:
            queue.draw_block()
        queue.invalidated = clock.event()
        yield TimeoutAt(clock, queue.drawn_until) | queue.invalidated


def dead_time(
    clock: Clock, end: float, on_kill: Callable[[Any], None]
) -> Generator[simpy.Event, Any, bool]:
    """Algorithm 2: whether the leading contender spreads before a fitter one interrupts it."""
    try:
        yield TimeoutAt(clock, end)
    except simpy.Interrupt as overtaken:
        on_kill(overtaken.cause)
        return False
    return True


def fixation(leaders_dead_time: simpy.Process, establish: Callable[[], None]) -> Process:
    """Algorithm 2: a leader that outlives its dead time becomes the resident."""
    if (yield leaders_dead_time):
        establish()


def _advance(experiment: Experiment, until: float) -> tuple[float, Floats]:
    """Let the population advance, and check its answer: the strategy may be a user's."""
    now, name = experiment.clock.now, experiment.strategy_name
    reached, answer = experiment.population.advance(until)
    fitness = np.array(answer, float)
    if not now < reached <= until or fitness.shape != (int(reached) - experiment.history.day,):
        raise InputError(
            f"{name} was to advance from day {now:g} to at most {until:g} with one "
            f"fitness for each whole day, but reached {reached:g} with {fitness.size}"
        )
    if not (math.isfinite(fitness.sum()) or experiment.extinct):
        raise InputError(f"{name} gave a fitness that is not finite, by day {reached:g}")
    return reached, fitness
