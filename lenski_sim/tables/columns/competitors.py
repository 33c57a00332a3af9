"""The two competitors of an assay: their columns, and which of them is the reference."""

import collections
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.tables.cells import Cell, as_text, is_data, label_key
from lenski_sim.tables.columns.colonies import read_rest
from lenski_sim.tables.columns.count_names import FINAL, INITIAL, parse_count_name, reference_score
from lenski_sim.tables.encoded_column import Column, Mask
from lenski_sim.tables.table import Table, listed
from lenski_sim.tables.usual_names import POPULATION

CompetitorName = tuple[str, ...]

#: In fitnessR's tables the first is the reference.
_FITNESS_R: list[CompetitorName] = [("competitor", "1"), ("competitor", "2")]
_ROLES: list[CompetitorName] = [("reference",), ("evolved",)]
_USUAL_PAIRS: list[list[CompetitorName]] = [
    _FITNESS_R,
    _ROLES,
    [("red",), ("white",)],
    [("red",), ("wt",)],
]
_TOTAL_WORDS = {"total", "tot", "all", "both", "sum", "mix", "mixed", "mixture", "combined"}


class Competitor(NamedTuple):
    """One competitor's columns, and the names it can be called by, with the file's own first."""

    called: list[CompetitorName]
    initial: int
    final: int
    strain: int | None

    @property
    def name(self) -> str:
        return "".join(self.called[0]) if self.called[0][-1].isdigit() else " ".join(self.called[0])


class Reference(NamedTuple):
    #: For each row, whether the second competitor is the reference.
    is_second: Mask
    #: Whether the user or the table named the strains, and not only one of the two columns.
    is_by_strain: bool = False


def score_count_header(cells: list[Cell]) -> int:
    """How many cells of the row are names of colony counts."""
    if is_data(cells):
        return 0
    found = sum(parse_count_name(as_text(cell)).is_count for cell in cells[:1000])
    return found if found > 1 else 0


def holds_counts(names: list[str]) -> bool:
    """Whether the names include the initial counts of two competitors."""
    usual = {who for pair in _USUAL_PAIRS for who in pair}
    starts = [p for p in map(parse_count_name, names) if p.is_count and p.when in (INITIAL, 0)]
    return len({p.who for p in starts if p.who in usual or p.when == INITIAL or p.what}) > 1


def _count_columns(table: Table) -> dict[CompetitorName, list[int]]:
    """The columns that are named like counts and hold numbers, by whom they count."""
    counts: dict[CompetitorName, list[int]] = collections.defaultdict(list)
    for column, parts in enumerate(map(parse_count_name, table.names)):
        cells = table.columns[column]
        if parts.is_count and (cells.are_numbers.any() or cells.missing.all()):
            counts[parts.who].append(column)
    return counts


def is_total(who: CompetitorName) -> bool:
    """Whether this name, such as "total" or "all", stands for both competitors."""
    return bool(who) and _TOTAL_WORDS.issuperset(who)


def find_competitors(table: Table) -> list[Competitor]:
    counts = _count_columns(table)
    twice = [who for who, columns in counts.items() if len(columns) > 1 and not is_total(who)]
    stated = [who for who in twice if parse_count_name(table.names[counts[who][0]]).what]
    with_role = [who for who in twice if reference_score(who)]
    pairs = [pair for pair in _USUAL_PAIRS if set(pair) <= set(twice)]
    pairs += [pair for pair in (stated, with_role, twice) if len(pair) == 2]
    if not pairs:
        remedy = (
            f"{_columns_remedy()}. If two columns count both competitors, give them as "
            f"{argument('total')}. If an assay has a row for each plate or competitor, give the "
            f"column that tells those rows apart as {argument('pivot')}"
        )
        if len(set(map(label_key, filter(None, table.names)))) < len(
            list(filter(None, table.names))
        ):
            remedy = (
                f"some names occur twice, so name all columns in order with {argument('names')}, "
                "like line,white_initial,blue_initial,white_final,blue_final"
            )
        raise table.not_found("initial and final colony counts of two competitors", remedy)
    return [
        Competitor([who], *_initial_and_final(table, counts[who]), _strain_column(table, who))
        for who in pairs[0]
    ]


def _initial_and_final(table: Table, columns: list[int]) -> tuple[int, int]:
    """The columns of the initial count and of the final one."""
    moments = {column: parse_count_name(table.names[column]).when for column in columns}
    numbers = [when for when in moments.values() if isinstance(when, float)]
    start = 0 if INITIAL in moments.values() else min(numbers, default=0)
    initial = [column for column, when in moments.items() if when in (INITIAL, start)]
    final = [column for column in columns if column not in initial]
    if not initial or not final:
        table.only(columns, _columns_remedy())
    return table.only(initial, _columns_remedy()), table.only(final, _columns_remedy())


def _strain_column(table: Table, who: CompetitorName) -> int | None:
    own = (
        c for c, name in enumerate(table.names) if parse_count_name(name)[:3] == (who, None, None)
    )
    return next(own, None)


def part_and_rest(table: Table, totals: list[str], names: list[str]) -> list[Competitor]:
    """One competitor that was counted, and the other as the rest of a total."""
    both = [table.named(name, "total") for name in totals]
    own = [table.named(name, "part") for name in names]
    if not own:
        found = [c for c in _count_columns(table).values() if len(c) > 1 and not set(c) & set(both)]
        own = list(_initial_and_final(table, found[0])) if len(found) == 1 else []
    if len(both) != 2 or len(own) != 2 or len({*both, *own}) != 4:
        raise InputError(
            f"{argument('total')} takes two columns of {table.name}, the initial and the final "
            f"count of both competitors, and {argument('part')} takes the two of one "
            "competitor"
        )
    if (
        parse_count_name(table.names[both[0]]).when
        == parse_count_name(table.names[own[1]]).when
        is not None
    ):
        raise InputError(
            f"{table.listed(both)} and {table.listed(own)} are in opposite orders; "
            f"{argument('total')} and {argument('part')} take the initial count first"
        )
    initial, final = (
        table.add(
            f"rest {when} count",
            Column.of_numbers(read_rest(table, part, total)),
            table.origins[total],
        )
        for when, part, total in zip((INITIAL, FINAL), own, both, strict=True)
    )
    who = parse_count_name(table.names[own[0]]).who or ("part",)
    return [Competitor([who], own[0], own[1], None), Competitor([("rest",)], initial, final, None)]


def chosen_competitors(table: Table, names: list[str], references: list[str]) -> list[Competitor]:
    columns = [table.named(name, "columns") for name in names]
    if len(columns) != 4 or len(set(columns)) != 4:
        raise InputError(
            f"{argument('columns')} takes four different columns: the reference's initial and "
            f"final counts, then the tested competitor's, not {listed(names)}"
        )
    parts = [parse_count_name(table.names[column]) for column in columns]
    is_named = parts[0].who == parts[1].who != parts[2].who == parts[3].who
    pair = []
    for side, own in enumerate((parts[0].who, parts[2].who)):
        called = ([own] if is_named and own else []) + [_ROLES[side], _FITNESS_R[side]]
        strain = _strain_column(table, called[0]) if references else None
        pair.append(Competitor(called, columns[2 * side], columns[2 * side + 1], strain))
    if parts[0].when == parts[1].when is not None or FINAL in (parts[0].when, parts[2].when):
        table.warn(
            f"{table.listed(columns[::2])} are taken for the initial counts, against their names; "
            f"{argument('columns')} takes the reference's initial and final, then the tested "
            "competitor's"
        )
    return pair


def find_reference(table: Table, pair: list[Competitor], names: list[str]) -> Reference:
    """Decide which competitor is the reference: from ``names`` if given, or from the table."""
    if (side := _side_called(pair, names[0]) if len(names) == 1 else None) is not None:
        return Reference(np.full(len(table), side == 1))
    if not names and (side := _usual_side(pair)) is not None:
        vague = [c for c in pair if not reference_score(c.called[0]) and c.called == c.called[:1]]
        if len(vague) == 1 and not parse_count_name(table.names[vague[0].initial]).what:
            table.warn(
                f"{table.listed([vague[0].initial, vague[0].final])} are taken for the counts of "
                f"one competitor; if so, set {argument('reference')} to {pair[side].name}, or "
                f"else {_columns_remedy()}"
            )
        return Reference(np.full(len(table), side == 1))

    remedy = f"set {argument('reference')} to {pair[0].name} or {pair[1].name}"
    if strains := strain_labels(table, pair):
        commonest = collections.Counter([*strains[0], *strains[1]])
        remedy += f", or to each reference strain among {listed(dict(commonest.most_common()), 6)}"
        keys = np.array([list(map(label_key, labels)) for labels in strains])
        if names:
            is_reference = np.isin(keys, list(map(label_key, names)))
        elif (population := table.find(POPULATION[0])) is not None:
            # The competitor that is not the row's evolved population.
            own = table.columns[population].groups.per_row()
            is_reference = keys != np.array(list(map(label_key, own)))
        else:
            is_reference = np.full(keys.shape, False)
        unclear = is_reference[0] == is_reference[1]
        if not unclear.any():
            return Reference(np.asarray(is_reference[1]), is_by_strain=True)
        remedy = f"see row {table.row_numbers[unclear][0]}, and {remedy}"
    raise InputError(f"cannot tell which competitor in {table.name} is the reference; {remedy}")


def _side_called(pair: list[Competitor], name: str) -> int | None:
    """The index of the competitor with this name. The file's own names take priority."""
    wanted = "".join(
        parse_count_name(f"{name} initial").who
    )  # So that 606 is not taken for a time.
    ranks = [
        (rank, side)
        for side, competitor in enumerate(pair)
        for rank, who in enumerate(competitor.called)
        if "".join(who) == wanted
    ]
    return min(ranks)[1] if ranks else None


def _usual_side(pair: list[Competitor]) -> int | None:
    """The reference's index, by the order of `columns`, fitnessR's custom, or its name."""
    first, second = (competitor.called for competitor in pair)
    if len(first) > 1 or first[0] == _FITNESS_R[0]:
        return 0
    lead = reference_score(first[0]) - reference_score(second[0])
    return None if lead == 0 or first[0] == ("red",) else int(lead < 0)


def strain_labels(table: Table, pair: list[Competitor]) -> list[NDArray[np.object_]]:
    """The strain of either competitor in each row, or nothing if the table lacks one."""
    columns = [competitor.strain for competitor in pair if competitor.strain is not None]
    return [table.columns[c].groups.per_row() for c in columns] if len(columns) == 2 else []


def _columns_remedy() -> str:
    return f"name the four columns of counts with {argument('columns')}"
