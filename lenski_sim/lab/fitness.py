"""Fitness over time, read from a long or a wide table."""

import math
import re
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lenski_sim.checks import number
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.lab.cells import name_key
from lenski_sim.lab.sources import Source
from lenski_sim.lab.table import NOTE, SUMMARY, Skipped, Table, as_list, describe_rows, is_summary
from lenski_sim.model import Floats

if TYPE_CHECKING:
    import pandas as pd

Unit: TypeAlias = Literal["generations", "days", "transfers"]

# Usual column names, as patterns for `name_key`. Where a table has several, the first wins.
_UNITS = {
    "generations": r"(time(in)?)?(generation|gen)s?(number|no)?",
    "transfers": r"(time(in)?)?(transfer|passage|cycle)s?(number|no)?",
    "days": r"(time(in)?)?days?(number|no)?|timed",
}
TIME = (*_UNITS.values(), r"time(point)?|t")
POPULATION = (
    r"(evolved)?(population|pop)(id|name)?",
    r"(evolved)?line(age)?",
    r"replicate|rep",
    r"strain",
)
_FITNESS = (r"(mean)?(relative|rel)?fitness(w|mean|relative)?", r"fitness\d+", r"w|wrel|relw")
_COUNTS = r"(red|white|r|w)0|.*initial(count)?"
# Columns of a wide table that look like fitness but are not a population's.
_BOUNDS = r"(ci)?(95)?(low(er)?|high(er)?|upper|lo|hi|lwr|upr)(95)?(ci|cl|bound|limit)?(95)?"
_CONTROLS = r"anc(estor|estral)?|ref(erence)?|control|ctrl|wt|wildtype|blank|od\d*"

_MAX_FITNESS = 100
_MIN_TIME, _MAX_TIME = 1e-12, 1e12
UNNAMED = "unnamed"


def read_fitness(
    source: Source,
    *,
    dilution: float = 100,
    time: str | None = None,
    unit: Unit | None = None,
    fitness: str | Sequence[str] | None = None,
    population: str | None = None,
    where: str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "pd.DataFrame":
    """Read fitness values into the columns population, generation, day and fitness.

    Rows without a time or a fitness are skipped with a warning that lists them.

    :param source: a CSV, TSV, space-aligned or xlsx file, or a DataFrame.
    :param dilution: γ; a day or a transfer is log₂γ generations.
    :param time: the column of times, if its name is not a usual one.
    :param unit: ``"generations"``, ``"days"`` or ``"transfers"``, if that name does not say.
    :param fitness: the column of fitness values; or several, one for each population.
    :param population: the column that names the populations.
    :param where: conditions that rows must meet, like ``"Mutator=No"`` or ``"Day<=300"``.
    :param sheet: the name of the sheet, if a workbook has several tables.
    :param decimal: the decimal mark, ``"."`` or ``","``, if the numbers leave it in doubt.
    :param encoding: the encoding of a text file, if it is not Unicode.
    """
    data, skipped = tidy_fitness(
        source, dilution, time, unit, fitness, population, where, sheet, decimal, encoding
    )
    if skipped:
        warnings.warn(f"skipped {describe_rows(skipped)}", LenskiWarning, stacklevel=2)
    return data


def tidy_fitness(
    source: Source,
    dilution: float,
    time: str | None,
    unit: Unit | None,
    fitness: str | Sequence[str] | None,
    population: str | None,
    where: str | Sequence[str] | None,
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
) -> tuple["pd.DataFrame", Skipped]:
    """:func:`read_fitness`, with the skipped rows returned in place of the warning."""
    import pandas as pd

    per_day = math.log2(number("dilution", dilution, above=1))
    chosen = as_list("fitness", fitness)
    choices = {name_key(str(name)) for name in (time, population, *chosen) if name is not None}
    usual = re.compile("|".join([*TIME, *POPULATION, *_FITNESS]))
    table = Table(
        source,
        lambda key: key in choices or usual.fullmatch(key) is not None,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    clock = _time_column(table, time)
    columns = [table.named(name, "fitness") for name in chosen] or _fitness_columns(table, clock)
    if clock in columns or len(set(columns)) < len(columns):
        raise InputError("`time` and each of `fitness` must be different columns")
    in_generations = _unit(table, clock, unit) == "generations"
    table.select(where)
    named_by = _population_column(table, population, columns)
    if named_by is not None:
        table.skip(list(map(is_summary, table.labels(named_by))), NOTE)

    # Fitness goes first: being near 1, it shows which decimal mark the times are written with.
    values = np.column_stack([_fitness_values(table, column) for column in columns])
    times = table.numbers(clock)
    is_wild = (times != 0) & ((times < _MIN_TIME) | (times > _MAX_TIME))
    table.refuse_any(clock, is_wild, "is not a time, which is 0 or from 1e-12 to 1e12")
    if time is None and in_generations:
        _compare_with_days(table, times, dilution)

    untimed = np.broadcast_to(np.isnan(times)[:, None], values.shape)
    usable = ~untimed & ~np.isnan(values)
    gaps = {"no time": untimed[:, :1], "no fitness": ~untimed & ~usable}
    skipped = table.skipped | {
        reason: tuple(table.row_numbers[np.nonzero(gap)[0]].tolist())
        for reason, gap in gaps.items()
        if gap.any()
    }
    if not usable.any():
        raise InputError(f"{table.name} has no usable row: {describe_rows(skipped)}")

    times = np.broadcast_to(times[:, None], values.shape)[usable]
    data = {
        "population": _populations(table, named_by, columns)[usable],
        "generation": times if in_generations else times * per_day,
        "day": times / per_day if in_generations else times,
        "fitness": values[usable],
    }
    return pd.DataFrame(data), skipped


def _time_column(table: Table, name: str | None) -> int:
    if name is not None:
        return table.named(name, "time")
    patterns = (_UNITS["generations"], *_running(table, TIME), *TIME)
    column = table.find(*patterns, remedy="choose one with `time`")
    if column is None:
        remedy = _counts_remedy(table) or "name it with `time`"
        raise table.lacks("column of generations, days or transfers", remedy)
    return column


def _running(table: Table, patterns: Sequence[str]) -> list[str]:
    """The patterns whose columns change: `transfers` that never do are the length of an assay."""
    return [p for p in patterns if any(len(set(table.cells(c))) > 1 for c in table.matching(p))]


def _unit(table: Table, clock: int, unit: Unit | None) -> str:
    if unit is None:
        name = table.names[clock]
        words = [name_key(name), *map(name_key, re.split(r"[\W_]+", name))]
        named = [u for u, pattern in _UNITS.items() if any(re.fullmatch(pattern, w) for w in words)]
        if len(named) == 1:
            return named[0]
        raise InputError(
            f"column {name!r} of {table.name} does not say what it counts; set `unit` to "
            "generations, days or transfers"
        )
    if unit not in _UNITS:
        raise InputError(f"`unit` must be generations, days or transfers, not {unit!r}")
    return unit


def _counts_remedy(table: Table) -> str | None:
    if not table.matching(_COUNTS):
        return None
    return "it holds colony counts: first use `lenski-sim counts` or `fitness_from_counts`"


def _fitness_columns(table: Table, clock: int) -> list[int]:
    remedy = "name it, or each population's column, with `fitness`"
    column = table.find(*_FITNESS[:2], remedy="choose one, or all as populations, with `fitness`")
    if column is not None:
        return [column]
    if counts_remedy := _counts_remedy(table):
        raise table.lacks("fitness column", counts_remedy)
    columns = _wide_columns(table, clock)
    # W is the usual symbol of fitness, unless it is one of several populations named by letters.
    if len(columns) < 2 and (column := table.find(_FITNESS[2])) is not None:
        return [column]
    if not columns or set(columns) & set(table.matching(f"{_FITNESS[2]}|{_CONTROLS}")):
        raise table.lacks("fitness column", remedy)
    return columns


def _wide_columns(table: Table, clock: int) -> list[int]:
    """The columns of a table that has one for each population, or none if it is not such a one."""
    if table.matching("|".join(POPULATION)):
        return []
    others = table.matching("|".join([*TIME, SUMMARY.pattern, _BOUNDS, r"n|(unnamed\d+)?"]))
    # N and T are a sample size and a time, unless they too hold values like fitness.
    letters = [c for c in table.matching("n|t") if _are_alike(table, [c])]
    columns = [
        column
        for column in range(len(table.names))
        if column != clock
        and (column not in others or column in letters)
        and table.share_of_numbers(column) > 0
    ]
    return columns if columns and _are_alike(table, columns) else []


def _are_alike(table: Table, columns: list[int]) -> bool:
    """Whether all could be relative fitness, and none an index, a density or an error bar."""
    if any(table.share_of_numbers(column) < 0.5 for column in columns):
        return False
    values = [table.numbers(column, small=True) for column in columns]
    medians = [float(np.nanmedian(column)) for column in values]
    is_index = any(np.nanmax(column) > 1 and np.nanmax(column % 1) == 0 for column in values)
    return not is_index and min(medians) > 0.75 and max(medians) < min(5, 2 * min(medians))


def _fitness_values(table: Table, column: int) -> Floats:
    values = table.numbers(column, small=True)
    table.refuse_any(
        column,
        (values <= 0) | (values > _MAX_FITNESS),
        f"is not a relative fitness, which is 1 for the ancestor, above 0 and at most "
        f"{_MAX_FITNESS}; correct or empty it, or choose another column with `fitness`",
    )
    return values


def _population_column(table: Table, name: str | None, columns: list[int]) -> int | None:
    if len(columns) > 1:
        if name is not None:
            raise InputError("the fitness columns are the populations; leave `population` out")
        return None
    if name is None:
        return table.find(*POPULATION, remedy="choose one with `population`")
    return table.named(name, "population")


def _populations(table: Table, column: int | None, columns: list[int]) -> NDArray[np.object_]:
    """The population of each cell in the fitness columns."""
    if len(columns) > 1:
        return np.tile(np.array([table.names[c] for c in columns], dtype=object), (len(table), 1))
    labels = [""] * len(table) if column is None else table.labels(column)
    if any(labels) and not all(labels):
        blank = {"no population": tuple(table.row_numbers[np.equal(labels, "")].tolist())}
        message = f"{describe_rows(blank)} count as one population, {UNNAMED!r}"
        warnings.warn(message, LenskiWarning, stacklevel=4)
    return np.array([label or UNNAMED for label in labels], dtype=object)[:, None]


def _compare_with_days(table: Table, generations: Floats, dilution: float) -> None:
    """A table with both clocks states its dilution, and Γ would be wrong with another."""
    clocks = _running(table, [_UNITS["transfers"], _UNITS["days"]])
    columns = table.matching(clocks[0]) if clocks else []
    if not columns or table.share_of_numbers(columns[0]) < 1:
        return
    days = table.numbers(columns[0])
    both = (days >= 1) & (generations > 0)
    ratios = generations[both] / days[both]
    steady = len(set(days[both])) > 1 and ratios.max() < min(1.02 * ratios.min(), 60)
    if steady and not math.isclose(ratios.mean(), math.log2(dilution), rel_tol=0.02):
        warnings.warn(
            f"{table.name} counts {ratios.mean():.3g} generations a transfer, which means a "
            f"dilution of {2 ** ratios.mean():.3g}, not {dilution:g}; set `dilution`",
            LenskiWarning,
            stacklevel=4,
        )
