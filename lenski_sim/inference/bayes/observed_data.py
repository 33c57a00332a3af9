"""A user's tables and statistics, read and checked, as one experiment."""

import functools
import math
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from lenski_sim.engine.history import MAX_DAYS
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.inference.bayes.observation_models import KINDS, ObservationModel
from lenski_sim.messages import argument, plural
from lenski_sim.model import Floats, Model, Sample, units
from lenski_sim.model.sample import marked
from lenski_sim.model.user_code import UserCode
from lenski_sim.runs.job import Reduce
from lenski_sim.serialization.fingerprint import describe
from lenski_sim.tables.columns.populations import evolved_populations, spelled_alike, treatments_of
from lenski_sim.tables.fitness import read_fitness
from lenski_sim.tables.markers import read_marker_ratios
from lenski_sim.tables.mutations import read_mutations
from lenski_sim.tables.table import listed
from lenski_sim.validation import number, whole

if TYPE_CHECKING:
    import pandas as pd

READERS: dict[str, Callable[..., "pd.DataFrame"]] = {
    "fitness": read_fitness,
    "mutations": read_mutations,
    "marker_ratios": read_marker_ratios,
}
_LEAST_ROWS, _MOST_ROWS = 4, 20_000
#: More distinct days than this are moved to the nearest of so many.
_MOST_DAYS = 200
#: Markers that start this close to the model's shares differ by pipetting alone.
_PIPETTING = 0.1


@attrs.frozen(eq=False)
class Statistic:
    name: str
    function: Reduce
    #: One value for each of the first so many populations.
    observed: Floats

    @functools.cached_property
    def code(self) -> UserCode:
        return describe(self.function)

    @property
    def column(self) -> str:
        """With a fingerprint, so that stored values never pass for those of other code."""
        return f"statistic {self.name} ({self.code.digest})"

    def stored_columns(self, columns: Iterable[str]) -> dict[str, UserCode]:
        """Those of the columns that a statistic of this name filled, each with its code."""
        pattern = rf"statistic {re.escape(self.name)} \(([^()]+)\)"
        found = filter(None, (re.fullmatch(pattern, column) for column in columns))
        return {match[0]: UserCode(self.code.name, match[1]) for match in found}

    def summaries(self, values: Floats) -> dict[str, Floats]:
        found = {self.name: values.mean(axis=1)}
        if len(self.observed) > 1:
            found[f"{self.name}, spread between populations"] = values.std(axis=1, ddof=1)
        return found


@attrs.frozen(eq=False)
class ObservedData:
    #: By the argument of `infer` that gave them.
    tables: dict[str, ObservationModel]
    statistics: list[Statistic]
    understood: dict[str, Any]
    populations: int
    days: int
    #: The arguments of `infer` whose times were given in generations.
    timed_in_generations: list[str]

    @functools.cached_property
    def observed(self) -> dict[str, float]:
        """The summaries of the data, by name."""
        parts: list[ObservationModel | Statistic] = [*self.tables.values(), *self.statistics]
        found = [part.summaries(part.observed[None]) for part in parts]
        return {name: float(value[0]) for own in found for name, value in own.items()}

    @functools.cached_property
    def kinds(self) -> dict[str, str]:
        """The table that each summary is of."""
        tables = self.tables.values()
        return {name: one.kind for one in tables for name in one.summaries(one.observed[None])}

    @functools.cached_property
    def periods(self) -> dict[str, float]:
        """The summaries that are means over a period, with its mean generation."""
        return {name: time for one in self.tables.values() for name, time in one.periods.items()}

    def unscaled(self, name: str, values: Any) -> Any:
        """A summary in the units of its table, if it has them."""
        return self.tables[self.kinds[name]].unscaled(values) if name in self.periods else values

    def with_markers(self, model: Model) -> Model:
        """The model, with its start split between two markers as the data's is."""
        if "marker_ratios" not in self.tables:
            return model
        table = self.tables["marker_ratios"].table
        seen = table.loc[table["day"] == 0, "frequency"].mean()  # NaN without a day 0.
        is_marked = any(genotype.marker for genotype in model.start.genotypes)
        start = model.start if is_marked else marked(model.start, 2)
        share = sum(g.cells for g in start.genotypes if g.marker == 0) / start.cells
        if not abs(seen - share) > _PIPETTING:
            return model.replace(start=start)
        if is_marked or not 0 < (seen := round(seen, 2)) < 1:
            raise InputError(
                f"{argument('marker_ratios')} begins at a frequency of {seen:.2g}, and the "
                f"model's marker 0 at {share:.2g}; check the table's scale, or give the model a "
                "start that agrees"
            )
        shares = seen, 1 - seen
        genotypes = [attrs.evolve(g, cells=g.cells * shares[g.marker]) for g in start.genotypes]
        return model.replace(start=Sample(genotypes))


def read_data(
    model: Model,
    sources: Mapping[str, Any],
    statistics: Any,
    days: int | None,
    generations: float | None = None,
) -> ObservedData:
    tables = {
        kind: _read(kind, source, model.dilution)
        for kind, source in sources.items()
        if source is not None
    }
    own = _statistics(statistics)
    if not (tables or own):
        raise InputError(
            f"there are no data; give {argument('fitness')}, {argument('mutations')} or "
            f"{argument('marker_ratios')}"
        )
    understood = {kind: table.attrs["understood"] for kind, table in tables.items()}
    tables = dict(zip(tables, spelled_alike(list(tables.values())), strict=True))
    # An ancestor is no population to simulate. The markers' rows of time 0 give their start.
    for kind in tables.keys() - {"marker_ratios"}:
        own_rows = tables[kind]["population"].isin(evolved_populations(tables[kind]))
        tables[kind] = tables[kind][own_rows]
    _compare_populations(tables)
    _warn_of_pooled_treatments(tables)
    names = dict.fromkeys(name for table in tables.values() for name in table["population"])
    slots = {name: slot for slot, name in enumerate(names)}
    models = {kind: _observation_model(kind, table, slots) for kind, table in tables.items()}
    last = max((int(one.days.max()) for one in models.values()), default=0)
    in_generations = [kind for kind in tables if understood[kind]["unit"] == "generations"]
    if generations is not None:
        units.require_one_duration(days, generations)
        days = units.days_for(generations, model.dilution)
        in_generations.append("statistics")
    if days is None and not last:
        raise InputError(
            f"with no table, say for how many {argument('days')} the statistics' populations ran"
        )
    if days is not None and not own:
        raise InputError(
            f"{argument('days' if generations is None else 'generations')} has no effect without "
            f"{argument('statistics')}; the tables say how long to run"
        )
    days = whole("days", last if days is None else days, least=max(last, 1), most=MAX_DAYS)
    populations = max([len(slots), *(len(statistic.observed) for statistic in own)])
    data = ObservedData(models, own, understood, populations, days, in_generations)
    named = [name for one in own for name in one.summaries(one.observed[None])]
    if len(data.observed) < len(data.kinds) + len(named):
        raise InputError("a statistic has the name of another summary; rename it")
    return data


def _read(kind: str, source: Any, dilution: float) -> "pd.DataFrame":
    columns = {"population", "generation", "day", KINDS[kind].value}
    # A table from `fitness_from_counts` has these attrs too, but no unit: its times are unread.
    is_read = "unit" in getattr(source, "attrs", {}).get("understood", {})
    if is_read and columns <= set(source.columns):
        taken = source.attrs["understood"]["dilution"]
        if not math.isclose(taken, dilution):
            raise InputError(
                f"{argument(kind)} was read with a dilution of {taken:g}, but the model's is "
                f"{dilution:g}; give both the same {argument('dilution')}"
            )
        table: pd.DataFrame = source
        if not np.isfinite(table[["generation", "day", KINDS[kind].value]].to_numpy(float)).all():
            raise InputError(
                f"{argument(kind)} has had values emptied since it was read; drop those rows"
            )
        _warn_of_ignored_edits(kind, table, dilution)
        return table
    try:
        return READERS[kind](source, dilution=dilution)
    except InputError as error:
        error.add_note(f"To give options, pass the table that {READERS[kind].__name__} returns")
        raise


def _warn_of_ignored_edits(kind: str, table: "pd.DataFrame", dilution: float) -> None:
    """A reader gives some quantities in two columns, and an edit of one must not be passed over."""
    implied = {("generation", "day"): table["generation"] / math.log2(dilution)}
    if kind == "marker_ratios" and "ratio" in table:
        implied["ratio", "frequency"] = 1 - 1 / (1 + table["ratio"])
    for (first, second), values in implied.items():
        if not np.allclose(values, table[second], rtol=1e-6, atol=1e-9):
            warnings.warn(
                f"the columns {first} and {second} of {argument(kind)} no longer agree, and only "
                f"{second} is used; if you changed {first}, drop {second} or change it too",
                LenskiWarning,
                stacklevel=5,
            )


def _warn_of_pooled_treatments(tables: Mapping[str, "pd.DataFrame"]) -> None:
    for kind, table in tables.items():
        if len(treatments := treatments_of(table)) > 1:
            warnings.warn(
                f"the treatments {listed(treatments, 6)} in {argument(kind)} are pooled, as if all "
                "their populations had the same parameters; to infer one treatment, keep only its "
                "rows",
                LenskiWarning,
                stacklevel=4,
            )


def _compare_populations(tables: Mapping[str, "pd.DataFrame"]) -> None:
    """A marker experiment may have flasks of its own; fitness and clones are of the same ones."""
    if not {"fitness", "mutations"} <= set(tables):
        return
    assayed, sequenced = ({*tables[kind]["population"]} for kind in ("fitness", "mutations"))
    if not assayed & sequenced:
        raise InputError(
            f"{argument('fitness')} has the populations {listed(sorted(assayed), 4)}, and "
            f"{argument('mutations')} has {listed(sorted(sequenced), 4)}; none is in both. Name "
            "them alike"
        )
    if assayed - sequenced and sequenced - assayed:
        warnings.warn(
            f"{listed(sorted(assayed - sequenced), 4)} in {argument('fitness')} and "
            f"{listed(sorted(sequenced - assayed), 4)} in {argument('mutations')} are taken as "
            "different populations; if they are the same, name them alike",
            LenskiWarning,
            stacklevel=4,
        )


def _observation_model(
    kind: str, table: "pd.DataFrame", slots: Mapping[str, int]
) -> ObservationModel:
    days = table["day"].to_numpy().round()
    if (rows := int(np.count_nonzero(days))) < _LEAST_ROWS:
        raise InputError(
            f"{argument(kind)} has {plural(rows, 'row')} after day 0, too few to infer "
            f"from; it needs {_LEAST_ROWS}. Check its unit of time and its filter"
        )
    if len(table) > _MOST_ROWS:
        raise InputError(
            f"{argument(kind)} has {len(table):,} rows, past the limit of {_MOST_ROWS:,}; keep "
            "fewer times"
        )
    whole(f"the last day of {argument(kind)}", days.max(), most=MAX_DAYS)
    if len(np.unique(days)) > _MOST_DAYS:
        steps = np.round(np.sqrt(days / days.max()) * _MOST_DAYS) / _MOST_DAYS
        days = np.round(steps**2 * days.max())
    table = table[["population", "generation", KINDS[kind].value]]
    table = table.assign(slot=table["population"].map(slots), day=days.astype(np.intp))
    return KINDS[kind](table.sort_values(["slot", "day"], kind="stable", ignore_index=True))


def _statistics(given: Any) -> list[Statistic]:
    example = "{'name': (a function of a replicate, its observed value in each population)}"
    if not isinstance(given, Mapping | None):
        raise InputError(f"statistics must be like {example}, not {given!r}")
    found = []
    for name, pair in (given or {}).items():
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and callable(pair[0])):
            raise InputError(f"statistics must be like {example}, but {name!r} is {pair!r}")
        values = np.ravel(np.asarray(pair[1], object))
        observed = [number(f"the observed {name}", _bool_as_number(value)) for value in values]
        if not observed:
            raise InputError(f"the statistic {name!r} has no observed value")
        found.append(Statistic(str(name), pair[0], np.array(observed)))
    return found


def _bool_as_number(value: Any) -> Any:
    return float(value) if isinstance(value, bool | np.bool_) else value
