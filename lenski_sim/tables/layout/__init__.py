"""Step 2: from a grid in any layout to one long table, with a name for each column."""

from collections.abc import Callable

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.tables.cells import Cell, is_data
from lenski_sim.tables.column import Mask
from lenski_sim.tables.layout import blocks, header, times
from lenski_sim.tables.layout.stamps import Stamp
from lenski_sim.tables.options import Options
from lenski_sim.tables.sources.grid import Grid, Recogniser
from lenski_sim.tables.table import Table
from lenski_sim.tables.vocabulary import POPULATION, TIME

_HEADER_AGAIN = "the header again"


def plain_table(grid: Grid, known: Recogniser, options: Options) -> Table:
    """The rows below the header, as they stand."""
    table, heading, _ = _below_header(grid, known, options, may_be_times=False)
    if not table.names:
        raise _no_header(grid)
    _keep_data(table, grid, header.repeats_of(table, heading), options)
    return table


def long_table(
    grid: Grid, known: Recogniser, options: Options, vet: Callable[[Table], None]
) -> Table:
    """Values over time, with the times in one column. ``vet`` sees the table as it stood."""
    table, heading, above = _below_header(grid, known, options, may_be_times=True)
    is_bare = not table.names
    if is_bare:  # Only titled blocks of a time and a value need no names.
        table.names = ["time", "value"]
        table.roles |= {"time": 0, "value": 1}
        if not any(map(is_data, grid.head())) or any(
            (column.are_numbers & table.columns[0].are_numbers).any()
            for column in table.columns[2:]
        ):
            raise _no_header(grid)
    is_header = header.repeats_of(table, heading)
    starts, titles = blocks.find_blocks(table, grid, is_header, heading, _clock(table, options))
    if is_bare and not titles:
        raise _no_header(grid)
    if titles and not table.matching("|".join(POPULATION)):
        is_title = blocks.title_rows(table, starts)
        table.keep(~(is_header | is_title))
        is_header = is_header[~(is_header | is_title)]
    _keep_data(table, grid, is_header, options)
    vet(table)
    if len(starts):
        blocks.label_blocks(table, starts, titles)
    elif options.time is None:
        blocks.stack_side_by_side(table, above)
    blocks.fill_down(table)
    _gather_times(table, options)
    return table


def _below_header(
    grid: Grid, known: Recogniser, options: Options, *, may_be_times: bool
) -> tuple[Table, list[Cell], list[Cell]]:
    """The table, which has no names if nothing gives them; its header; and the row above that."""
    names = options.column_names
    is_replaced = names and not grid.starts_with_header
    row = None if is_replaced else header.find_header(grid, known, may_be_times)
    if row is None:
        table = header.table_below(grid, header.first_data_row(grid), names, options.decimal)
        table.layout.append("no header")
        return table, [], []
    names, last = (names, row) if names else header.both_rows(grid, row, known)
    table = header.table_below(grid, last + 1, names, options.decimal)
    return table, grid.cells(row), grid.cells(row - 1) if row else []


def _no_header(grid: Grid) -> InputError:
    return InputError(
        f"{grid.name} has no header; name its columns in order with {argument('names')}, or put a "
        "row of names above the numbers"
    )


def _keep_data(table: Table, grid: Grid, is_header: Mask, options: Options) -> None:
    table.skip(is_header, _HEADER_AGAIN)
    header.skip_notes(table)
    if len(table):
        header.fit_to_names(table, grid, bool(options.column_names))
    if not len(table):
        raise InputError(f"{table.name} has no rows of numbers below its header")


def _named_times(table: Table, options: Options) -> list[int]:
    if options.time is not None:
        return table.called(options.time)
    return [column for pattern in TIME for column in table.matching(pattern)]


def _clock(table: Table, options: Options) -> int | None:
    """A column of times, if there is one. Which of several counts is a matter of meaning."""
    columns = [c for c in _named_times(table, options) if table.columns[c].share_of_numbers > 0.5]
    return table.roles.get("time", next(iter(columns), None))


def _gather_times(table: Table, options: Options) -> None:
    clock, named = _clock(table, options), _named_times(table, options)
    is_told = options.unit is not None
    if clock is not None:
        # A day that never changes, beside Gen0 and Gen500, is the day of the assay.
        if options.time is None and not any(table.columns[c].varies for c in named):
            runs = times.series_in(table.names)
            if runs and all(stamp.is_sure for run in runs for stamp in run.values()):
                times.unpivot(table, runs, None)
        return
    corner = 0 if named[:1] == [0] else None
    runs = times.series_in(table.names, trust=is_told or corner is not None)
    if runs and (not named or corner is not None):
        times.unpivot(table, runs, corner)
        return
    if corner is not None:
        times.refuse_dates(table, table.names, "its header")
    for position in named or range(len(table.names) if options.time is None else 0):
        if times.split_labels(table, position, trust=bool(named)):
            return
    if is_told and options.time is None and not named and (run := times.lone_series(table)):
        bare = {position: Stamp(stamp.time) for position, stamp in run.items()}
        times.unpivot(table, [bare], None, name=next(iter(run.values())).rest)
