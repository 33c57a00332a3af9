"""Find a time inside a column's name or a label: ``Gen550_s``, ``w_500``, ``M1_2K``."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lenski_sim.tables.cells import DECIMAL_MARKS, Cell, as_number, as_text, is_number

_UNIT = r"(?P<unit>(?i:generations?|gens?|transfers?|passages?|cycles?|days?))"
_LETTER = r"(?P<letter>[gdtGDT])"
_TIME = r"(?P<time>\d{1,3}(?:,\d{3})+(?!\d)|\d{1,15}(?:\.\d{1,9})?)(?P<thousands>[kK](?![a-zA-Z]))?"
_WORD_START = r"(?:(?<![a-zA-Z])|(?<=[a-z])(?=[A-Z]))"
_NUMBER_START = r"(?<![\d.])|(?<=\D\.)"
_APART = r"[\s_.:=-]{1,3}"
_ALONE, _END = r"(?<![^\W_])", r"(?![^\W_])"
#: The ways of writing a time, from the least ambiguous to the most.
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
_WELL = re.compile(rf"{_ALONE}[A-P](0?[1-9]|1\d|2[0-4]){_END}")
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


class TimeLabel(NamedTuple):
    """A time, with the text on either side of it."""

    time: Cell
    before: str = ""
    after: str = ""
    unit: str | None = None
    #: A word such as "gen" says that the number is a time.
    has_unit_word: bool = False
    #: A K, or a letter such as the T of T10, suggests that it is one.
    has_abbreviation: bool = False
    #: The label's own text for the time, if that could as well be a well of a plate, like G03.
    well: str = ""

    @property
    def is_marked(self) -> bool:
        """Whether anything but the number itself suggests a time."""
        return self.has_unit_word or self.has_abbreviation

    @property
    def rest(self) -> str:
        return "_".join(filter(None, (self.before, self.after)))

    @property
    def population(self) -> str:
        return self.before or self.after

    @property
    def value(self) -> float:
        """The time as a number, without the table's decimal mark. It serves to compare labels."""
        readings = (as_number(self.time, mark) or 0.0 for mark in DECIMAL_MARKS)
        return max(readings)  # 2.000 beside 500 is two thousand.


def find_time_label(cell: Cell) -> TimeLabel | None:
    if is_number(cell):
        return TimeLabel(cell)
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
    well = _WELL.match(text, max(found.start("time") - 1, 0))
    has_abbreviation = bool(letter or parts["thousands"])
    return TimeLabel(
        time, before, after, unit, bool(word), has_abbreviation, well[0] if well else ""
    )


def is_date(cell: Cell) -> bool:
    """Whether the cell holds a date and no other time. A_500gen_2021-03-04 has another."""
    if is_number(cell) or not _DATE.search(text := as_text(cell)[:_LONGEST]):
        return False
    label = find_time_label(_DATE.sub("x", text))
    return not (label and label.is_marked)


def are_times(labels: Iterable[TimeLabel]) -> bool:
    """Whether the numbers look like times, and not like a numbering of replicates 1, 2, 3."""
    labels = list(labels)
    values = {label.value for label in labels}
    if len(values) < 2 or min(values) < 0:
        return False
    return any(label.has_unit_word for label in labels) or max(values) - min(values) >= len(values)


def may_be_wells(labels: Sequence[TimeLabel]) -> bool:
    """Whether most labels could name wells, and none that is marked as a time rules that out."""
    is_ruled_out = any(label.is_marked and not label.well for label in labels)
    return 2 * sum(bool(label.well) for label in labels) > len(labels) and not is_ruled_out


def share_a_schedule(labels: Sequence[TimeLabel]) -> bool:
    """Whether every population has the same several times, like D3 and D7, unlike picked wells."""
    wells: dict[str, set[str]] = {}
    for label in labels:
        wells.setdefault(label.population, set()).add(label.well)
    first, *others = wells.values()
    is_one_row = len({well[:1] for well in first}) == 1
    is_padded = any(well[1:2] == "0" for well in first)
    return len(first) > 1 and is_one_row and not is_padded and all(o == first for o in others)
