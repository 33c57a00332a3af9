"""One treatment's tables and statistics, as observation models of the same populations."""

import functools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs
import numpy as np

from lenski_sim.engine.history import MAX_DAYS
from lenski_sim.errors import InputError
from lenski_sim.inference.bayes.priors import Prior, between
from lenski_sim.inference.bayes.statistics import KIND as STATISTICS
from lenski_sim.inference.bayes.statistics import Statistic
from lenski_sim.measurement.fitness_assays import FitnessAssays
from lenski_sim.measurement.kinds import KINDS
from lenski_sim.measurement.observation_model import ObservationModel
from lenski_sim.messages import argument, plural
from lenski_sim.model import Floats, Model, Sample
from lenski_sim.model.sample import marked
from lenski_sim.validation import whole

if TYPE_CHECKING:
    import pandas as pd

Part: TypeAlias = ObservationModel | Statistic

ANCESTOR_FITNESS = "the ancestor's fitness"
LEAST_ROWS, _MOST_ROWS = 4, 20_000
#: More distinct days than this are moved to the nearest of so many.
_MOST_DAYS = 200
#: Markers that start this close to the model's shares differ by pipetting alone.
_PIPETTING = 0.1
#: Against a common reference, the ancestor lies within these factors of the first assays.
_ANCESTOR_RANGE = (0.4, 1.5)


@attrs.frozen(eq=False)
class ObservedData:
    #: By the argument of `infer` that gave them.
    tables: dict[str, ObservationModel]
    statistics: list[Statistic]
    #: By their slot.
    populations: list[str]
    common_reference: bool = False

    @classmethod
    def of(
        cls,
        tables: Mapping[str, "pd.DataFrame"],
        statistics: list[Statistic],
        options: Mapping[str, Mapping[str, Any]],
    ) -> "ObservedData":
        """``options`` has the further arguments of each kind's observation model."""
        names = list(dict.fromkeys(x for table in tables.values() for x in table["population"]))
        slots = {name: slot for slot, name in enumerate(names)}
        models = {
            kind: _observation_model(kind, table, slots, options.get(kind, {}))
            for kind, table in tables.items()
        }
        most = max((len(statistic.observed) for statistic in statistics), default=0)
        names += [f"population {slot + 1}" for slot in range(len(names), most)]
        is_common = "fitness" in tables and options.get("fitness", {}).get("common_reference")
        data = cls(models, statistics, list(map(str, names)), bool(is_common))
        if len(data.kinds) < sum(map(len, data.pooled_by_part(data.summaries[None]))):
            raise InputError("a statistic has the name of another summary; rename it")
        return data

    @property
    def parts(self) -> list[Part]:
        return [*self.tables.values(), *self.statistics]

    @property
    def last_day(self) -> int:
        return max((int(table.days.max()) for table in self.tables.values()), default=0)

    @functools.cached_property
    def names(self) -> list[str]:
        """Those of one population's summaries."""
        return [name for part in self.parts for name in part.names]

    @functools.cached_property
    def columns(self) -> list[slice]:
        """The place of each part among those."""
        ends = np.cumsum([len(part.names) for part in self.parts]).tolist()
        return [slice(*pair) for pair in zip([0, *ends], ends, strict=False)]

    @functools.cached_property
    def table_columns(self) -> dict[str, slice]:
        """The same by kind of data. All statistics together count as one table."""
        columns = dict(zip(self.tables, self.columns, strict=False))
        if self.statistics:
            columns[STATISTICS] = slice(self.columns[len(self.tables)].start, None)
        return columns

    @functools.cached_property
    def summaries(self) -> Floats:
        """Populations × names, with NaN for what was not measured."""
        slots = range(len(self.populations))
        return np.hstack([[part.observed_summaries(k) for k in slots] for part in self.parts])

    @functools.cached_property
    def designs(self) -> list[list[int]]:
        """The slots, in groups that were measured alike."""
        groups: dict[Any, list[int]] = {}
        for slot in range(len(self.populations)):
            groups.setdefault(tuple(part.design(slot) for part in self.parts), []).append(slot)
        return list(groups.values())

    @functools.cached_property
    def noise_priors(self) -> dict[str, Prior]:
        """By table, for those whose level of noise must be inferred."""
        ranges = {kind: one.noise_range for kind, one in self.tables.items() if one.noise_range}
        return {kind: between(f"the noise of {kind}", *span) for kind, span in ranges.items()}

    @functools.cached_property
    def reference_prior(self) -> Prior | None:
        """Of the ancestor's fitness against a common reference."""
        if not self.common_reference:
            return None
        assays = self.tables["fitness"]
        first = math.exp(assays.scaled(assays.observed[assays.days == assays.days.min()]).mean())
        return between(ANCESTOR_FITNESS, *(float(f"{first * x:.2g}") for x in _ANCESTOR_RANGE))

    @functools.cached_property
    def shifts_with_reference(self) -> Floats:
        """For each name, 1 if the log of the ancestor's fitness adds to it, and else 0."""
        assays = self.tables.get("fitness")
        levels = assays.levels if isinstance(assays, FitnessAssays) else []
        return np.isin(self.names, levels).astype(float)

    def pooled_by_part(self, summaries: Floats) -> list[dict[str, Floats]]:
        """From experiments × populations × names to summaries of whole experiments, in units."""
        return [
            {name: part.in_units(name, x) for name, x in part.pooled(summaries[..., own]).items()}
            for part, own in zip(self.parts, self.columns, strict=True)
        ]

    def pooled(self, summaries: Floats) -> dict[str, Floats]:
        return {name: x for own in self.pooled_by_part(summaries) for name, x in own.items()}

    @functools.cached_property
    def kinds(self) -> dict[str, str]:
        """The table that each summary of the whole experiment is of."""
        each = zip(self.parts, self.pooled_by_part(self.summaries[None]), strict=True)
        return {name: part.kind for part, own in each for name in own}

    @functools.cached_property
    def periods(self) -> dict[str, float]:
        """The summaries that are means over a period, with its mean generation."""
        return {name: time for one in self.tables.values() for name, time in one.periods.items()}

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


def _observation_model(
    kind: str, table: "pd.DataFrame", slots: Mapping[str, int], options: Mapping[str, Any]
) -> ObservationModel:
    days, model = table["day"].to_numpy().round(), KINDS[kind]
    # A table of allele frequencies has a row for each mutation of each sample.
    is_counted = ~table.duplicated(["population", "day"]) if model.settings else days >= 0
    if (rows := int(np.count_nonzero(days[is_counted]))) < LEAST_ROWS:
        raise InputError(
            f"{argument(kind)} has {plural(rows, 'sample' if model.settings else 'row')} after day "
            f"0, too few to infer from; it needs {LEAST_ROWS}. Check its unit of time and its "
            "filter"
        )
    if (rows := int(is_counted.sum())) > _MOST_ROWS:
        raise InputError(
            f"{argument(kind)} has {rows:,} rows, past the limit of {_MOST_ROWS:,}; keep "
            "fewer times"
        )
    whole(f"the last day of {argument(kind)}", days.max(), most=MAX_DAYS)
    if len(np.unique(days)) > _MOST_DAYS:
        steps = np.round(np.sqrt(days / days.max()) * _MOST_DAYS) / _MOST_DAYS
        days = np.round(steps**2 * days.max())
    table = table.reindex(columns=["population", "generation", model.value, *model.settings])
    table = table.assign(slot=table["population"].map(slots), day=days.astype(np.intp))
    return model(table.sort_values(["slot", "day"], kind="stable", ignore_index=True), **options)
