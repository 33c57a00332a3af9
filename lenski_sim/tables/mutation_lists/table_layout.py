"""Tell which columns of a table describe the mutations, name the samples, and measure them."""

import re
from collections.abc import Collection
from typing import NamedTuple

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.tables.cells import Cell, label_key, name_key
from lenski_sim.tables.layout.reshape import count_timed_names, refuse_dates
from lenski_sim.tables.layout.time_labels import TimeLabel, find_time_label
from lenski_sim.tables.mutation_lists import value_columns
from lenski_sim.tables.mutation_lists.calls import ListOptions
from lenski_sim.tables.mutation_lists.sample_names import NAME_COLUMNS, SAMPLE_COLUMNS, time_in_name
from lenski_sim.tables.mutation_lists.value_columns import ValueColumns
from lenski_sim.tables.options import Options, as_list
from lenski_sim.tables.sources.grid import HeaderScorer
from lenski_sim.tables.table import Table
from lenski_sim.tables.usual_names import MUTATION_NAME, POSITION, TIME, has_word

#: Columns that together describe a mutation, as patterns for `name_key`.
DESCRIPTION = (
    rf"{MUTATION_NAME}|{POSITION}|chr(om(osome)?)?|seqid|contig|scaffold|replicon|referenceseq"
    r"|gene(name)?|locus|(ref(erence)?|alt(ernate|ernative)?)(allele|base)?|allele"
    r"|(sequence|base|nucleotide|aa|aminoacid|protein)?change|(mutation|variant)?type"
    r"|newseq|size|repeatname|insertposition"
)
#: A list of mutations has at least one of these.
_IDENTIFYING = rf"{MUTATION_NAME}|{POSITION}|gene(name)?|allele|(sequence|base|nucleotide)change"
#: Names for numbers from 0 to 1 that are not a sample's frequencies.
_STATISTICS = r".*([pq]val|padj|fdr|score|statistic|qual|fold|index).*|p|q|(max|min|mean|median).*"


class Layout(NamedTuple):
    #: The columns that name the mutation, and those that tell the samples of rows apart.
    description: list[int]
    keys: list[int]
    #: A matrix has a name and columns for each sample. Other tables have one, with no name.
    measured: list[tuple[str, ValueColumns]]

    @property
    def is_matrix(self) -> bool:
        return any(name for name, _ in self.measured)


def header_scorer(options: Options, chosen: ListOptions) -> HeaderScorer:
    names = [*options.chosen_columns]
    for option in ("mutation", "frequency", "reads", "depth", "sample"):
        names += as_list(option, getattr(chosen, option))
    keys = set(map(name_key, names)) - {""}
    is_usual = re.compile(f"{DESCRIPTION}|{SAMPLE_COLUMNS}|freq(uency)?").fullmatch

    def score_header(cells: list[Cell]) -> int:
        own = set(map(name_key, cells)) - {"t"}  # In a row of data, T is a base.
        return sum(key in keys or bool(is_usual(key)) for key in own) + count_timed_names(cells)

    return score_header


def names_mutations(table: Table) -> bool:
    """Whether a column names each row's mutation. Numbers under `mutation` may be counts."""
    if table.matching(".*fitness.*") and not table.matching(POSITION):
        return False  # Its rows are assays of mutants.
    named = table.matching(_IDENTIFYING)
    has_values = any(value_columns.split_name(name)[0] == "frequency" for name in table.names)
    is_named = any(table.columns[column].share_of_numbers < 0.5 for column in named)
    return (
        is_named or bool(table.matching(f"{POSITION}|trajectory")) or (bool(named) and has_values)
    )


def has_local_names(table: Table, layout: Layout) -> bool:
    """Whether one name in two populations can mean two mutations, as a number or a gene can."""
    return not set(layout.description) & set(table.matching(POSITION)) and all(
        table.columns[column].share_of_numbers == 1
        or has_word(table.names[column], "trajectory|gene|locus|type")
        for column in layout.description
    )


def find_layout(
    table: Table, options: Options, chosen: ListOptions, expected: Collection[str]
) -> Layout:
    description = [table.named(name, "mutation") for name in as_list("mutation", chosen.mutation)]
    keys = [table.named(name, "sample") for name in as_list("sample", chosen.sample)]
    keys += [column for name in options.chosen_columns for column in table.called(name)]
    measured = value_columns.chosen_columns(table, chosen)
    taken = {*description, *keys, *(column for _, own in measured for column in own.columns)}
    usual = [column for column in table.matching(DESCRIPTION) if column not in taken]
    keys += [column for column in table.matching(SAMPLE_COLUMNS) if column not in taken]
    keys = list(dict.fromkeys(keys))
    if not measured:
        others = value_columns.candidate_columns(
            table, {*description, *usual, *keys}, lambda name: _is_sample(name, expected)
        )
        measured = _choose_samples(table, others, keys, options, chosen, expected)
        value_columns.refuse_rival_columns(table, measured)
        _warn_of_unpaired_columns(table, measured, expected)
    elif len(measured) == 1 and not _is_sample(measured[0][0], expected):
        measured = [("", measured[0][1])]
    layout = Layout(description, keys, measured)
    if not description and set(usual) & set(table.matching(_IDENTIFYING)):
        description += usual
    elif not description and layout.is_matrix and 0 not in keys + measured[0][1].columns:
        description.append(0)
    if not description:
        remedy = f"give the columns that describe them as {argument('mutation')}"
        raise table.not_found("column that names mutations, such as position or mutation,", remedy)
    return layout


def _warn_of_unpaired_columns(
    table: Table, measured: list[tuple[str, ValueColumns]], expected: Collection[str]
) -> None:
    known = {name for name, _ in measured}
    taken = {column for _, own in measured for column in own.columns}
    if unpaired := [
        column
        for column, (measure, rest) in enumerate(map(value_columns.split_name, table.names))
        if measure and column not in taken and rest not in known and _is_sample(rest, expected)
    ]:
        problem = "a sample needs a column of frequencies, or both its reads and its depth"
        if not measured:
            raise InputError(f"{table.listed(unpaired)} of {table.name} cannot be read: {problem}")
        table.warn(f"{table.listed(unpaired)} of {table.name} is ignored, since {problem}")


def _is_sample(name: str, expected: Collection[str]) -> bool:
    return label_key(name) in expected or bool(time_in_name(name) or bare_time(name))


def bare_time(name: str) -> TimeLabel | None:
    """The time in a header such as 500, or X500 as R writes it."""
    label = find_time_label(name)
    return label._replace(before="") if label and label.rest in ("", "X") else None


def _choose_samples(
    table: Table,
    candidates: list[tuple[str, ValueColumns]],
    keys: list[int],
    options: Options,
    chosen: ListOptions,
    expected: Collection[str],
) -> list[tuple[str, ValueColumns]]:
    """The samples of a matrix; or the one set of columns of a long table; or none."""
    of_rows = [candidate for candidate in candidates if not candidate[0]]
    samples = [candidate for candidate in candidates if _is_sample(candidate[0], expected)]
    rows_have_times = bool(set(keys) & set(table.matching("|".join([*TIME, *NAME_COLUMNS]))))
    if of_rows and (rows_have_times or len(samples) < 2):
        return of_rows
    others = [
        (name, own)
        for name, own in candidates
        if name and not re.fullmatch(_STATISTICS, name_key(name)) and not _is_sample(name, expected)
    ]
    likely = [
        one for one in others if value_columns.look_like_frequencies(table, one[1], chosen.scale)
    ]
    are_untimed = options.at is not None or all(label_key(name) in expected for name, _ in samples)
    if are_untimed and not keys:
        samples = sorted(samples + likely, key=lambda sample: sample[1].columns)
        # What stands among the samples is one too, even if a cell of it is wrong.
        taken = {own.columns[0] for _, own in samples}
        between = range(min(taken, default=0), max(taken, default=0))
        samples += [
            (n, own)
            for n, own in others
            if own.columns[0] in between and own.columns[0] not in taken
        ]
        likely = []
    elif keys and not samples:
        # One column such as `SNP freq` or `GT` is that of the rows' samples.
        named = [
            own
            for name, own in likely
            if name != table.names[own.columns[0]]
            or name == "GT"
            or value_columns.holds_genotypes(table, own.columns[0])
        ]
        if len(named) == 1:
            return [("", named[0])]
        likely += [
            ("", ValueColumns(c))
            for c in table.matching("counts?|n|number")
            if table.columns[c].varies
        ]
    refuse_dates(table, (name for name, _ in samples), "its header")
    ignored = [
        own.columns[0] for _, own in likely if table.columns[own.columns[0]].are_numbers.any()
    ]
    if ignored and not samples:
        table.warn(
            f"each row of {table.name} is taken as one mutation of a clone, and the numbers in "
            f"{table.listed(ignored)} are ignored; if they are frequencies, give them as "
            f"{argument('frequency')}"
        )
    elif ignored and samples[0][1].frequency is not None:
        table.warn(
            f"{table.listed(ignored)} of {table.name} is ignored, though it looks like "
            f"frequencies; to read it, list all the samples' columns in {argument('frequency')}"
        )
    return samples
