"""Work out each sample's time: from `at`, from a column, or from its name."""

import re
from typing import NamedTuple

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables.cells import as_text
from lenski_sim.tables.checks import time_series as checks
from lenski_sim.tables.columns import times
from lenski_sim.tables.encoded_column import Column
from lenski_sim.tables.layout import reshape
from lenski_sim.tables.layout.time_labels import TimeLabel, find_time_label
from lenski_sim.tables.mutation_lists import sample_names
from lenski_sim.tables.mutation_lists.calls import SequencedSample
from lenski_sim.tables.options import Options
from lenski_sim.tables.table import Table, listed
from lenski_sim.tables.usual_names import unit_in_name


class SampleTimes(NamedTuple):
    #: NaN for a sample without a time.
    values: Floats
    unit: str
    #: The time that each sample's name holds, if any, with the rest of that name.
    labels: list[TimeLabel | None]
    #: The column that gave the times, if one did.
    columns: list[int]


def sample_times(
    table: Table, samples: list[tuple[SequencedSample, str]], options: Options
) -> SampleTimes:
    """``samples`` has the sample of each of the table's rows, and the title of its file."""
    column = (
        table.named(options.time, "time") if options.time else _usual_column(table, options.unit)
    )
    is_text = column is not None and table.columns[column].share_of_numbers <= 0.5
    if column is not None and is_text:
        labels = _labels_in_column(table, column)
    else:
        labels = _labels_in_names(table, samples)
    found = [label for label in labels if label]
    if options.at is not None:
        _refuse_own_times(table, column, found)
        return SampleTimes(
            np.full(len(table), options.at), str(options.unit), [None] * len(table), []
        )
    if found and not is_text and not reshape.are_not_wells(table, found):
        labels, found = [None] * len(table), []
    if column is not None and not is_text:
        return _from_numbers(table, column, labels, options)

    named = None if column is None else unit_in_name(table.names[column])
    table.unit_in_labels = reshape.unit_of_labels(table, found, named, options.unit)
    source = "the samples' names" if column is None else repr(table.names[column])
    table.layout.append(f"times in {source}")
    added = table.add("time", Column.of(label.time if label else "" for label in labels))
    table.roles["time"] = added
    unit = times.time_unit(table, added, options.unit) if found else "generations"
    values = times.read_times(table, added, unit)
    return SampleTimes(values, unit, labels, [] if column is None else [column])


def _usual_column(table: Table, unit: str | None) -> int | None:
    """gdtools writes a time of -1 for samples that have none."""
    if (column := times.usual_time_column(table, unit)) is None:
        return None
    cells = table.columns[column]
    return None if (cells.missing | (cells.reading(".") == -1)).all() else column


def _from_numbers(
    table: Table, column: int, labels: list[TimeLabel | None], options: Options
) -> SampleTimes:
    unit = times.time_unit(table, column, options.unit)
    stated = times.read_times(table, column, unit)
    if unit == "generations" and options.time is None:
        dilution = times.transfer_dilution(table, options).factor
        checks.compare_time_columns(table, column, stated, dilution)
    # A name fills a gap only if its unit does not contradict the column's.
    in_names = [label.value if label and label.unit in (None, unit) else np.nan for label in labels]
    return SampleTimes(np.where(np.isnan(stated), in_names, stated), unit, labels, [column])


def _refuse_own_times(table: Table, column: int | None, labels: list[TimeLabel]) -> None:
    own = [f"{as_text(label.time)} {label.unit}" for label in labels if label.has_unit_word]
    if column is not None and table.columns[column].varies:
        own = list(filter(None, table.columns[column].groups.labels))
    if own:
        raise InputError(
            f"the samples of {table.name} have times of their own, such as {listed(own, 2)}; "
            f"leave {argument('at')} out"
        )


def _labels_in_column(table: Table, column: int) -> list[TimeLabel | None]:
    """The column is known to hold times, so even a bare number in a label is one."""
    texts = table.columns[column].groups.per_row().tolist()
    reshape.refuse_dates(table, texts, f"column {table.names[column]!r}")
    labels = list(map(find_time_label, texts))
    for text, label in zip(texts, labels, strict=True):
        if label and not label.is_marked and re.search(r"\d", label.after):
            table.warn(
                f"{text!r} in {table.name} holds several numbers, and {as_text(label.time)} is "
                f"taken as its time; if that is wrong, give a {argument('sample_sheet')}"
            )
            break
    return labels


def _labels_in_names(
    table: Table, samples: list[tuple[SequencedSample, str]]
) -> list[TimeLabel | None]:
    """The time in the name of each sample, or else of its strain or its file."""
    strains = table.matching("|".join(sample_names.POPULATION_COLUMNS))
    labels = []
    for row, (sample, title) in enumerate(samples):
        names = [sample.name, *(as_text(table.columns[column][row]) for column in strains), title]
        in_names = filter(None, map(sample_names.time_in_name, names))
        labels.append(sample.time or next(in_names, None))
    return labels
