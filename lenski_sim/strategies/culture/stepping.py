"""A culture that takes long steps where they are safe, and exact days elsewhere."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.population import NO_ID
from lenski_sim.engine.randomness import Stream, stream
from lenski_sim.errors import InputError
from lenski_sim.model import Floats
from lenski_sim.strategies.culture.classes import Columns
from lenski_sim.strategies.culture.population import NO_DAYS, Culture
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel import step, variates

#: Exact days come in spells, each twice as long as the last, so that small flasks seldom ask.
_LONGEST_SPELL = 256
_SHOWN = ("rate", "mutator", "leverage", "carriers", *(at.LINEAGE.names or ()))


class SteppingCulture(Culture):
    def __init__(self, experiment: Experiment, tolerance: float) -> None:
        super().__init__(experiment, tolerance)
        experiment.arrivals.is_wanted = False  # Most would be drawn only to be skipped.
        self._lanes, self._course = np.empty(at.STEP_LANES), np.empty(at.FORECAST)
        self._exact_until = self._spell = 0
        self._shown: tuple[int, Columns] | None = None
        if self._can_step:
            self._stride(at.GO_ON, NO_DAYS, self._random)  # Compiles, before any worker starts.

    def _live(self, diary: Floats) -> int:
        if not self._can_step:
            return self._live_exactly(diary)
        yesterday = self._day
        if yesterday < self._exact_until:
            return self._live_exactly(diary[: self._exact_until - yesterday])
        if self._stride(at.GO_ON, diary, self._random) == at.NEEDS_EXACT_DAYS:
            is_again = self._day == self._exact_until
            self._spell = min(2 * self._spell, _LONGEST_SPELL) if is_again and self._spell else 1
            self._exact_until = self._day + self._spell
        diary[: self._day - yesterday, at.SIZE] = self._flask["founders"]
        return self._day - yesterday

    def _live_exactly(self, diary: Floats) -> int:
        self._flask["step_days"] = 0  # Any forecast is out of date.
        return super()._live_exactly(diary)

    def _stride(self, wish: int, diary: Floats, random: variates.Random) -> int:
        return self._call(
            step.stride, self._lanes, random, self._course, wish, diary, is_acting=wish == at.END
        )

    def _draw_today(self, wish: int, random: variates.Random) -> None:
        while self._stride(wish, NO_DAYS, random) == at.NEEDS_ROOM:
            pass

    def end_step(self) -> None:
        if self._flask["ahead"]:
            self._draw_today(at.END, self._random)

    def commit_today(self) -> None:
        if self._flask["ahead"]:
            self._draw_today(at.END, self._luck_of_today())

    def _luck_of_today(self) -> variates.Random:
        seed, replicate = self._experiment.seed, self._experiment.replicate
        return variates.seeded(stream(seed, replicate, Stream.GLIMPSE, self._day))

    def _today(self) -> Columns:
        if not self._flask["ahead"]:
            return self._table
        if self._shown is None or self._shown[0] != self._day:
            self._shown = self._day, self._glimpse()
        return self._shown[1]

    def _glimpse(self) -> dict[str, NDArray[Any]]:
        """Today as it could be: a draw from the step's start with luck of its own, then undone."""
        flask, table = self._flask, self._table
        carriers, drawn = table["carriers"].copy(), self._channels.records["drawn"].copy()
        self._draw_today(at.SHOW, self._luck_of_today())
        today = {name: table.column(name)[: flask["end"]].copy() for name in _SHOWN}
        today["cells"] = table.table[at.SAMPLED, : flask["end"]].copy()
        table["carriers"][:], self._channels.records["drawn"] = carriers, drawn
        flask["end"] = old = len(table)

        today["id"][old:] = NO_ID
        # Only the end of a step can establish a mutation. If one seems to be, a cell is held back.
        is_open = carriers < flask["cells"]
        if np.any(is_open & (today["carriers"][:old] == flask["founders"])):
            line = int(today["cells"].argmax())
            while line >= old or (line != at.NO_PARENT and is_open[line]):
                today["carriers"][line] -= 1
                line = today["parent"][line]
        return today

    def polymorphism(self) -> NDArray[np.int64]:
        days = super().polymorphism()
        days[min(self._flask["common_classes"], len(days) - 1)] += self._flask["ahead"]
        return days

    def state(self) -> dict[str, Any]:
        own = {"ahead": self._flask["ahead"], "until": self._exact_until, "spell": self._spell}
        return super().state() | own

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._exact_until, self._spell = int(state["until"]), int(state["spell"])
        if not self._can_step:
            return
        self._stride(at.GO_ON, NO_DAYS, self._random)
        if not 0 <= state["ahead"] < max(self._flask["step_days"], 1):  # The kernel trusts it.
            raise InputError("the checkpoint lies beyond the end of its step")
        self._flask["ahead"] = state["ahead"]
        self._stride(at.GO_ON, NO_DAYS, self._random)
