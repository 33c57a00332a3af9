"""A sample sheet: a table that gives each sample's population, time and treatment."""

import re
from typing import Any

import attrs

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.tables.cells import as_text, label_key, name_key
from lenski_sim.tables.columns.time_series import header_scorer
from lenski_sim.tables.layout import plain_table
from lenski_sim.tables.mutation_lists.calls import SequencedSample
from lenski_sim.tables.mutation_lists.sample_names import NAME_COLUMNS, SAMPLE_COLUMNS
from lenski_sim.tables.options import Options
from lenski_sim.tables.sources import read_grid
from lenski_sim.tables.usual_names import POPULATION, TIME


class SampleSheet:
    """Its column `sample` or `file`, or else its first, names the samples."""

    def __init__(self, source: Any, options: Options) -> None:
        plain = Options(decimal=options.decimal, encoding=options.encoding)
        score_header = header_scorer([SAMPLE_COLUMNS], options.chosen_columns)
        self.table = table = plain_table(
            read_grid(source, score_header, plain), score_header, plain
        )
        self.key = (table.first_matching(NAME_COLUMNS[:2]) or [0])[0]
        table.use([self.key])
        #: The row of each sample, by the `label_key` of its name.
        self.rows: dict[str, int] = {}
        for row in range(len(table)):
            name = table.columns[self.key][row]
            if self.rows.setdefault(label_key(name), row) != row:
                raise InputError(
                    f"{table.name}, the {argument('sample_sheet')}, has {as_text(name)!r} twice; "
                    "give each sample one row"
                )

    def row_of(self, sample: SequencedSample, title: str) -> int | None:
        keys = map(label_key, filter(None, (sample.name, sample.file, title)))
        return next((self.rows[key] for key in keys if key in self.rows), None)

    def applied(self, sample: SequencedSample, row: int) -> SequencedSample:
        """The sheet overrides the file's metadata, and vouches for a file without any calls."""
        own = {
            name: cells[row]
            for column, (name, cells) in enumerate(
                zip(self.table.names, self.table.columns, strict=True)
            )
            if name and column != self.key and cells.filled[row]
        }
        replaced = set(map(_purpose, own))
        kept = {
            name: cell for name, cell in sample.metadata.items() if _purpose(name) not in replaced
        }
        return attrs.evolve(sample, metadata=own | kept, has_evidence=True)


def _purpose(name: str) -> str:
    """The sheet's `day` overrides a file's TIME, and its `line` a file's POPULATION."""
    key = name_key(name)
    if re.fullmatch("|".join(TIME), key):
        return "time"
    return "population" if re.fullmatch("|".join(POPULATION[:3]), key) else key
