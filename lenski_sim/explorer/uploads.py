"""Tables of fitness that were uploaded to the live page. They are kept in memory only."""

import hashlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs

from lenski_sim.errors import InputError
from lenski_sim.explorer import page
from lenski_sim.explorer.overview import MeasuredFitness
from lenski_sim.explorer.view import parse_query
from lenski_sim.tables.fitness import read_fitness
from lenski_sim.tables.sources import FileInMemory
from lenski_sim.tables.understood import in_words as describe_reading

if TYPE_CHECKING:
    import pandas as pd

MAX_BYTES = 10_000_000
#: The arguments of `read_fitness` that its messages ask for, with an example of each.
READ_OPTIONS = {
    "time": "a column's name",
    "unit": "generations or days",
    "at": "one time for all rows",
    "fitness": "a column, or a, b, c",
    "population": "a column, or a, b",
    "treatment": "a column's name",
    "scale": "relative, log, percent…",
    "where": "Mutator=No; Day<=300",
    "names": "for a table with no header",
    "sheet": "of a workbook",
    "decimal": ". or ,",
    "encoding": "cp1252",
}
#: What separates the values of the options that take several. A condition may hold a comma.
_SEPARATORS = {"fitness": ",", "population": ",", "where": ";"}
_MAX_UPLOADS = 8


class UnreadableTable(InputError):
    """An upload that `read_fitness` refused. One of the READ_OPTIONS may be the remedy."""


class Upload:
    """One uploaded table.

    :param name: the file's name. It is only a label, and is never opened as a path.
    """

    def __init__(self, name: str, content: bytes, options: Mapping[str, Any]) -> None:
        self.name, self._content, self._options = name, content, options
        self._rows, self.notices = self._read(options)
        self._understood = self._rows.attrs["understood"]
        self._dilution = self._understood["dilution"]

    def arguments(self, dilution: float) -> dict[str, Any]:
        """The arguments for `read_fitness`. A table that states its own dilution keeps it."""
        is_stated = self._understood["dilution_from"] == "table"
        return {**self._options, **({} if is_stated else {"dilution": dilution})}

    def measured(self, dilution: float) -> MeasuredFitness:
        arguments = self.arguments(dilution)
        if arguments.get("dilution", self._dilution) != self._dilution:
            self._rows, self._dilution = self._read(arguments)[0], dilution
        return MeasuredFitness(
            self.name, self._rows[["population", "generation", "day", "fitness"]]
        )

    def description(self) -> str:
        facts = describe_reading(self._understood)
        size = f"{len(self._rows):,} values of {self._rows['population'].nunique():,} population(s)"
        how = f"time in {facts['unit']}; fitness on the {facts['scale']} scale"
        ignored = f"; ignored {facts['ignored']}" if "ignored" in facts else ""
        return f"Read {size} from {self.name}: {facts['columns']}; {how}{ignored}"

    def _read(self, arguments: Mapping[str, Any]) -> tuple["pd.DataFrame", list[str]]:
        try:
            with page.collect_warnings() as notices:
                rows = read_fitness(FileInMemory(self.name, self._content), **arguments)
        except InputError as error:
            raise UnreadableTable(str(error)) from None
        return rows, notices


@attrs.define
class Uploads:
    _by_key: dict[str, Upload] = attrs.field(factory=dict)

    def add(self, query: str, content: bytes) -> tuple[str, Upload]:
        """Read a table, and return its key in addresses with the upload. The oldest is dropped."""
        given = parse_query(query, ("name", *READ_OPTIONS))
        options: dict[str, Any] = {key: text for key, text in given.items() if text.strip()}
        name = options.pop("name", "the table")[:200]
        for option, separator in _SEPARATORS.items():
            if separator in options.get(option, ""):
                parts = map(str.strip, options[option].split(separator))
                options[option] = list(filter(None, parts))
        upload = Upload(name, content, options)
        key = "upload-" + hashlib.sha256(repr(options).encode() + content).hexdigest()[:12]
        others = [(old, one) for old, one in self._by_key.items() if old != key]
        self._by_key = dict([*others, (key, upload)][-_MAX_UPLOADS:])
        return key, upload

    def get(self, key: str) -> Upload | None:
        return self._by_key.get(key)
