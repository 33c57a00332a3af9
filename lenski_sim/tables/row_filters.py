"""Filter rows: by the user's conditions, and to drop summaries such as Mean and SD."""

import operator
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.notation import parse_dilution, parse_number
from lenski_sim.tables.cells import as_number, clean, label_key
from lenski_sim.tables.columns.dilutions import read_dilutions
from lenski_sim.tables.encoded_column import Mask
from lenski_sim.tables.options import Names, as_list
from lenski_sim.tables.table import NOTE, Table, listed
from lenski_sim.tables.usual_names import MEAN, SHORT_SUMMARY, SUMMARY, has_word

_CONDITION = re.compile(r"(.+?)(<=|>=|!=|==|=|<|>)(.*)", re.DOTALL)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Condition(NamedTuple):
    text: str
    column: str
    relation: str
    value: str


def parse_conditions(where: Names) -> list[Condition]:
    conditions = []
    for text in as_list("where", where):
        if not (parts := _CONDITION.fullmatch(clean(text))):
            raise InputError(
                f"{argument('where')} takes a column, one of = != < <= > >= and a value, like "
                f"'Generation<=20000', not {text!r}"
            )
        conditions.append(Condition(text, *(part.strip() for part in parts.groups())))
    return conditions


def select(table: Table, conditions: Iterable[Condition]) -> None:
    """Keep the rows that meet every condition, such as ``Mutator=No`` or ``Day<=300``."""
    for condition in conditions:
        table.keep(rows_meeting(table, condition))
        if not len(table):
            raise InputError(
                f"no row of {table.name} is left by {condition.text!r} in {argument('where')}"
            )


def rows_meeting(table: Table, condition: Condition) -> Mask:
    _, name, relation, value = condition
    column = table.named(name, "where")
    table.use([column])
    if relation in _ORDERS:
        if (bound := _typed_number(table, column, value)) is None:
            raise InputError(f"{relation} in {argument('where')} needs a number, not {value!r}")
        return np.asarray(_ORDERS[relation](_numbers(table, column), bound))
    choices = [choice.strip(" '\"") for choice in value.split("|")]
    equal = np.any([_equal(table, column, choice) for choice in choices], axis=0)
    return np.asarray(~equal if relation == "!=" else equal)


def _equal(table: Table, column: int, value: str) -> Mask:
    ids, labels = table.columns[column].groups
    equal = np.array([label_key(label) == label_key(value) for label in labels])[ids]
    number = _typed_number(table, column, value)
    is_numeric = table.columns[column].share_of_numbers == 1
    if number is not None and (_holds_dilutions(table, column) or (is_numeric and not equal.any())):
        equal |= _numbers(table, column) == number
    if not equal.any():
        raise InputError(
            f"{argument('where')} asks about {value!r}, but column {table.names[column]!r} of "
            f"{table.name} holds only {listed(labels)}"
        )
    return equal


def _holds_dilutions(table: Table, column: int) -> bool:
    cells = table.columns[column]
    is_text = cells.text_is(lambda text: parse_dilution(text) is None) & ~cells.missing
    return has_word(table.names[column], "dil(n|ution)?") and not is_text.any()


def _numbers(table: Table, column: int) -> Floats:
    """Dilutions are compared as factors, so that 1:100, 0.01 and 100 are equal."""
    return (
        read_dilutions(table, column) if _holds_dilutions(table, column) else table.numbers(column)
    )


def _typed_number(table: Table, column: int, text: str) -> float | None:
    """The number in a condition. Only a dilution may be written 1/2, since that means 2."""
    is_dilution = _holds_dilutions(table, column)
    number = as_number(text, ".")
    if number is None:
        number = parse_dilution(text) if is_dilution else parse_number(text)
    if number is None or not abs(number) < 1e300:
        return None
    return 1 / number if is_dilution and 0 < number < 1 else number


def skip_summaries(table: Table, labels: list[int]) -> None:
    """Skip the rows that start with a word like Mean, or have one in a column of ``labels``."""
    is_first, is_summary = np.full(len(table), True), np.full(len(table), False)
    for position, column in enumerate(table.columns):
        worded = column.text_is(SUMMARY.fullmatch) & (is_first | (position in labels))
        if worded.any():
            is_summary |= _summaries(table, position, worded)
        is_first &= ~column.filled
    table.skip(is_summary, NOTE)
    if not len(table):
        raise InputError(f"{table.name} has no rows of numbers but summaries")


def _summaries(table: Table, position: int, worded: Mask) -> Mask:
    """Which of the rows with a summary's word are summaries.

    SD can also name a medium. As a summary it comes with a mean, or lacks cells that other rows
    have.
    """
    column = table.columns[position].mapped(lambda text: text.casefold().rstrip(":"))
    means = np.count_nonzero(worded & column.text_is(re.compile(MEAN).fullmatch))
    found = set(column.take(worded).groups.labels)
    is_whole = np.full(len(table), True)
    for other, cells in enumerate(table.columns):
        if not worded.all() and cells.are_numbers[~worded].mean() > 0.5:
            is_whole &= cells.are_numbers
        elif other != position and not worded.all() and cells.filled[~worded].all():
            is_whole &= cells.filled
    for word in found - ({"min", "max"} if {"min", "max"} <= found else set()):
        rows = worded & column.text_is(word.__eq__)
        is_label = int(rows.sum()) > max(int(means), 1) and is_whole[rows].mean() > 0.5
        if is_label and re.fullmatch(SHORT_SUMMARY, word):
            worded = worded & ~rows
    return worded


def skip_error_rows(table: Table, values: int, labels: list[int]) -> None:
    """Skip rows labelled SD or SE whose values are far below the others', as error bars are."""
    for position in dict.fromkeys([0, *labels]):
        worded = table.columns[position].text_is(re.compile("(?i)sd|std|sem?|ci(95)?").fullmatch)
        if not worded.any():
            continue
        sizes = np.abs(table.numbers(values, small=True))
        own, others = (sizes[rows & ~np.isnan(sizes)] for rows in (worded, ~worded))
        if len(own) and len(others) and np.median(own) < np.median(others) / 4:
            word, name = table.columns[position][int(worded.argmax())], table.names[position]
            table.warn(
                f"the rows with {word!r} in column {name!r} were skipped as a summary, since "
                "their values are so small; if they are data, read them alone with "
                f"{argument('where')}"
            )
            table.skip(worded, NOTE)
