"""The population of Branching: long steps where they are safe, and exact days elsewhere."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.randomness import Stream, stream
from lenski_sim.errors import InputError
from lenski_sim.model import Floats
from lenski_sim.strategies.cells.class_table import ClassColumns, PreviewedColumns
from lenski_sim.strategies.cells.exact_population import NO_DAYS, ExactPopulation
from lenski_sim.strategies.kernel import layout as at
from lenski_sim.strategies.kernel import step, variates

#: When no step is safe, exact days are taken before the next try, twice as many each time up to
#: this limit. So a small flask seldom pays for planning a step.
_MAX_EXACT_RUN = 256


class BranchingPopulation(ExactPopulation):
    def __init__(self, experiment: Experiment, tolerance: float) -> None:
        super().__init__(experiment, tolerance)
        experiment.arrivals.is_wanted = False  # Most would be drawn only to be skipped.
        self._lanes, self._forecast = np.empty(at.STEP_LANES), np.empty(at.FORECAST)
        self._exact_until = self._exact_run_days = 0
        #: The day of the preview that the table's scratch rows hold, if any.
        self._previewed_day: int | None = None
        if self._can_step and experiment.replicate == 0:  # This compiles before any worker starts.
            self._run_steps(at.CONTINUE, NO_DAYS, self._random)

    @property
    def _can_step(self) -> bool:
        """A long step cannot allow for an environment, or for traits."""
        flask = self._flask
        with_genes = flask["draws_version"] > 1
        is_plain = not (flask["has_environment"] or flask["has_traits"])
        return is_plain and (with_genes or not flask["has_genes"])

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
        self._flask["step_days"], self._previewed_day = 0, None  # Any forecast is out of date.
        return super()._run_exact_days(daily_output)

    def _run_steps(self, mode: int, daily_output: Floats, random: variates.Random) -> int:
        arguments = self._lanes, random, self._genes, self._forecast, mode, daily_output
        try:
            return self._call(step.run_steps, *arguments, is_acting=mode == at.END)
        finally:
            self._previewed_day = None

    def end_step(self) -> None:
        self._end_step(self._random)

    def commit_today(self) -> None:
        self._end_step(self._preview_random())

    def _end_step(self, random: variates.Random) -> None:
        while self._flask["days_into_step"]:  # It takes a second call if the table was too small.
            self._run_steps(at.END, NO_DAYS, random)

    def _preview_random(self) -> variates.Random:
        """In the first version of the draws, each day's preview had a random stream of its own."""
        if self._flask["draws_version"] > 1:
            return self._random
        seed, replicate = self._experiment.seed, self._experiment.replicate
        return variates.seeded(stream(seed, replicate, Stream.PREVIEW, self._day))

    def _try_preview(self) -> bool:
        """Within a step, draw today's classes into the scratch rows. False if they do not fit."""
        if not self._flask["days_into_step"] or self._previewed_day == (day := self._day):
            return True
        table, channels = self._table, self._channels
        status = step.run_steps(
            *(self._flasks, table.table, table.lineages, table.columns, self._lanes, table.events),
            *(channels.records, channels.effects, self._preview_random(), self._genes),
            *(self._forecast, at.PREVIEW, NO_DAYS),
        )
        self._previewed_day = day if status == at.RUNNING else None
        return status == at.RUNNING

    def _preview(self) -> None:
        while not self._try_preview():
            self._table.enlarge()

    def _census_within_call(self, _: float) -> float:
        """The table cannot be enlarged while the kernel holds it."""
        return super()._census_within_call(_) if self._try_preview() else 0.0

    def genotypes(self) -> at.Records:
        self._preview()
        return super().genotypes()

    def _today(self) -> ClassColumns:
        if not self._flask["days_into_step"]:
            return self._table
        self._preview()
        return PreviewedColumns(self._table, int(self._flask["previewed"]))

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
