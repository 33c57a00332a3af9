"""What ``infer`` returns."""

import functools
import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from lenski_sim import display, files
from lenski_sim.errors import InputError
from lenski_sim.facade import Facade
from lenski_sim.inference import posterior_words as words
from lenski_sim.inference.bayes import comparison, forecasting
from lenski_sim.inference.bayes.plan import without_hints
from lenski_sim.inference.bayes.posterior_data import (
    INTERVAL,
    Estimates,
    Parameter,
    PosteriorData,
    interval,
)
from lenski_sim.messages import argument
from lenski_sim.model import Floats, Model
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.job import MAX_REPLICATES
from lenski_sim.tables.table import listed
from lenski_sim.validation import whole

if TYPE_CHECKING:
    import pandas as pd
    import xarray

#: With more treatments than this, each is printed beside the first only.
_MOST_PAIRED = 4


class Posterior(Facade[PosteriorData], display.Facts):
    """The parameter values that could have given the data, as many draws. Print it.

    With treatments, each table here has the treatment as the first level of its index.
    """

    @functools.cached_property
    def draws(self) -> "pd.DataFrame":
        """A column for each parameter. Values in one row belong together.

        Where populations differ, these are the values of the median population.
        """
        return self._table(Estimates.draws)

    @functools.cached_property
    def prior_draws(self) -> "pd.DataFrame":
        """As many draws from the priors."""
        import pandas as pd

        def of(found: Estimates) -> pd.DataFrame:
            rng = np.random.default_rng(self.seed)
            return pd.DataFrame({one.name: one.prior_draws(rng) for one in found.parameters})

        return self._table(of)

    @property
    def parameters(self) -> "pd.DataFrame":
        """By name: the ``median``, the 95% credible interval's ``low`` and ``high``, and in words
        the ``prior`` and a ``verdict`` on what the data did to it.

        ``monte_carlo_error`` is the median's standard deviation between seeds, as a share of the
        interval on the prior's scale. A ``borderline`` verdict may change with the seed.
        """
        return self._table(lambda found: _intervals(found.parameters))

    @property
    def spread(self) -> "pd.DataFrame":
        """As :attr:`parameters`, how much each differs between populations.

        That is the standard deviation of its natural logarithm, so 0.1 is about 10%. For q, g and
        any parameter that may be 0, it is that of the value itself.
        """
        return self._table(lambda found: _intervals(found.spreads))

    @property
    def ancestor_fitness(self) -> dict[str, float] | None:
        """Its ``median``, ``low`` and ``high`` against a common reference; None without one."""
        return next((interval(one.draws) for one in self._only("ancestor_fitness").reference), None)

    @functools.cached_property
    def treatments(self) -> dict[str, "Posterior"]:
        """Each treatment's own posterior. It is empty unless ``infer`` was given ``treatment``."""
        return {
            one.treatment: Posterior(
                attrs.evolve(self._impl, estimates=[attrs.evolve(one, treatment=None)], shared=())
            )
            for one in self._impl.estimates
            if one.treatment is not None
        }

    def compare(self, first: str, second: str) -> "pd.DataFrame":
        """By parameter, the ``median``, ``low`` and ``high`` of the first treatment ÷ the second.

        For q and g it is the first minus the second, as ``measure`` says. ``p_greater`` is the
        chance that the first is larger. ``note`` says where rate and effect cannot be told apart.
        """
        import pandas as pd

        if not self._impl.has_treatments:
            raise InputError("there are no treatments; give infer their column as `treatment`")
        by_name = {one.treatment: one for one in self._impl.estimates}
        for name in (first, second):
            if str(name) not in by_name:
                raise InputError(f"there is no treatment {name!r} among {listed(self.treatments)}")
        if str(first) == str(second):
            raise InputError(f"compare needs two different treatments, not {first!r} twice")
        rows = comparison.compare(by_name[str(first)], by_name[str(second)], self._impl.shared)
        return pd.DataFrame.from_dict(rows, orient="index")

    @property
    def check_p(self) -> float:
        """Small if the model cannot give these data. Under 0.05, ``infer`` warns.

        Of several treatments it is the smallest, times their number.
        """
        chances = [one.check_p for one in self._impl.estimates]
        return min(min(chances) * len(chances), 1.0)

    @property
    def checks(self) -> "pd.DataFrame":
        """Posterior predictive checks.

        For each summary of the data: the ``observed`` value, the ``median``, ``low`` and
        ``high`` (95%) of repeated experiments, and the chance ``p`` of lying so far out.

        ``kind`` names its table. One with a ``generation`` is a mean over the period around it.
        """
        import pandas as pd

        def of(found: Estimates) -> pd.DataFrame:
            rows = {
                one.name: {
                    "kind": one.kind,
                    "generation": np.nan if one.generation is None else one.generation,
                    "observed": one.observed,
                    **interval(one.predicted),
                    "p": words.chance_of(one),
                }
                for one in found.summaries
            }
            return pd.DataFrame.from_dict(rows, orient="index")

        return self._table(of)

    @property
    def population_checks(self) -> "pd.DataFrame":
        """By population: the chance ``p`` of lying so far out, and its furthest ``summary``."""
        return self._table(
            lambda found: _frame(
                {x.name: [x.p, x.summary] for x in found.populations}, "p", "summary"
            )
        )

    @property
    def tables_alone(self) -> "pd.DataFrame":
        """By table and parameter, the ``median``, ``low`` and ``high`` from that table alone.

        These are rougher than a call with only that table, and empty unless there are several.
        """
        import pandas as pd

        def of(found: Estimates) -> pd.DataFrame:
            rows = [
                {"table": one.kind, "parameter": name, **own}
                for one in found.tables_alone
                for name, own in one.intervals.items()
            ]
            keys = ["table", "parameter"]
            return pd.DataFrame(rows, columns=[*keys, *INTERVAL]).set_index(keys)

        return self._table(of)

    @property
    def caveats(self) -> list[str]:
        """Sentences on what should make you doubt the intervals. ``infer`` warns of each."""
        return [
            caveat if one.treatment is None else f"in the treatment {one.treatment!r}, {caveat}"
            for one in self._impl.estimates
            for caveat in words.caveats(one)
        ]

    @property
    def understood(self) -> dict[str, dict[str, Any]]:
        """For each table, what its reader took the columns, scale and dilution to be."""
        return {x.kind: x.understood for one in self._impl.estimates for x in one.measurements}

    @property
    def simulations(self) -> int:
        """How many were spent on each treatment, in the units of ``infer``'s argument."""
        return self._impl.simulations

    @property
    def seed(self) -> int:
        """The seed, drawn afresh if none was given."""
        return self._impl.seed

    def model(self, draw: int | None = None) -> Model:
        """The model of that row of :attr:`draws`; by default, of the row nearest the medians."""
        draws = (found := self._only("model()")).draws()
        if draw is None:
            draw = int(((draws.rank(pct=True) - 0.5) ** 2).sum(axis=1).argmin())
        row = draws.iloc[whole("draw", draw, most=len(draws) - 1)]
        with without_hints():
            return found.model.replace(**{str(k): float(v) for k, v in row.items()})

    def forecast(
        self,
        generations: ArrayLike | None = None,
        *,
        populations: int = forecasting.POPULATIONS,
        workers: int | None = None,
        progress: bool = True,
    ) -> "pd.DataFrame":
        """Simulate new populations to these generations, each under another draw.

        The columns are ``generation``, ``day``, the medians of ``fitness`` and of a clone's
        ``mutations``, each with ``_low`` and ``_high`` that hold 95% of living populations, and
        the share that is ``extinct``. Fitness is relative to the ancestor. The bands have no assay
        noise, and leave out a population once a process has stopped it.

        Without ``generations``, this gives the forecast that ``infer`` was asked to store.
        """
        import pandas as pd

        if generations is None:
            if not self._impl.estimates[0].forecast:
                raise InputError(
                    f"no forecast is stored; give generations here, or as {argument('forecast')} "
                    "to infer"
                )
            return self._table(lambda found: pd.DataFrame(found.forecast).fillna(np.nan))
        times = forecasting.checked_generations(generations, self._impl.estimates[0].model)
        count = whole("populations", populations, least=40, most=MAX_REPLICATES)
        options = ExecutionOptions(workers, progress=progress)
        return self._table(lambda x: forecasting.forecast(self._impl, x, times, count, options))

    def save(self, path: files.PathLike, *, overwrite: bool = False) -> None:
        """Write one JSON file, which :func:`load` opens."""
        with files.atomic(path, overwrite=overwrite) as file:
            file.write(self._impl.as_document())

    def to_arviz(self) -> "xarray.DataTree":
        """The draws, the priors' draws, and the summaries, as ArviZ 1 reads them. Needs xarray.

        Earlier versions of ArviZ, the only ones for Python 3.11, need
        ``arviz.from_datatree(posterior.to_arviz())``.
        """
        summaries = self._only("to_arviz()").summaries
        try:
            from xarray import Dataset, DataTree
        except ImportError as error:
            raise InputError("to_arviz needs xarray 2024.10 or later; install arviz") from error

        def chain(columns: Any) -> Dataset:
            data = {name: (("chain", "draw"), [values]) for name, values in columns.items()}
            return Dataset(data, {"chain": [0], "draw": np.arange(len(self.prior_draws))})

        names = {"summary": [one.name for one in summaries]}
        predicted = np.transpose([one.predicted for one in summaries])[None]
        groups = {
            "posterior": chain(self._only("to_arviz()").draws()),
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
        """Parameters from the priors and summaries, with a row for each experiment, and the
        observed summaries. Their columns are those of :attr:`draws`, and the rows of
        :attr:`checks`. Each experiment is put together from the nearest simulated populations."""
        found = self._only("to_sbi()")
        return (
            np.transpose([one.simulated for one in found.parameters]),
            np.transpose([one.simulated for one in found.summaries]),
            np.array([one.observed for one in found.summaries]),
        )

    def _only(self, member: str) -> Estimates:
        if self._impl.has_treatments:
            example = f"treatments[{self._impl.estimates[0].treatment!r}].{member}"
            raise InputError(f"each treatment has its own; ask for one, as in {example}")
        return self._impl.estimates[0]

    def _table(self, of: Callable[[Estimates], "pd.DataFrame"]) -> "pd.DataFrame":
        import pandas as pd

        if not self._impl.has_treatments:
            return of(self._impl.estimates[0])
        return pd.concat({x.treatment: of(x) for x in self._impl.estimates}, names=["treatment"])

    @functools.cached_property
    def _results(self) -> list[dict[str, str]]:
        return [words.result_facts(one) for one in self._impl.estimates]

    def _facts(self) -> dict[str, Any]:
        facts, priors = dict[str, str](), words.prior_facts(self._impl.estimates[0])
        if self._impl.has_treatments:
            facts |= priors
        for one, results in zip(self._impl.estimates, self._results, strict=True):
            own = words.setting_facts(self._impl, one) | words.prior_facts(one) | results
            prefix = "" if one.treatment is None else f"{one.treatment}: "
            facts |= {
                prefix + k: text
                for k, text in own.items()
                if not (prefix and priors.get(k) == text)
            }
        for first, second in pairs_of(list(self.treatments)):
            rows: Any = self.compare(first, second).to_dict("index")
            own = words.comparison_facts(rows)
            facts |= {f"{first} against {second}: {name}": text for name, text in own.items()}
        return facts


def pairs_of(treatments: list[str]) -> list[tuple[str, str]]:
    """Those that are worth printing."""
    pairs = list(itertools.combinations(treatments, 2))
    return pairs if len(treatments) <= _MOST_PAIRED else pairs[: len(treatments) - 1]


def _intervals(parameters: list[Parameter]) -> "pd.DataFrame":
    rows = {
        one.name: [
            *interval(one.draws).values(),
            *(one.prior, one.verdict),
            np.nan if one.monte_carlo_error is None else one.monte_carlo_error,
            one.is_borderline,
        ]
        for one in parameters
    }
    return _frame(rows, *INTERVAL, "prior", "verdict", "monte_carlo_error", "borderline")


def _frame(rows: dict[str, list[Any]], *columns: str) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(list(rows.values()), index=list(rows), columns=list(columns))
