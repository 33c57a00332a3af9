"""A time that is written inside a name or a label: ``Gen550_s``, ``w_500``, ``M1_2K``."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from lenski_sim.tables.cells import DECIMAL_MARKS, Cell, as_number, as_text, is_number

_UNIT = r"(?P<unit>(?i:generations?|gens?|transfers?|passages?|cycles?|days?))"
_LETTER = r"(?P<letter>[gdtGDT])"
_TIME = r"(?P<time>\d{1,3}(?:,\d{3})+(?!\d)|\d{1,15}(?:\.\d{1,9})?)(?P<thousands>[kK](?![a-zA-Z]))?"
_WORD_START = r"(?:(?<![a-zA-Z])|(?<=[a-z])(?=[A-Z]))"
_NUMBER_START = r"(?<![\d.])|(?<=\D\.)"
_APART = r"[\s_.:=-]{1,3}"
_ALONE, _END = r"(?<![^\W_])", r"(?![^\W_])"
#: From the surest way of writing a time to the least sure.
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_WORD_START}{_UNIT}{_TIME}",
        rf"(?:{_NUMBER_START}){_TIME}{_UNIT}(?![a-z])",
        rf"{_WORD_START}{_UNIT}{_APART}{_TIME}",
        rf"(?:{_NUMBER_START}){_TIME}{_APART}{_UNIT}(?![a-z])",
        rf"(?:{_NUMBER_START})(?=[\d.]+[kK](?![a-zA-Z])){_TIME}",
        rf"(?<=[\W_]){_LETTER}{_TIME}{_END}",
        rf"{_ALONE}(?:{_NUMBER_START}){_TIME}[)\]]?$",
        rf"^{_LETTER}\.?{_TIME}{_END}",
        rf"{_ALONE}{_TIME}{_LETTER}{_END}",
        rf"{_ALONE}{_TIME}{_END}",
        rf"(?<=[a-zA-Z]){_TIME}{_END}",
    )
]
_UNITS = {"g": "generations", "d": "days", "t": "transfers", "p": "transfers", "c": "transfers"}
_LONGEST = 200
_MONTH = (
    r"(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|(nov|dec)(ember)?)"
)
_DAY, _YEAR = r"[0-3]?\d(st|nd|rd|th)?", r"(19|20)\d\d"
_DATES = (
    rf"{_YEAR}([-/.年][01]?\d[-/.月]{_DAY}|[_ ][01]\d[_ ][0-3]\d)",
    rf"{_DAY}[-/.]{_DAY}[-/.](19|20)?\d\d",
    rf"({_DAY}|{_YEAR})[-/. ]*{_MONTH}(?![a-z])\d*|{_MONTH}[-/. ]*({_DAY}|{_YEAR})",
    rf"^{_DAY}[-. ]+(?!{_UNIT})[^\W\d_]{{3,}}[-., ]+{_YEAR}$",  # A month in any language.
    rf"^({_DAY}|{_YEAR})[-/.]({_DAY}|{_YEAR})\.?$",
)
_DATE = re.compile(rf"{_ALONE}({'|'.join(_DATES)})(?![\dk]| ?gen|day)", re.IGNORECASE)


class Stamp(NamedTuple):
    """A time, with the text on either side of it."""

    time: Cell
    before: str = ""
    after: str = ""
    unit: str | None = None
    #: A word such as "gen" says that the number is a time.
    is_sure: bool = False
    #: A K, or a letter such as the T of T10, suggests it.
    is_hinted: bool = False

    @property
    def rest(self) -> str:
        return "_".join(filter(None, (self.before, self.after)))

    @property
    def value(self) -> float:
        """The time, well enough to tell an order."""
        readings = (as_number(self.time, mark) or 0.0 for mark in DECIMAL_MARKS)
        return max(readings)  # 2.000 beside 500 is two thousand.


def find_stamp(cell: Cell) -> Stamp | None:
    if is_number(cell):
        return Stamp(cell)
    text = as_text(cell)
    found = next(filter(None, (form.search(text) for form in _FORMS if len(text) < _LONGEST)), None)
    if found is None:
        return None
    parts = found.groupdict("")
    time: Cell = parts["time"]
    if parts["thousands"]:
        time = float(parts["time"].replace(",", "") + "e3")
    word, letter = parts.get("unit", "").lower(), parts.get("letter", "").lower()
    # A sign that ends a name, as in Ara-_500, belongs to it.
    before = re.sub(r"[\s_.:=(\[]+$|-$", "", text[: found.start()])
    after = text[found.end() :].lstrip(" _.:-)]")
    unit = _UNITS[word[0]] if word else _UNITS[letter] if letter in ("g", "d") else None
    return Stamp(time, before, after, unit, bool(word), bool(letter or parts["thousands"]))


def is_date(cell: Cell) -> bool:
    """Whether it holds a date, and no plain time beside that, as A_500gen_2021-03-04 does."""
    if is_number(cell) or not _DATE.search(text := as_text(cell)[:_LONGEST]):
        return False
    stamp = find_stamp(_DATE.sub("x", text))
    return not (stamp and (stamp.is_sure or stamp.is_hinted))


def are_times(stamps: Iterable[Stamp]) -> bool:
    """Whether they differ, and are more than a numbering such as that of replicates 1, 2, 3."""
    stamps = list(stamps)
    values = {stamp.value for stamp in stamps}
    if len(values) < 2 or min(values) < 0:
        return False
    return any(stamp.is_sure for stamp in stamps) or max(values) - min(values) >= len(values)
