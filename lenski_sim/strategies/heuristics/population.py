"""A population reduced to one fitness and a leading contender: the paper's Algorithm 2."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import simpy

from lenski_sim.engine import processes
from lenski_sim.engine.clock import Process, TimeoutAt
from lenski_sim.engine.events import Contender, DriftLoss, Establishment, Kill, Mutation
from lenski_sim.engine.experiment import Experiment
from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Model
from lenski_sim.model.epistasis import HIGHEST_RATE, checked_eta

#: Arrivals that are screened for a contender in one go.
_WINDOW = 1024


class _Mutant(NamedTuple):
    id: int
    parent: int
    effect: float
    arrival_day: float
    fixation_day: float


class HeuristicPopulation:
    """``overtakes(newcomer, leader)`` says from their effects whether the newcomer wins."""

    def __init__(self, experiment: Experiment, overtakes: Callable[[float, float], bool]) -> None:
        self._experiment, self._overtakes = experiment, overtakes
        self.fitness = 1.0
        self._resident = 0
        self._next_id = 1
        self._leader: _Mutant | None = None
        self._dead_time: simpy.Process | None = None
        self.adopt(experiment.model)

    def advance(self, until: float) -> tuple[float, Floats]:
        """Go through the arrivals up to the next that takes the lead, or that is awaited."""
        arrivals, bus = self._experiment.arrivals, self._experiment.bus
        window = 1 if bus.awaits(Mutation) or bus.awaits(DriftLoss) else _WINDOW
        is_watched = bus.awaits(Contender) or bus.awaits(Kill)
        due = int(arrivals.times[:window].searchsorted(until, "right"))
        stops_short, passed = due == window, 0
        escapes = arrivals.uniforms[:due] < arrivals.effects[:due] * self._survival
        is_recorded = bus.wants(Mutation) or bus.wants(DriftLoss)
        lose = self._announce_lost if is_recorded else self._count_lost
        for index in escapes.nonzero()[0].tolist():
            lose(passed, index)
            passed = index + 1
            if self._contend(self._mutant(index)) or is_watched:
                stops_short, due = True, passed
                break
        lose(passed, due)
        if stops_short:
            until = float(arrivals.times[due - 1])
        self._next_id += due
        arrivals.keep(slice(due, None))
        fitness = np.empty(int(until) - self._experiment.history.day)
        fitness.fill(self.fitness)
        return until, fitness

    def _contend(self, mutant: _Mutant) -> bool:
        """Whether the newcomer takes the lead. If not, it is killed at once."""
        if self._experiment.bus.wants(Mutation):
            self._announce(Mutation, mutant, mutant.arrival_day)
        else:
            self._experiment.bus.counts[Mutation.name] += 1
        self._announce(Contender, mutant, mutant.arrival_day)
        if self._leader and not self._overtakes(mutant.effect, self._leader.effect):
            self._kill(victim=mutant, killer=self._leader)
            return False
        self._experiment.clock.process(self._overtake(mutant))
        return True

    def _overtake(self, mutant: _Mutant) -> Process:
        yield TimeoutAt(self._experiment.clock, mutant.arrival_day)
        if self._leader and self._dead_time:
            self._dead_time.interrupt(mutant)
        self._lead(mutant)

    def _lead(self, mutant: _Mutant) -> None:
        clock, on_kill = self._experiment.clock, functools.partial(self._kill, mutant)
        self._leader = mutant
        self._dead_time = clock.process(processes.dead_time(clock, mutant.fixation_day, on_kill))
        clock.process(processes.fixation(self._dead_time, lambda: self._establish(mutant)))

    def _establish(self, leader: _Mutant) -> None:
        self.fitness += leader.effect
        if self.fitness > HIGHEST_RATE:
            raise InputError(
                f"with this epistasis fitness runs away by day {leader.fixation_day:,.0f}; give an "
                "η that grows more slowly, or run fewer days"
            )
        self._resident, self._leader = leader.id, None
        self._scale_effects(self._experiment.model)
        self._announce(Establishment, leader, leader.fixation_day)

    def _mutant(self, index: int) -> _Mutant:
        model, arrivals = self._experiment.model, self._experiment.arrivals
        time, x = float(arrivals.times[index]), float(arrivals.effects[index])
        effect = x * self._mean_effect
        advantage = effect * math.log(model.dilution) / self.fitness
        log_size = math.log(max(model.founders * model.phi * x, 1))
        dead_time = log_size / advantage if advantage else math.inf
        return _Mutant(self._next_id + index, self._resident, effect, time, time + dead_time)

    def _announce_lost(self, first: int, end: int) -> None:
        """These arrivals are lost to drift."""
        for lost in map(self._mutant, range(first, end)):
            self._announce(Mutation, lost, lost.arrival_day)
            self._announce(DriftLoss, lost, lost.arrival_day)

    def _count_lost(self, first: int, end: int) -> None:
        if end > first:
            counts = self._experiment.bus.counts
            counts[Mutation.name] += end - first
            counts[DriftLoss.name] += end - first

    def _announce(self, kind: Any, mutant: _Mutant, day: float) -> None:
        self._experiment.bus.publish(
            kind(
                replicate=self._experiment.replicate,
                day=day,
                id=mutant.id,
                parent=mutant.parent,
                effect=mutant.effect,
                category="beneficial",
                arrival_day=mutant.arrival_day,
            )
        )

    def _kill(self, victim: _Mutant, killer: _Mutant) -> None:
        self._experiment.bus.publish(
            Kill(
                replicate=self._experiment.replicate,
                day=max(victim.arrival_day, killer.arrival_day),
                victim=victim.id,
                killer=killer.id,
                victim_effect=victim.effect,
                killer_effect=killer.effect,
                by="earlier" if killer.id < victim.id else "later",
            )
        )

    def adopt(self, model: Model) -> None:
        if model.extensions:
            raise InputError(
                f"{self._experiment.strategy_name} approximates the paper's model only, and "
                f"cannot honour this one's {', '.join(model.extensions)}; use Cannings or Branching"
            )
        self._scale_effects(model)

    def _scale_effects(self, model: Model) -> None:
        assert callable(model.epistasis)
        self._mean_effect = model.phi * checked_eta(model.epistasis, self.fitness)
        # Haldane's C·s, for X = 1.
        gamma = model.dilution
        self._survival = gamma / (gamma - 1) * self._mean_effect * math.log(gamma) / self.fitness

    def reseed(self, rng: np.random.Generator) -> None:
        """All its random numbers come with the arrivals, which the experiment reseeds."""

    def state(self) -> dict[str, Any]:
        return {
            "fitness": self.fitness,
            "resident": self._resident,
            "next_id": self._next_id,
            "leader": self._leader and self._leader._asdict(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.fitness = float(state["fitness"])
        self._resident, self._next_id = int(state["resident"]), int(state["next_id"])
        self.adopt(self._experiment.model)
        if state["leader"]:
            self._lead(_Mutant(**state["leader"]))
