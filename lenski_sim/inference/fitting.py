"""Fit the power law to measured fitness, beside three other curves."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lenski_sim import display, theory
from lenski_sim.display import with_interval
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.inference import diagnostics, simulated
from lenski_sim.inference.bootstrap import Bootstrap, bootstrap, is_at_bound, pool
from lenski_sim.inference.calibration import FitCalibration, calibrate_interval
from lenski_sim.inference.curves import CURVES, POWER_LAW, bic, log_power_law
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.runs import Runs
from lenski_sim.tables.columns.populations import UNNAMED_POPULATION, evolved_populations
from lenski_sim.tables.columns.scales import FitnessScale
from lenski_sim.tables.fitness import tidy_fitness
from lenski_sim.tables.options import Options, Unit
from lenski_sim.tables.sources import Source
from lenski_sim.tables.table import Skipped, describe_rows, listed
from lenski_sim.tables.understood import emit_warnings, in_words
from lenski_sim.validation import whole

if TYPE_CHECKING:
    import pandas as pd

_TITLE = "Power law: fitness = (1 + beta * generation)^(1/2g)"
_UNITS = {"beta": " per generation", "Gamma": " per day"}


@attrs.frozen(kw_only=True, repr=False, eq=False)
class Fit:
    """The power law (1 + β·generation)^(1/2g) as :func:`fit` found it.

    :param g: how fast the returns diminish.
    :param beta: β, per generation.
    :param q: the model's epistasis, g − 1.
    :param Gamma: Γ, the ancestor's gain in fitness per day.
    :param intervals: the 95% interval of each of these four, by name.
    :param curves: ``rss``, ``bic`` and ``delta_bic`` (the excess over the best) of the power
        law, the hyperbola, the square root and the line.
    :param data: the rows that were fitted, as :func:`read_fitness` gives them.
    :param skipped: the numbers of the rows that could not be used, by reason.
    :param understood: the layout, which column was taken for what, the scale and the dilution.
    """

    g: float
    beta: float
    q: float
    Gamma: float
    intervals: Mapping[str, tuple[float, float]]
    curves: "pd.DataFrame"
    data: "pd.DataFrame"
    skipped: Skipped
    understood: Mapping[str, Any]
    dilution: float
    seed: int
    _parameters: Mapping[str, Floats]
    _bootstrap: Bootstrap

    @property
    def n(self) -> int:
        """The number of fitness values that were fitted."""
        return len(self.data)

    @property
    def determines_g(self) -> bool:
        """False if the interval of g spans more than a factor of 4."""
        return diagnostics.is_determined(self.intervals["g"])

    @property
    def caveats(self) -> tuple[str, ...]:
        """The warnings of the reader and of the fit."""
        own = diagnostics.caveats(self.data, self.g, self.intervals["g"])
        return (*self.understood["warnings"], *own)

    def predict(self, generations: ArrayLike, curve: str = POWER_LAW) -> Floats:
        """Fitness along one of the four fitted curves."""
        if curve not in CURVES:
            raise InputError(f"curve must be one of {', '.join(CURVES)}, not {curve!r}")
        theory.days_from_generations(generations, self.dilution)  # This validates the times.
        return CURVES[curve].shape(np.asarray(generations, dtype=float), *self._parameters[curve])

    def forecast(self, generations: ArrayLike) -> "pd.DataFrame":
        """The power law at these generations: generation, day, fitness, low and high.

        The 95% band is for the mean of such populations, and holds only if the power law does.
        """
        import pandas as pd

        fitness = self.predict(generations).ravel()
        times = np.asarray(generations, dtype=float).ravel()
        logs = log_power_law(times[:, None], self._bootstrap.g, self._bootstrap.beta)
        low, high = self._bootstrap.interval(fitness, logs)
        days = theory.days_from_generations(times, self.dilution)
        return pd.DataFrame(
            {"generation": times, "day": days, "fitness": fitness, "low": low, "high": high}
        )

    def per_population(self) -> "pd.DataFrame":
        """A row for each population fitted alone, with intervals from its own assays.

        ``note`` says where g is not determined, or why there is no fit at all.
        """
        import pandas as pd

        rows = []
        for name, data in self.data.groupby("population", sort=False):
            row: dict[str, Any] = {"population": name, "n": len(data)}
            try:
                alone = _fit(data, {}, self.understood, len(self._bootstrap.g), self.seed)
            except InputError as error:
                rows.append(row | {"note": str(error)})
                continue
            for key, (low, high) in alone.intervals.items():
                row |= {key: getattr(alone, key), f"{key}_low": low, f"{key}_high": high}
            row["best_curve"] = alone.curves["bic"].idxmin()
            rows.append(row | {"note": "" if alone.determines_g else "g is not determined"})
        estimates = [key + end for key in self.intervals for end in ("", "_low", "_high")]
        return pd.DataFrame(rows, columns=["population", "n", *estimates, "best_curve", "note"])

    def calibrate(
        self,
        *,
        first_effect: float | None = None,
        mu: float | None = None,
        effects: Any = "exponential",
        founders: float = 5_000_000,
    ) -> FitCalibration:
        """The model with this q and Γ, and the intervals that Γ's leaves for μ and φ.

        The arguments are those of :func:`lenski_sim.theory.calibrate`. :func:`infer` needs
        no first effect.
        """
        if self.q < 0:
            raise InputError(
                f"the fitted q is {self.q:.3g}, and no model has a q below 0; give a q of your "
                f"own to calibrate, with Gamma = {self.Gamma:.4g}"
            )
        settings = {"effects": effects, "founders": founders, "dilution": self.dilution}
        settings |= {"first_effect": first_effect, "mu": mu}
        return calibrate_interval(self.Gamma, self.intervals["Gamma"], self.q, settings)

    def _facts(self) -> dict[str, str]:
        names = evolved_populations(self.data)
        times = self.data["generation"]
        alone = f"1; if a column tells several apart, give it as {argument('population')}"
        facts = {
            "data": f"{self.n:,} values, generations {times.min():,.0f} to {times.max():,.0f}",
            **in_words(self.understood),
            "populations": alone
            if names == [UNNAMED_POPULATION]
            else f"{len(names):,}: {listed(names, 6)}",
        }
        if self.skipped:
            facts["skipped"] = describe_rows(self.skipped)
        for name, interval in self.intervals.items():
            facts[name] = with_interval(getattr(self, name), interval) + _UNITS.get(name, "")
        facts["intervals"] = (
            f"95%, from {len(self._bootstrap.g):,} resamples of the {self._bootstrap.unit}, "
            f"seed {self.seed}"
        )
        if not self.determines_g:
            facts["caution"] = "these data cannot determine g, nor therefore q and beta"
        for name, (rss, _, excess) in zip(CURVES, self.curves.to_numpy(), strict=True):
            facts[name] = f"RSS {rss:.5g}, " + (f"BIC {excess:+.1f}" if excess else "the best BIC")
        return facts

    def __repr__(self) -> str:
        return display.as_text(_TITLE, self._facts())

    def _repr_html_(self) -> str:
        return display.as_html(_TITLE, self._facts())


def fit(
    source: "Source | Runs",
    *,
    dilution: float | None = None,
    time: str | None = None,
    unit: Unit | None = None,
    fitness: str | Sequence[str] | None = None,
    scale: FitnessScale | None = None,
    population: str | Sequence[str] | None = None,
    treatment: str | None = None,
    where: str | Sequence[str] | None = None,
    names: str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    resamples: int = 1000,
    seed: int = 0,
) -> Fit:
    """Fit fitness relative to the ancestor by least squares on every usable row.

    :param source: a table, or simulated populations: :class:`Runs`, or a run directory.
    :param resamples: the size of the bootstrap behind the intervals.
    :param seed: the bootstrap's seed. The estimates do not depend on it.

    The other arguments are those of :func:`read_fitness`.
    """
    resamples = whole("resamples", resamples, least=50, most=100_000)
    seed = whole("seed", seed)
    if (runs := simulated.as_runs(source)) is not None:
        source, scale = simulated.fitness_table(runs), scale or "relative"
    assert not isinstance(source, Runs)
    dilution = simulated.dilution_beside(source) if dilution is None else dilution
    options = Options.among(locals(), offers_at=False)
    data, skipped = tidy_fitness(source, fitness, scale, options)
    understood = data.attrs["understood"]
    emit_warnings(understood, {})  # These come first, since they may explain a refusal below.
    result = _fit(data, skipped, understood, resamples, seed)
    for caveat in diagnostics.caveats(data, result.g, result.intervals["g"]):
        warnings.warn(caveat, LenskiWarning, stacklevel=2)
    return result


def _fit(
    data: "pd.DataFrame", skipped: Skipped, understood: Mapping[str, Any], resamples: int, seed: int
) -> Fit:
    dilution = understood["dilution"]
    means = pool(data)
    diagnostics.require_rising_fitness(means)
    parameters = {name: curve.solve(means) for name, curve in CURVES.items()}
    g, beta = parameters[POWER_LAW].tolist()
    q, Gamma = theory.from_power_law(g=g, beta=beta, dilution=dilution)
    resampled = bootstrap(data, parameters[POWER_LAW], resamples, seed)

    def interval(estimate: float, draws: Floats, is_unbounded: bool) -> tuple[float, float]:
        low, high = resampled.interval(estimate, np.log(draws))
        return (0.0, math.inf) if is_unbounded else (float(low), float(high))

    # A straight line does not determine g. A jump before the first assay does not determine Γ
    # either.
    never_bends, jumps = is_at_bound(means, beta)
    g_low, g_high = interval(g, resampled.g, never_bends or jumps)
    return Fit(
        g=g,
        beta=beta,
        q=q,
        Gamma=Gamma,
        intervals={
            "g": (g_low, g_high),
            "beta": interval(beta, resampled.beta, never_bends or jumps),
            "q": (g_low - 1, g_high - 1),
            "Gamma": interval(Gamma, resampled.beta / resampled.g, jumps),
        },
        curves=_compare_curves(data, parameters),
        data=data,
        skipped=skipped,
        understood=understood,
        dilution=dilution,
        seed=seed,
        parameters=parameters,
        bootstrap=resampled,
    )


def _compare_curves(data: "pd.DataFrame", parameters: Mapping[str, Floats]) -> "pd.DataFrame":
    import pandas as pd

    generations, fitness = data[["generation", "fitness"]].to_numpy().T
    rows = {}
    for name, curve in CURVES.items():
        rss = float(np.sum((curve.shape(generations, *parameters[name]) - fitness) ** 2))
        rows[name] = {"rss": rss, "bic": bic(rss, len(data), len(parameters[name]))}
    curves = pd.DataFrame.from_dict(rows, orient="index").rename_axis("curve")
    return curves.assign(delta_bic=curves["bic"] - curves["bic"].min())
