"""What ``infer`` returns."""

import functools
import math
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from lenski_sim import display, files
from lenski_sim.engine.history import MAX_DAYS
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.facade import Facade
from lenski_sim.inference.bayes import forecasting, verdicts
from lenski_sim.inference.bayes.plan import without_hints
from lenski_sim.inference.bayes.posterior_data import PosteriorData
from lenski_sim.inference.bayes.priors import PRIOR_LEVELS
from lenski_sim.messages import plural
from lenski_sim.model import Floats, Model, units
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.job import MAX_REPLICATES
from lenski_sim.strategies.registry import strategy_name
from lenski_sim.validation import number, whole

if TYPE_CHECKING:
    import pandas as pd
    import xarray

_INTERVAL = {"median": 0.5, "low": 0.025, "high": 0.975}
#: Below this, `check_p` gives a warning, which names the summaries whose own p is below it too.
_SIGNIFICANCE = 0.05
_MOST_MISSES = 3


class Posterior(Facade[PosteriorData], display.Facts):
    """The parameter values that could have given the data, as many draws. Print it."""

    @functools.cached_property
    def draws(self) -> "pd.DataFrame":
        """A column for each parameter. Values in one row belong together."""
        return self._impl.draws()

    @functools.cached_property
    def prior_draws(self) -> "pd.DataFrame":
        """As many draws from the priors."""
        import pandas as pd

        rng, count = np.random.default_rng(self.seed), len(self._impl.parameters[0].draws)
        even = (np.arange(count) + 0.5) / count
        return pd.DataFrame(
            {
                one.name: np.interp(rng.permutation(even), PRIOR_LEVELS, one.prior_quantiles)
                for one in self._impl.parameters
            }
        )

    @property
    def parameters(self) -> "pd.DataFrame":
        """By name: the ``median``, the 95% credible interval's ``low`` and ``high``, and in words
        the ``prior`` and a ``verdict`` on what the data did to it."""
        import pandas as pd

        rows = {
            one.name: {**_interval(one.draws), "prior": one.prior, "verdict": one.verdict}
            for one in self._impl.parameters
        }
        return pd.DataFrame.from_dict(rows, orient="index")

    @property
    def check_p(self) -> float:
        """Small if the model cannot give these data. Under 0.05, ``infer`` warns."""
        return self._impl.check_p

    @property
    def checks(self) -> "pd.DataFrame":
        """Posterior predictive checks.

        For each summary of the data: the ``observed`` value, the ``median``, ``low`` and
        ``high`` (95%) of repeated experiments, and the chance ``p`` of lying so far out.

        ``kind`` names its table. One with a ``generation`` is a mean over the period around it.
        """
        import pandas as pd

        rows = {}
        for one in self._impl.summaries:
            tail = min(np.sum(one.predicted <= one.observed), np.sum(one.predicted >= one.observed))
            rows[one.name] = {
                "kind": one.kind,
                "generation": np.nan if one.generation is None else one.generation,
                "observed": one.observed,
                **_interval(one.predicted),
                "p": min(2 * (tail + 1) / (len(one.predicted) + 1), 1.0),
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    @property
    def caveats(self) -> list[str]:
        """Sentences on what should make you doubt the intervals. ``infer`` warns of each."""
        rejection = [self._check_in_words()] if self.check_p < _SIGNIFICANCE else []
        return rejection + [
            f"{one.name} is {one.verdict} ({one.prior}), so the truth may lie beyond; widen the "
            "prior if such values are possible"
            for one in self._impl.parameters
            if one.verdict in verdicts.PRESSED.values()
        ]

    @property
    def understood(self) -> dict[str, dict[str, Any]]:
        """For each table, what its reader took the columns, scale and dilution to be."""
        return {one.kind: one.understood for one in self._impl.measurements}

    @property
    def simulations(self) -> int:
        """The number of whole experiments that were simulated."""
        return self._impl.simulations

    @property
    def seed(self) -> int:
        """The seed, drawn afresh if none was given."""
        return self._impl.seed

    def model(self, draw: int | None = None) -> Model:
        """The model of that row of :attr:`draws`; by default, of the row nearest the medians."""
        draws = self._impl.draws()
        if draw is None:
            draw = int(((draws.rank(pct=True) - 0.5) ** 2).sum(axis=1).argmin())
        row = draws.iloc[whole("draw", draw, most=len(draws) - 1)]
        with without_hints():
            return self._impl.model.replace(**{str(k): float(v) for k, v in row.items()})

    def forecast(
        self,
        generations: ArrayLike,
        *,
        populations: int = 400,
        workers: int | None = None,
        progress: bool = True,
    ) -> "pd.DataFrame":
        """Simulate new populations to these generations, each under another draw.

        The columns are ``generation``, ``day``, the medians of ``fitness`` and of a clone's
        ``mutations``, each with ``_low`` and ``_high`` that hold 95% of living populations, and
        the share that is ``extinct``. The bands have no assay noise, and leave out a population
        once a process has stopped it.
        """
        latest = MAX_DAYS * math.log2(self._impl.model.dilution)
        times = [
            number("a generation", g, least=0, most=latest) for g in np.ravel(generations).tolist()
        ]
        if not times:
            raise InputError("there is no generation to forecast")
        populations = whole("populations", populations, least=40, most=MAX_REPLICATES)
        options = ExecutionOptions(workers, progress=progress)
        return forecasting.forecast(self._impl, np.array(times), populations, options)

    def save(self, path: files.PathLike, *, overwrite: bool = False) -> None:
        """Write one JSON file, which :func:`load` opens."""
        with files.atomic(path, overwrite=overwrite) as file:
            file.write(self._impl.as_document())

    def to_arviz(self) -> "xarray.DataTree":
        """The draws, the priors' draws, and the summaries, as ArviZ 1 reads them. Needs xarray.

        Earlier versions of ArviZ, the only ones for Python 3.11, need
        ``arviz.from_datatree(posterior.to_arviz())``.
        """
        try:
            from xarray import Dataset, DataTree
        except ImportError as error:
            raise InputError("to_arviz needs xarray 2024.10 or later; install arviz") from error

        def chain(columns: Any) -> Dataset:
            data = {name: (("chain", "draw"), [values]) for name, values in columns.items()}
            return Dataset(data, {"chain": [0], "draw": np.arange(len(self.prior_draws))})

        summaries, names = self._impl.summaries, {"summary": list(self.checks.index)}
        predicted = np.transpose([one.predicted for one in summaries])[None]
        groups = {
            "posterior": chain(self._impl.draws()),
            "prior": chain(self.prior_draws),
            "posterior_predictive": chain({})
            .assign(summaries=(("chain", "draw", "summary"), predicted))
            .assign_coords(names),
            "observed_data": Dataset(
                {"summaries": ("summary", [one.observed for one in summaries])}, names
            ),
        }
        return DataTree.from_dict(groups)

    def to_sbi(self) -> tuple[Floats, Floats, Floats]:
        """Parameters and summaries with a row for each simulated experiment, and the observed
        summaries. Their columns are those of :attr:`draws`, and the rows of :attr:`checks`."""
        return (
            np.transpose([one.simulated for one in self._impl.parameters]),
            np.transpose([one.simulated for one in self._impl.summaries]),
            np.array([one.observed for one in self._impl.summaries]),
        )

    def _check_in_words(self) -> str:
        if self.check_p >= _SIGNIFICANCE:
            return f"the model can give these data (p = {self.check_p:.2g})"
        checks = self.checks.sort_values("p", kind="stable").query(f"p < {_SIGNIFICANCE}")
        misses = [
            f"{name} ({row.observed:.3g}, where it gives {row.low:.3g} to {row.high:.3g})"
            for name, row in checks.head(_MOST_MISSES).iterrows()
        ]
        return (
            f"the model is unlikely to give these data (p = {self.check_p:.2g}), so do not trust "
            "the intervals. "
            + (f"It misses {'; '.join(misses)}" if misses else "No one summary is to blame")
        )

    @functools.cached_property
    def _Ub_and_s(self) -> dict[str, str]:
        """In words, whichever of the two is no parameter of its own. They follow from each draw."""
        draws = self._impl.draws()
        if not (names := [name for name in ("Ub", "s") if name not in draws]):
            return {}
        with warnings.catch_warnings(action="ignore", category=LenskiWarning):
            rows: list[Any] = draws.to_dict("records")
            models = [self._impl.model.replace(**row) for row in rows]
        values = dict(
            zip(("Ub", "s"), np.transpose([*map(units.total_Ub_and_s, models)]), strict=True)
        )
        if not values["Ub"].any():
            return {}
        prefix = "" if units.has_exact_Ub(models[0]) else "approximately "
        unit = {"Ub": "per genome and generation", "s": "per generation"}
        return {
            name: f"{prefix}{_in_words(_interval(values[name]))} {unit[name]}" for name in names
        }

    def _facts(self) -> dict[str, Any]:
        found = self._impl
        facts = {
            one.kind.replace(
                "_", " "
            ): f"{len(one.values):,} values of {plural(count, 'population')}, "
            f"to generation {one.generations.max():,.0f}"
            for one in found.measurements
            for count in [len(set(one.populations))]
        }
        flask = {"founders": f"{found.model.founders:,}", "dilution": f"{found.model.dilution:g}"}
        flask |= {units.NAMES.get(name, [name])[0]: "inferred" for name in self.parameters.index}
        facts["flask"] = f"{flask['founders']} founders, dilution {flask['dilution']}"
        experiments = f"{self.simulations:,} experiments"
        if found.usable_simulations < self.simulations:
            experiments = f"{found.usable_simulations:,} usable experiments of {self.simulations:,}"
        facts["simulated"] = f"{experiments}, {strategy_name(found.strategy)}, seed {self.seed}"
        facts |= {f"prior of {one.name}": one.prior for one in found.parameters}
        for name, row in self.parameters.iterrows():
            facts[str(name)] = f"{_in_words(row)}, {row['verdict']}"
        return facts | self._Ub_and_s | {"check": self._check_in_words()}


def _interval(values: Floats) -> dict[str, float]:
    return {name: float(np.quantile(values, share)) for name, share in _INTERVAL.items()}


def _in_words(interval: Any) -> str:
    median, low, high = (_short(interval[key]) for key in _INTERVAL)
    return median if low == high else f"{median} (95% from {low} to {high})"


def _short(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"
