"""Relative fitness from the colony counts of competition assays."""

import collections
import re
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.lab.cells import label_key, name_key
from lenski_sim.lab.dilutions import (
    plating_ratio,
    read_counts,
    transfer_dilution,
    warn_of_unread_columns,
)
from lenski_sim.lab.fitness import POPULATION
from lenski_sim.lab.sources import Source
from lenski_sim.lab.table import Mask, Table, as_list, describe_rows, listed

if TYPE_CHECKING:
    import pandas as pd

# What the two competitors are called in column names, as patterns for `name_key`. With fitnessR's
# names and the plain ones the first is the reference; a colour does not say.
_COLOURS = ("red|r", "white|w")
_SIDES = (("competitor1", "competitor2"), ("reference|ref|ancestor", "evolved|test"), _COLOURS)
_INITIAL, _FINAL = "initial|0", r"final|[1-9]\d*"

_RESULTS = ("fitness", "selection_rate", "total_dilution", "flag")


class _Competitor(NamedTuple):
    """The pattern of its name, and its columns."""

    pattern: str
    initial: int
    final: int
    strain: int | None


def fitness_from_counts(
    source: Source,
    *,
    transfers: int | None = None,
    dilution: float | None = None,
    reference: str | Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
    where: str | Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> "pd.DataFrame":
    """The table of counts with fitness, selection_rate, total_dilution and flag added.

    Fitness is log(final / initial) of the tested competitor over that of the reference, with
    every dilution undone. The selection rate is the difference of the two logarithms, per day.
    Where either is undefined it is NaN, ``flag`` says why, and a warning lists the rows.

    :param source: a CSV, TSV, space-aligned or xlsx file, or a DataFrame.
    :param transfers: how many times the culture was diluted between the two counts, apart from
        the plating dilutions that the table gives. It is never guessed.
    :param dilution: the dilution of one transfer, where the table has none; 100 by default.
    :param reference: the reference competitor: ``"red"``, ``"white"``, ``"competitor1"``,
        ``"competitor2"``, or the names of the reference strains.
    :param columns: the four columns of counts, if their names are not usual ones: the
        reference's initial and final, then the tested competitor's.

    ``where``, ``sheet``, ``decimal`` and ``encoding`` are those of :func:`read_fitness`.
    """
    chosen = as_list("columns", columns)
    choices = set(map(name_key, chosen))
    usual = re.compile(_count_pattern("|".join(sum(_SIDES, ())), f"{_INITIAL}|{_FINAL}"))
    table = Table(
        source,
        lambda key: key in choices or usual.fullmatch(key) is not None,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    pair = _chosen_competitors(table, chosen) if chosen else _usual_competitors(table)
    table.select(where)
    diluted, days = transfer_dilution(table, pair[0].final, transfers, dilution)
    swapped = _second_is_reference(table, pair, as_list("reference", reference))

    # Axes: competitor, moment, row. From here on the reference comes first in every row.
    counts = np.array([[read_counts(table, c.initial), read_counts(table, c.final)] for c in pair])
    counts = np.where(swapped, counts[::-1], counts)
    with np.errstate(all="ignore"):
        scale = np.array([diluted * plating_ratio(table, c.pattern) for c in pair])
        scale = np.where(swapped, scale[::-1], scale)
        growth = np.log(counts[:, 1] / counts[:, 0] * scale)
        fitness, rate = growth[1] / growth[0], (growth[1] - growth[0]) / days
    problems = {
        "a missing count": np.isnan(counts).any(axis=(0, 1)),
        "a zero count": (counts == 0).any(axis=(0, 1)),
        "no usable dilution or volume": ~np.isfinite(growth).all(axis=0),
        "a reference that did not grow": growth[0] <= 0,
        "a tested competitor that did not grow": growth[1] <= 0,
    }
    flags = np.select(list(problems.values()), list(problems), "")
    _report(table, flags)
    warn_of_unread_columns(table, "|".join(competitor.pattern for competitor in pair))
    return _own_columns(table, pair, swapped).assign(
        fitness=np.where(flags == "", fitness, np.nan),
        selection_rate=np.where(np.isfinite(rate), rate, np.nan),
        total_dilution=scale[0],
        flag=flags,
    )


def _count_pattern(side: str, moment: str) -> str:
    return f"(({side})(day|t)?({moment})|({moment})({side}))(count)?"


def _usual_competitors(table: Table) -> list[_Competitor]:
    remedy = "name the four columns of counts with `columns`"
    for sides in _SIDES:
        pair = []
        for side in sides:
            initial = table.find(_count_pattern(side, _INITIAL), remedy=remedy)
            final = table.find(_count_pattern(side, _FINAL), remedy=remedy)
            if initial is not None and final is not None:
                strain = table.find(f"({side})(pop|population|strain|name)?")
                pair.append(_Competitor(side, initial, final, strain))
        if len(pair) == 2:
            return pair
    raise table.lacks("initial and final colony counts of two competitors", remedy)


def _chosen_competitors(table: Table, names: list[str]) -> list[_Competitor]:
    columns = [table.named(name, "columns") for name in names]
    if len(columns) != 4 or len(set(columns)) != 4:
        raise InputError(
            "`columns` takes four different columns: the reference's initial and final counts, "
            f"then the tested competitor's, not {listed(names)}"
        )
    first, second = map("|".join, zip(*_SIDES[:2], strict=True))
    return [
        _Competitor(first, columns[0], columns[1], None),
        _Competitor(second, columns[2], columns[3], None),
    ]


def _second_is_reference(table: Table, pair: list[_Competitor], names: list[str]) -> Mask:
    """For each row: by the side or the strains that the user named, or else by the table."""
    strains = [table.labels(c.strain) for c in pair if c.strain is not None]
    for position, competitor in enumerate(pair):
        if len(names) == 1 and re.fullmatch(competitor.pattern, name_key(names[0])):
            if len(strains) == 2:
                _warn_if_sides_change(strains[position], strains[1 - position])
            return np.full(len(table), position == 1)
    is_coloured = pair[0].pattern in _COLOURS
    if not names and not is_coloured:
        return np.full(len(table), False)

    keys = np.array([list(map(label_key, labels)) for labels in strains])
    remedy = "set `reference` to " + (
        "red or white" if is_coloured else "competitor1 or competitor2"
    )
    if len(strains) == 2:
        commonest = collections.Counter(strains[0] + strains[1]).most_common()
        remedy += f", or to each reference strain among {listed(dict(commonest), 6)}"
        if names:
            is_reference = np.isin(keys, list(map(label_key, names)))
        elif (population := table.find(POPULATION[0])) is not None:
            # The competitor that is not the row's evolved population.
            is_reference = keys != np.array(list(map(label_key, table.labels(population))))
        else:
            is_reference = np.full(keys.shape, False)
        unclear = is_reference[0] == is_reference[1]
        if not unclear.any():
            return np.asarray(is_reference[1])
        remedy = f"see row {table.row_numbers[unclear][0]}, and {remedy}"
    raise InputError(f"cannot tell which competitor in {table.name} is the reference; {remedy}")


def _warn_if_sides_change(references: list[str], tested: list[str]) -> None:
    """A strain that meets many others is likely the true reference of those rows."""
    pairings = collections.Counter(
        strain for strain, _ in set(zip(tested, references, strict=True))
    )
    strain, opponents = max(pairings.items(), key=lambda item: item[::-1])
    if opponents > 2:
        warnings.warn(
            f"{strain!r} is taken as the tested competitor against {opponents} different "
            "references; if it is itself a reference, set `reference` to the strains' names",
            LenskiWarning,
            stacklevel=4,
        )


def _report(table: Table, flags: NDArray[np.str_]) -> None:
    reasons = table.skipped | {
        str(flag): tuple(table.row_numbers[flags == flag].tolist())
        for flag in np.unique(flags[flags != ""])
    }
    if reasons:
        warnings.warn(
            f"rows without a fitness: {describe_rows(reasons)}", LenskiWarning, stacklevel=3
        )


def _own_columns(table: Table, pair: list[_Competitor], swapped: Mask) -> "pd.DataFrame":
    """The table as it came, and the tested strain as its population if it names none."""
    import pandas as pd

    strains = [competitor.strain for competitor in pair if competitor.strain is not None]
    labels = strains + table.matching("|".join(POPULATION))
    results = table.matching("|".join([*map(name_key, _RESULTS), r"relativefitness|fitness\d+"]))
    own: dict[str, object] = {}
    for column, name in enumerate(table.names):
        if name or any(table.labels(column)):
            name = f"{name}_in_file" if column in results else name
            name = f"{name}_{column + 1}" if name in own or not name else name
            is_code = any(re.fullmatch(r"0\d+", label) for label in table.labels(column))
            if column not in labels and not is_code and table.share_of_numbers(column) == 1:
                numbers = table.numbers(column, small=column in results)
                are_whole = np.all((numbers % 1 == 0) & (abs(numbers) < 2**53))
                own[name] = numbers.astype(np.int64) if are_whole else numbers
            else:
                own[name] = table.labels(column)
    if len(strains) == 2 and not table.matching(POPULATION[0]):
        own["population"] = np.where(swapped, *map(table.labels, strains))
    return pd.DataFrame(own)
