"""Step 2: from a grid in any layout to one long table, with a name for each column."""

from collections.abc import Callable

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.tables.cells import Cell, is_data
from lenski_sim.tables.encoded_column import Mask
from lenski_sim.tables.layout import blocks, header, reshape
from lenski_sim.tables.layout.time_labels import TimeLabel
from lenski_sim.tables.options import Options
from lenski_sim.tables.sources.grid import Grid, HeaderScorer
from lenski_sim.tables.table import Table
from lenski_sim.tables.usual_names import POPULATION, TIME

_HEADER_AGAIN = "the header again"


def plain_table(
    grid: Grid, score_header: HeaderScorer, options: Options, *, may_be_times: bool = False
) -> Table:
    """The rows below the header, as they stand."""
    table, heading, _ = _below_header(grid, score_header, options, may_be_times=may_be_times)
    if not table.names:
        raise _no_header(grid)
    _keep_data(table, grid, header.repeated_header_rows(table, heading), options)
    return table


def long_table(
    grid: Grid, score_header: HeaderScorer, options: Options, check_kind: Callable[[Table], None]
) -> Table:
    """Values over time, with the times in one column.

    ``check_kind`` is called before any reshaping, and may refuse a table meant for another reader.
    """
    table, heading, above = _below_header(grid, score_header, options, may_be_times=True)
    has_no_header = not table.names
    if has_no_header:  # Only titled blocks of a time and a value can do without a header.
        table.set_header(["time", "value"])
        table.roles |= {"time": 0, "value": 1}
        if not any(map(is_data, grid.head())) or any(
            (column.are_numbers & table.columns[0].are_numbers).any()
            for column in table.columns[2:]
        ):
            raise _no_header(grid)
    is_header = header.repeated_header_rows(table, heading)
    starts, titles = blocks.find_blocks(
        table, grid, is_header, heading, _numeric_time_column(table, options)
    )
    if has_no_header and not titles:
        raise _no_header(grid)
    if titles and not table.matching("|".join(POPULATION)):
        is_title = blocks.title_rows(table, starts)
        table.keep(~(is_header | is_title))
        is_header = is_header[~(is_header | is_title)]
    _keep_data(table, grid, is_header, options)
    check_kind(table)
    if len(starts):
        blocks.label_blocks(table, starts, titles)
    elif options.time is None:
        blocks.stack_side_by_side(table, above)
    blocks.fill_down(table)
    if options.at is None:
        _move_times_to_column(table, options)
    else:
        reshape.add_constant_time(table, options.at)
    return table


def _below_header(
    grid: Grid, score_header: HeaderScorer, options: Options, *, may_be_times: bool
) -> tuple[Table, list[Cell], list[Cell]]:
    """The table, its header row, and the row above that. Without a header it has no names."""
    names = options.column_names
    is_replaced = names and not grid.starts_with_header
    row = None if is_replaced else header.find_header(grid, score_header, may_be_times)
    if row is None:
        table = header.table_below(grid, header.first_data_row(grid), names, options.decimal)
        table.layout.append("no header")
        return table, [], []
    names, last = (names, row) if names else header.joined_header(grid, row, score_header)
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
        header.check_row_lengths(table, grid, bool(options.column_names))
    if not len(table):
        raise InputError(f"{table.name} has no rows of numbers below its header")


def _named_times(table: Table, options: Options) -> list[int]:
    if options.time is not None:
        return table.called(options.time)
    return [column for pattern in TIME for column in table.matching(pattern)]


def _numeric_time_column(table: Table, options: Options) -> int | None:
    """Any numeric column of times. `columns.times` later chooses among several."""
    columns = [c for c in _named_times(table, options) if table.columns[c].share_of_numbers > 0.5]
    return table.roles.get("time", next(iter(columns), None))


def _move_times_to_column(table: Table, options: Options) -> None:
    time_column, named = _numeric_time_column(table, options), _named_times(table, options)
    is_given = options.unit is not None
    if time_column is not None:
        # Beside columns like Gen0 and Gen500, a constant column `day` is the day of the assay.
        if options.time is None and not any(table.columns[c].varies for c in named):
            groups = reshape.time_column_groups(table.names)
            if groups and all(
                time_label.has_unit_word for group in groups for time_label in group.values()
            ):
                reshape.unpivot(table, groups, None)
        return
    corner = 0 if named[:1] == [0] else None
    groups = reshape.time_column_groups(table.names, assume_times=is_given or corner is not None)
    if groups and (not named or corner is not None):
        reshape.unpivot(table, groups, corner)
        return
    if corner is not None:
        reshape.refuse_dates(table, table.names, "its header")
    for position in named or range(len(table.names) if options.time is None else 0):
        if reshape.split_labels(table, position, options, assume_times=bool(named)):
            return
    if (
        is_given
        and options.time is None
        and not named
        and (group := reshape.numbered_columns(table))
    ):
        bare = {position: TimeLabel(time_label.time) for position, time_label in group.items()}
        reshape.unpivot(table, [bare], None, name=next(iter(group.values())).rest)
