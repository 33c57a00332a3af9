"""The dilutions and plated volumes that lie between an assay's initial and final counts."""

import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.notation import parse_dilution, parse_number, strip_dilution
from lenski_sim.tables.cells import Cell, is_number, name_key
from lenski_sim.tables.columns.colonies import read_counts
from lenski_sim.tables.columns.competitors import Competitor, CompetitorName
from lenski_sim.tables.columns.count_names import FINAL, INITIAL, parse_count_name
from lenski_sim.tables.encoded_column import Column
from lenski_sim.tables.table import Table
from lenski_sim.tables.usual_names import has_word
from lenski_sim.validation import dilution_factor, whole

USUAL_DILUTION = 100
#: Patterns for `name_key`.
TRANSFER_DILUTION = r"(transfer|daily|serial)?dilution(factor)?|dilution(factor)?per(transfer|day)"
TOTAL_DILUTION = "totaldilution(infile)*"
_TOTAL = ("total",)


def _positive(table: Table, column: int, cells: Column | None = None) -> Floats:
    values = table.numbers(column, cells=cells)
    table.refuse_cells(column, values < 1e-300, "must be above 0; correct or empty it")
    return values


def read_dilutions(table: Table, column: int) -> Floats:
    """A dilution is the same written as 100, 0.01, 1:100, 100x or 10^2."""
    values = _positive(table, column, table.columns[column].mapped(_as_factor))
    return np.maximum(values, 1 / values)


def _as_factor(text: str) -> Cell:
    """Plain numbers stay text, since the table decides which decimal mark they use."""
    factor = strip_dilution(text)
    if is_number(factor):
        return factor
    power = parse_number(factor) if "^" in factor else None
    return text if power is None else float(power)


class Dilutions:
    """Works out what lies between the counts, and keeps track of the columns that it took."""

    def __init__(
        self,
        table: Table,
        pair: list[Competitor],
        transfers: int | None,
        dilution: float | None,
        densities: bool | None,
    ) -> None:
        self.table, self.densities = table, densities
        self.parts = list(map(parse_count_name, table.names))
        self.moments = self.parts[pair[0].initial], self.parts[pair[0].final]
        self.used: dict[str, list[int]] = {}
        #: The dilution of one transfer and their number, where the table does not give a total.
        self.each: Floats | None = None
        self.transfers: Floats | None = None
        self.origin = "table"
        if totals := self._initial_and_final([_TOTAL], "dilution"):
            if densities:
                raise _given_twice(table, totals[1], "densities")
            self.between, self.days = self._from_totals(totals, transfers, dilution)
        else:
            self.transfers, self.each = (
                self._transfers(transfers),
                self._dilution_per_transfer(dilution),
            )
            # The first density is that of the assay's flask, which the first transfer has filled.
            undone = np.maximum(self.transfers - 1, 0) if densities else self.transfers
            with np.errstate(over="ignore"):
                self.between = self.each**undone
            self.days = np.maximum(self.transfers, 1)

    @property
    def days_in_names(self) -> float | None:
        """The days between the counts, as in Red.0 and Red.3."""
        start, end = self.moments
        return end.day if start.when in (INITIAL, 0) else None

    @property
    def unused(self) -> list[int]:
        used = {column for columns in self.used.values() for column in columns}
        used |= set(self.table.matching(TOTAL_DILUTION))
        worded = self.table.matching(".*(dilution|volume).*|df")
        return [
            column
            for column, parts in enumerate(self.parts)
            if column not in used and (column in worded or parts.what in ("dilution", "volume"))
        ]

    def plating(self, competitor: Competitor) -> Floats:
        """The cells that one colony stands for at the end, divided by those at the start."""
        ratio, table = np.ones(len(self.table)), self.table
        if self.densities:  # Whoever worked them out has undone the plating.
            return ratio
        if ends := self._initial_and_final([*competitor.called, ()], "dilution"):
            ratio *= self._dilution_ratio(ends)
            self._record_use("plating dilution", ends)
        if ends := self._initial_and_final([*competitor.called, ()], "volume"):
            if len({name_key(table.names[column]).endswith("ml") for column in ends}) > 1:
                raise table.not_found("initial and final volume in one unit", "convert one of them")
            ratio /= _positive(table, ends[1]) / _positive(table, ends[0])
            self._record_use("plated volume", ends)
        return ratio

    def _dilution_ratio(self, ends: list[int]) -> Floats:
        """The final dilution over the initial one. Labs also write 4 or -4 for 1:10,000."""
        table = self.table
        remedy = "write a power of ten as 1e4, not as 4 or -4, and a small factor as 1:4"
        for end in ends:
            table.refuse_cells(
                end, table.columns[end].reading(".") <= 0, f"must be above 0; {remedy}"
            )
        initial, final = (read_dilutions(table, end) for end in ends)
        bare = np.array([table.columns[end].reading(".") for end in ends])
        warning = f"{table.listed(ends)} are taken as factors, but look like exponents; {remedy}"
        are_small = ((bare >= 1) & (bare < 10)).all(axis=0)
        if (are_small & (initial != final)).any():
            table.warn(warning)
        return final / initial

    def _record_use(self, role: str, columns: list[int]) -> None:
        self.used[role] = list(dict.fromkeys(self.used.get(role, []) + columns))

    def _initial_and_final(self, owners: list[CompetitorName], what: str) -> list[int]:
        """The initial and final columns of ``what``, for the first of ``owners`` that has each."""
        start, end = self.moments
        ends = []
        for moments in ((INITIAL, 0, start.when), (FINAL, end.when)):
            found = [
                [
                    c
                    for c, p in enumerate(self.parts)
                    if p[:3:2] == (who, what) and p.when in moments
                ]
                for who in owners
            ]
            if columns := next(filter(None, found), None):
                ends.append(self.table.only(columns, "rename one"))
        if len(ends) != 1:
            return ends
        when = self.parts[ends[0]].when
        if owners == [_TOTAL] and when not in (INITIAL, 0):
            raise self.table.not_found("D.0, the total dilution of the initial count,", "add it")
        if owners != [_TOTAL] and has_word(self.table.names[ends[0]], "initial|final"):
            raise self.table.not_found(
                f"pair of initial_{what} and final_{what}", "give both or none"
            )
        return []

    def _from_totals(
        self, ends: list[int], transfers: int | None, dilution: float | None
    ) -> tuple[Floats, Floats]:
        table, days = self.table, self.days_in_names or self.parts[ends[1]].day
        self._record_use("total dilution", ends)
        if dilution is not None:
            raise _given_twice(table, ends[1], "dilution")
        if days is not None and transfers is not None:
            raise _given_twice(table, ends[1], "transfers")
        if days is not None:
            lengths = np.full(len(table), days)
        elif transfers is not None or self._transfers_column() is not None:
            lengths = np.maximum(self._transfers(transfers), 1)
        else:
            lengths = np.full(len(table), np.nan)
            table.warn(
                f"{table.name} does not say how many days lie between its counts, so the "
                "selection rate is left empty; fitness needs none. Give them with "
                f"{argument('transfers')}"
            )
        return self._dilution_ratio(ends), lengths

    def _transfers_column(self) -> int | None:
        # A column `transfers` may be the time of sampling, except in a table from `compete`.
        is_simulated = all(map(self.table.matching, ("assay", "transfers", "dilution")))
        patterns = ["(num|n|numberof)transfers", *(["transfers"] if is_simulated else [])]
        return self.table.find(*patterns)

    def _transfers(self, stated: int | None) -> Floats:
        table = self.table
        if stated is not None:
            stated = whole("transfers", stated, most=1000)
        if (column := self._transfers_column()) is not None:
            return self._checked_against_option(
                "transfers", column, read_counts(table, column), stated
            )
        if stated is None:
            raise InputError(
                f"{table.name} does not say how many transfers lie between its initial and final "
                "counts, and fitness depends on it; give the number with "
                f"{argument('transfers')}, or in a column num_transfers"
            )
        return np.full(len(table), float(stated))

    def _dilution_per_transfer(self, stated: float | None) -> Floats:
        if parse_dilution(str(stated)) == 1:
            raise InputError(
                "dilution must be greater than 1; for counts that are densities, such as cells "
                f"per mL, give {argument('densities=True')}"
            )
        if stated is not None:
            stated = dilution_factor(stated)
        if (column := self.table.find(TRANSFER_DILUTION)) is not None:
            return self._checked_against_option(
                "dilution", column, read_dilutions(self.table, column), stated
            )
        self.origin = "default" if stated is None else "argument"
        return np.full(len(self.table), float(stated or USUAL_DILUTION))

    def _checked_against_option(
        self, option: str, column: int, values: Floats, stated: float | None
    ) -> Floats:
        if stated is not None and not np.allclose(values, stated):
            raise _given_twice(self.table, column, option)
        self._record_use(option, [column])
        return values


def _given_twice(table: Table, column: int, option: str) -> InputError:
    return InputError(
        f"column {table.names[column]!r} of {table.name} already accounts for the {option}; leave "
        f"{argument(option)} out"
    )
