"""Tables of fitness that were uploaded to the live page. They are kept in memory only."""

import hashlib
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from lenski_sim.errors import InputError
from lenski_sim.explorer import page
from lenski_sim.explorer.overview import Measured
from lenski_sim.explorer.view import parsed
from lenski_sim.tables.fitness import read_fitness
from lenski_sim.tables.understood import in_words

if TYPE_CHECKING:
    import pandas as pd

MOST_BYTES = 10_000_000
#: The arguments of `read_fitness` that its messages ask for, with an example of each.
HINTS = {
    "time": "a column's name",
    "unit": "generations or days",
    "fitness": "columns, parted by commas",
    "population": "a column's name",
    "scale": "relative, log, percent…",
    "where": "Mutator=No",
    "names": "for a table with no header",
    "sheet": "of a workbook",
    "decimal": ". or ,",
    "encoding": "cp1252",
}
_MOST_KEPT = 8


class Upload:
    """:param name: a label, which is never taken for a path."""

    def __init__(self, name: str, content: bytes, hints: Mapping[str, Any]) -> None:
        self.name, self._content, self._hints = name, content, hints
        self._rows, self.notices = self._read(hints)
        self._understood = self._rows.attrs["understood"]
        self._dilution = self._understood["dilution"]

    def arguments(self, dilution: float) -> dict[str, Any]:
        """For `read_fitness`. A table that states its own dilution keeps it."""
        is_stated = self._understood["dilution_from"] == "table"
        return {**self._hints, **({} if is_stated else {"dilution": dilution})}

    def measured(self, dilution: float) -> Measured:
        arguments = self.arguments(dilution)
        if arguments.get("dilution", self._dilution) != self._dilution:
            self._rows, self._dilution = self._read(arguments)[0], dilution
        return Measured(self.name, self._rows[["population", "generation", "day", "fitness"]])

    def in_words(self) -> str:
        facts = in_words(self._understood)
        size = f"{len(self._rows):,} values of {self._rows['population'].nunique():,} population(s)"
        how = f"time in {facts['unit']}; fitness on the {facts['scale']} scale"
        return f"Read {size} from {self.name}: {facts['columns']}; {how}"

    def _read(self, arguments: Mapping[str, Any]) -> tuple["pd.DataFrame", list[str]]:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "table")).write_bytes(self._content)
            try:
                with page.noting_warnings() as notices:
                    rows = read_fitness(path, **arguments)
            except InputError as error:
                raise InputError(str(error).replace(str(path), self.name)) from None
        return rows, [notice.replace(str(path), self.name) for notice in notices]


@attrs.define
class Uploads:
    _kept: dict[str, Upload] = attrs.field(factory=dict)

    def add(self, query: str, content: bytes) -> tuple[str, Upload]:
        """The upload, and the name that an address knows it by."""
        given = parsed(query, ("name", *HINTS))
        hints: dict[str, Any] = {key: text for key, text in given.items() if text.strip()}
        name = hints.pop("name", "the table")[:200]
        if "," in hints.get("fitness", ""):
            hints["fitness"] = [column.strip() for column in hints["fitness"].split(",")]
        upload = Upload(name, content, hints)
        key = "upload-" + hashlib.sha256(repr(hints).encode() + content).hexdigest()[:12]
        others = [(old, one) for old, one in self._kept.items() if old != key]
        self._kept = dict([*others, (key, upload)][-_MOST_KEPT:])
        return key, upload

    def get(self, key: str) -> Upload | None:
        return self._kept.get(key)
