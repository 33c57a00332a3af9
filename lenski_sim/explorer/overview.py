"""The fitness of all replicates through time, beside the theory's curve and measured data."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lenski_sim import theory
from lenski_sim.engine.events import Contender, Establishment, Kill
from lenski_sim.explorer.chart_data import ChartData, downsample
from lenski_sim.explorer.formatting import format_value, table_data
from lenski_sim.facade import implementation
from lenski_sim.model import Floats
from lenski_sim.plots import style
from lenski_sim.runs import Runs
from lenski_sim.tables.ltee import ltee_fitness

if TYPE_CHECKING:
    import pandas as pd

#: Of a larger run, only the first this many replicates are drawn and offered in detail.
MAX_SHOWN_REPLICATES = 200
#: Each strategy has a fixed colour, whichever others are shown.
COLOURS = {
    "cannings": style.BLUE,
    "branching": style.GREEN,
    "thinning": style.ORANGE,
    "gerrish-lenski": style.PURPLE,
}
_POINTS_PER_LINE = 600


@attrs.frozen(eq=False)
class MeasuredFitness:
    label: str
    #: ``day``, ``generation`` and ``fitness``; and a ``population``, or ``low`` and ``high``.
    rows: "pd.DataFrame"

    @classmethod
    def of_ltee(cls, dilution: float) -> "MeasuredFitness":
        label = "LTEE, mean and 95% interval (Wiser et al. 2013)"
        return cls.by_generation(label, ltee_fitness(), dilution)

    @classmethod
    def by_generation(cls, label: str, rows: "pd.DataFrame", dilution: float) -> "MeasuredFitness":
        days = theory.days_from_generations(rows["generation"], dilution)
        return cls(label, rows.assign(day=days))


@attrs.frozen(eq=False)
class Overview:
    #: By the strategy's name. All have the same model and the same number of days.
    runs: Mapping[str, Runs]
    measured: MeasuredFitness | None = None
    #: Daily curves to compare with.
    theory: Floats | None = None
    stored_mean: Floats | None = None

    @property
    def first(self) -> Runs:
        return next(iter(self.runs.values()))

    def choices(self) -> dict[str, tuple[Runs, int]]:
        """The replicates that can be shown in detail, each with its row in the summary."""
        return {
            f"{name}.{replicate}": (runs, row)
            for name, runs in self.runs.items()
            for row, replicate in enumerate(runs.summary["replicate"][:MAX_SHOWN_REPLICATES])
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            "days": self.first.days,
            "generations_a_day": self._generations_a_day(),
            "fitness": self._chart_data().to_dict(),
            "outcome": self._outcome(),
            "choices": [(key, self._title(*choice)) for key, choice in self.choices().items()],
        }

    def _title(self, runs: Runs, row: int) -> str:
        start = f"{_display_name(runs.strategy)}, replicate" if len(self.runs) > 1 else "Replicate"
        return f"{start} {runs.summary['replicate'].iat[row]}"

    def _generations_a_day(self) -> float | None:
        """Generations per day, or None if no one number holds for all replicates within 0.5%."""
        usual = math.log2(self.first.model.dilution)
        for runs in self.runs.values():
            generations, days = (runs.summary[name].to_numpy() for name in ("generations", "days"))
            if implementation(runs).records.generations() or not np.allclose(
                generations, days * usual, 5e-3
            ):
                return None
        return usual

    def _chart_data(self) -> ChartData:
        data = ChartData()
        for runs in self.runs.values():
            self._draw_replicates(data, runs)
        for name, runs in self.runs.items():
            ended_early = runs.summary["days"].min() < runs.days
            label = f"{_display_name(name)}, mean{' of those still running' if ended_early else ''}"
            mean = runs.mean_fitness["mean"].to_numpy()
            _draw_curve(data, mean, label, COLOURS.get(name, style.BLUE), width=3)
        data.add_to_legend("The close-up", "#111111", "line")
        if self.stored_mean is not None:
            mean = self.stored_mean[: self.first.days + 1]
            _draw_curve(data, mean, "The stored run's mean", "#666666", width=2)
        if self.theory is not None:
            _draw_curve(data, self.theory, "Theory", "#222222", width=1.5, is_dashed=True)
        if self.measured:
            _draw_measured(data, self.measured, self.first.days)
        return data

    def _draw_replicates(self, data: ChartData, runs: Runs) -> None:
        colour, summary = COLOURS.get(runs.strategy, style.BLUE), runs.summary
        shown = implementation(runs).records.fitness(min(MAX_SHOWN_REPLICATES, len(summary)))
        alpha = round(min(0.5, 1.3 / math.sqrt(len(shown) * len(self.runs))), 2)
        for row, trajectory in enumerate(shown):
            key, title = f"{runs.strategy}.{summary['replicate'].iat[row]}", self._title(runs, row)
            days, fitness = downsample(trajectory, _POINTS_PER_LINE)
            data.line(days, fitness, colour, title, key=key, alpha=alpha, width=1)
            if summary["extinct"].iat[row] and len(days):
                tip = f"{title} died out"
                data.point(days[-1], fitness[-1], "black", tip, key=key, shape="x", size=9)
                data.add_to_legend("Extinction", "black", "x")
        if len(summary) > len(shown):
            part = f"{len(shown)} of {len(summary):,}"
            data.notes.append(f"The first {part} replicates are drawn; the mean is of all.")

    def _outcome(self) -> dict[str, Any]:
        counted = {
            "Contenders": Contender.name,
            "Killed": Kill.name,
            "Established": Establishment.name,
        }
        rows = []
        for name, runs in self.runs.items():
            fitness, extinct = runs.summary["final_fitness"], int(runs.summary["extinct"].sum())
            losses = {"died out": extinct, "failed": len(runs.failures)}
            size = [f"{len(fitness):,}", *(f"({n:,} {what})" for what, n in losses.items() if n)]
            spread = (float(round(value, 4)) for value in (fitness.mean(), fitness.std()))
            counts = (f"{runs.counts[event]:,.1f}" for event in counted.values())
            rows.append([_display_name(name), " ".join(size), *spread, *counts])
        return table_data(["Strategy", "Replicates", "Final fitness", "SD", *counted], rows)


def _display_name(strategy: str) -> str:
    """Capitalise a built-in strategy's name. That of a user's strategy stays as it is."""
    return strategy.title() if strategy in COLOURS else strategy


def _draw_curve(
    data: ChartData, daily: Floats, label: str, colour: str, width: float, is_dashed: bool = False
) -> None:
    dash = "dashed" if is_dashed else "solid"
    data.line(*downsample(daily, _POINTS_PER_LINE), colour, label, width=width, dash=dash)
    data.add_to_legend(label, colour, "dashed" if is_dashed else "line")


def _draw_measured(data: ChartData, measured: MeasuredFitness, last_day: int) -> None:
    rows = measured.rows[measured.rows["day"] <= last_day]
    if later := len(measured.rows) - len(rows):
        data.notes.append(f"{later:,} of the measurements lie after the last day.")
    rows = rows.iloc[data.sample_indices(len(rows))]
    appearance: dict[str, Any] = {"size": 3.5, "alpha": 0.45} if len(rows) > 200 else {"size": 5}
    for row in rows.to_dict("records"):
        fitness, generation = format_value(row["fitness"]), format_value(row["generation"])
        tip = f"{row.get('population', 'LTEE')}: fitness {fitness} at generation {generation}"
        if "low" in row:
            bar = [row["day"]] * 2, [row["low"], row["high"]]
            data.line(*bar, style.VERMILION, tip, width=1, alpha=0.6)
        data.point(row["day"], row["fitness"], style.VERMILION, tip, **appearance)
    data.add_to_legend(measured.label, style.VERMILION, "circle")
