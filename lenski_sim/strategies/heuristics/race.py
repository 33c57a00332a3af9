"""A population reduced to one fitness and a race of contenders: the paper's Algorithm 2."""

import math
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import simpy

from lenski_sim.engine.clock import Moment, Process
from lenski_sim.engine.events import Contender, DriftLoss, Establishment, Kill, Mutation
from lenski_sim.errors import InputError
from lenski_sim.model import Floats, Model
from lenski_sim.model.epistasis import checked_eta

if TYPE_CHECKING:
    from lenski_sim.engine.simulation import Simulation

#: Arrivals that are screened for a contender in one go.
_WINDOW = 1024


class _Runner(NamedTuple):
    id: int
    parent: int
    effect: float
    arrival_day: float
    fixation_day: float


class Race:
    """``overtakes(newcomer, leader)`` says from their effects whether the newcomer wins."""

    def __init__(self, sim: "Simulation", overtakes: Callable[[float, float], bool]) -> None:
        self._sim, self._overtakes = sim, overtakes
        self.fitness = 1.0
        self._resident = 0
        self._next_id = 1
        self._leader: _Runner | None = None
        self._leaders_wait: simpy.Process | None = None
        self._adopt(sim.model)

    def advance(self, until: float) -> tuple[float, Floats]:
        """Go through the arrivals up to the next that takes the lead, or that is awaited."""
        sim, arrivals, bus = self._sim, self._sim.arrivals, self._sim.bus
        window = 1 if bus.awaits(Mutation) or bus.awaits(DriftLoss) else _WINDOW
        is_watched = bus.awaits(Contender) or bus.awaits(Kill)
        due = int(arrivals._times[:window].searchsorted(until, "right"))
        stops_short, passed = due == window, 0
        escapes = arrivals._luck[:due] < arrivals._effects[:due] * self._survival
        is_heard = bus.wants(Mutation) or bus.wants(DriftLoss)
        lose = self._announce_lost if is_heard else self._count_lost
        for index in escapes.nonzero()[0].tolist():
            lose(passed, index)
            passed = index + 1
            if self._contend(self._runner(index)) or is_watched:
                stops_short, due = True, passed
                break
        lose(passed, due)
        if stops_short:
            until = float(arrivals._times[due - 1])
        self._next_id += due
        arrivals._keep(slice(due, None))
        fitness = np.empty(int(until) - sim.day)
        fitness.fill(self.fitness)
        return until, fitness

    def _contend(self, runner: _Runner) -> bool:
        """Whether the newcomer takes the lead. If not, its death disturbs no process."""
        if self._sim.bus.wants(Mutation):
            self._announce(Mutation, runner, runner.arrival_day)
        else:
            self._sim.bus.counts[Mutation.name] += 1
        self._announce(Contender, runner, runner.arrival_day)
        if self._leader and not self._overtakes(runner.effect, self._leader.effect):
            self._kill(victim=runner, killer=self._leader)
            return False
        self._sim.env.process(self._overtake(runner))
        return True

    def _overtake(self, runner: _Runner) -> Process:
        yield Moment(self._sim.env, runner.arrival_day)
        if self._leader and self._leaders_wait:
            self._leaders_wait.interrupt(runner)
        self._lead(runner)

    def _lead(self, runner: _Runner) -> None:
        self._leader = runner
        self._leaders_wait = self._sim.env.process(self._dead_time(runner))
        self._sim.env.process(self._fixation(runner, self._leaders_wait))

    def _dead_time(self, leader: _Runner) -> Generator[simpy.Event, Any, bool]:
        """Whether the leader lasts until it has spread through the population."""
        try:
            yield Moment(self._sim.env, leader.fixation_day)
        except simpy.Interrupt as overtaken:
            self._kill(victim=leader, killer=overtaken.args[0])
            return False
        self._leader = None
        return True

    def _fixation(self, leader: _Runner, dead_time: simpy.Process) -> Process:
        if (yield dead_time):
            self.fitness += leader.effect
            self._resident = leader.id
            self._scale_effects(self._sim.model)
            self._announce(Establishment, leader, leader.fixation_day)

    def _runner(self, index: int) -> _Runner:
        model, arrivals = self._sim.model, self._sim.arrivals
        time, x = float(arrivals._times[index]), float(arrivals._effects[index])
        effect = x * self._mean_effect
        advantage = effect * math.log(model.dilution) / self.fitness
        climb = math.log(max(model.founders * model.phi * x, 1))
        dead_time = climb / advantage if advantage else math.inf
        return _Runner(self._next_id + index, self._resident, effect, time, time + dead_time)

    def _announce_lost(self, first: int, end: int) -> None:
        """These arrivals are lost to drift."""
        for lost in map(self._runner, range(first, end)):
            self._announce(Mutation, lost, lost.arrival_day)
            self._announce(DriftLoss, lost, lost.arrival_day)

    def _count_lost(self, first: int, end: int) -> None:
        if end > first:
            counts = self._sim.bus.counts
            counts[Mutation.name] += end - first
            counts[DriftLoss.name] += end - first

    def _announce(self, kind: Any, runner: _Runner, day: float) -> None:
        self._sim.bus.publish(
            kind(
                replicate=self._sim.replicate,
                day=day,
                id=runner.id,
                parent=runner.parent,
                effect=runner.effect,
                category="beneficial",
                arrival_day=runner.arrival_day,
            )
        )

    def _kill(self, *, victim: _Runner, killer: _Runner) -> None:
        self._sim.bus.publish(
            Kill(
                replicate=self._sim.replicate,
                day=max(victim.arrival_day, killer.arrival_day),
                victim=victim.id,
                killer=killer.id,
                victim_effect=victim.effect,
                killer_effect=killer.effect,
                by="earlier" if killer.id < victim.id else "later",
            )
        )

    def _adopt(self, model: Model) -> None:
        if model.extensions:
            raise InputError(
                f"{type(self._sim.strategy).__name__} approximates the paper's model only, and "
                f"cannot honour this one's {', '.join(model.extensions)}; use Cannings"
            )
        self._scale_effects(model)

    def _scale_effects(self, model: Model) -> None:
        assert callable(model.epistasis)
        self._mean_effect = model.phi * checked_eta(model.epistasis, self.fitness)
        # Haldane's C·s, for X = 1.
        gamma = model.dilution
        self._survival = gamma / (gamma - 1) * self._mean_effect * math.log(gamma) / self.fitness

    def _state(self) -> dict[str, Any]:
        return {
            "fitness": self.fitness,
            "resident": self._resident,
            "next_id": self._next_id,
            "leader": self._leader and self._leader._asdict(),
        }

    def _restore(self, state: dict[str, Any]) -> None:
        self.fitness = float(state["fitness"])
        self._resident, self._next_id = int(state["resident"]), int(state["next_id"])
        self._adopt(self._sim.model)
        if state["leader"]:
            self._lead(_Runner(**state["leader"]))
