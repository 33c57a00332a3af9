"""The population of Branching: long steps where they are safe, and exact days elsewhere."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.population import NO_ID
from lenski_sim.engine.randomness import Stream, stream
from lenski_sim.errors import InputError
from lenski_sim.model import Floats
from lenski_sim.strategies.cells.class_table import ClassColumns
from lenski_sim.strategies.cells.exact_population import NO_DAYS, ExactPopulation
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel import step, variates

#: When no step is safe, exact days are taken before the next try, twice as many each time up to
#: this limit. So a small flask seldom pays for planning a step.
_MAX_EXACT_RUN = 256
_PREVIEWED = ("rate", "mutator", "epistasis_factor", "carriers", *(at.LINEAGE.names or ()))


class BranchingPopulation(ExactPopulation):
    def __init__(self, experiment: Experiment, tolerance: float) -> None:
        super().__init__(experiment, tolerance)
        experiment.arrivals.is_wanted = False  # Most would be drawn only to be skipped.
        self._lanes, self._forecast = np.empty(at.STEP_LANES), np.empty(at.FORECAST)
        self._exact_until = self._exact_run_days = 0
        self._previewed: tuple[int, ClassColumns] | None = None
        if self._can_step:
            self._run_steps(
                at.CONTINUE, NO_DAYS, self._random
            )  # Compiles, before any worker starts.

    def _run(self, daily_output: Floats) -> int:
        if not self._can_step:
            return self._run_exact_days(daily_output)
        first_day = self._day
        if first_day < self._exact_until:
            return self._run_exact_days(daily_output[: self._exact_until - first_day])
        if self._run_steps(at.CONTINUE, daily_output, self._random) == at.NEEDS_EXACT_DAYS:
            is_again = self._day == self._exact_until
            self._exact_run_days = (
                min(2 * self._exact_run_days, _MAX_EXACT_RUN)
                if is_again and self._exact_run_days
                else 1
            )
            self._exact_until = self._day + self._exact_run_days
        daily_output[: self._day - first_day, at.SIZE] = self._flask["founders"]
        return self._day - first_day

    def _run_exact_days(self, daily_output: Floats) -> int:
        self._flask["step_days"] = 0  # Any forecast is out of date.
        return super()._run_exact_days(daily_output)

    def _run_steps(self, mode: int, daily_output: Floats, random: variates.Random) -> int:
        return self._call(
            step.run_steps,
            self._lanes,
            random,
            self._forecast,
            mode,
            daily_output,
            is_acting=mode == at.END,
        )

    def _draw_today(self, mode: int, random: variates.Random) -> None:
        while self._run_steps(mode, NO_DAYS, random) == at.NEEDS_ROOM:
            pass

    def end_step(self) -> None:
        if self._flask["days_into_step"]:
            self._draw_today(at.END, self._random)

    def commit_today(self) -> None:
        if self._flask["days_into_step"]:
            self._draw_today(at.END, self._preview_random())

    def _preview_random(self) -> variates.Random:
        seed, replicate = self._experiment.seed, self._experiment.replicate
        return variates.seeded(stream(seed, replicate, Stream.GLIMPSE, self._day))

    def _today(self) -> ClassColumns:
        if not self._flask["days_into_step"]:
            return self._table
        if self._previewed is None or self._previewed[0] != self._day:
            self._previewed = self._day, self._preview()
        return self._previewed[1]

    def _preview(self) -> dict[str, NDArray[Any]]:
        """Draw today's population from a separate random stream, and then restore the state.

        So looking within a step does not change the run.
        """
        flask, table = self._flask, self._table
        carriers, drawn = table["carriers"].copy(), self._channels.records["drawn"].copy()
        self._draw_today(at.PREVIEW, self._preview_random())
        today = {name: table.column(name)[: flask["end"]].copy() for name in _PREVIEWED}
        today["cells"] = table.table[at.SAMPLED, : flask["end"]].copy()
        table["carriers"][:], self._channels.records["drawn"] = carriers, drawn
        flask["end"] = old = len(table)

        today["id"][old:] = NO_ID
        # Only the end of a step can establish a mutation. If the preview gives one to all cells,
        # count one carrier fewer.
        is_open = carriers < flask["cells"]
        if np.any(is_open & (today["carriers"][:old] == flask["founders"])):
            line = int(today["cells"].argmax())
            while line >= old or (line != at.NO_PARENT and is_open[line]):
                today["carriers"][line] -= 1
                line = today["parent"][line]
        return today

    def polymorphism(self) -> NDArray[np.int64]:
        days = super().polymorphism()
        days[min(self._flask["common_classes"], len(days) - 1)] += self._flask["days_into_step"]
        return days

    def state(self) -> dict[str, Any]:
        own = {
            "ahead": self._flask["days_into_step"],
            "until": self._exact_until,
            "spell": self._exact_run_days,
        }
        return super().state() | own

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._exact_until, self._exact_run_days = int(state["until"]), int(state["spell"])
        if not self._can_step:
            return
        self._run_steps(at.CONTINUE, NO_DAYS, self._random)
        # The kernel does not check it.
        if not 0 <= state["ahead"] < max(self._flask["step_days"], 1):
            raise InputError("the checkpoint lies beyond the end of its step")
        self._flask["days_into_step"] = state["ahead"]
        self._run_steps(at.CONTINUE, NO_DAYS, self._random)
