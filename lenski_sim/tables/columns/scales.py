"""The scales that values are written on, and how to tell which one a column uses."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Literal, TypeAlias

import numpy as np

from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.tables.cells import words
from lenski_sim.tables.encoded_column import Column
from lenski_sim.tables.table import Table

FitnessScale: TypeAlias = Literal[
    "relative",
    "selection",
    "slope-per-generation",
    "slope-per-transfer",
    "log",
    "percent",
    "percent-of-ancestor",
]
MarkerScale: TypeAlias = Literal["ratio", "frequency", "percent", "log", "log2", "log10"]

#: For each scale, its conversion to relative fitness w, given the values and the dilution.
#: While the reference doubles, ln(tested / reference) gains (w − 1)·ln 2.
TO_FITNESS: Mapping[str, Callable[[Floats, float], Floats]] = {
    "relative": lambda w, _: w,
    "selection": lambda s, _: 1 + s,
    "slope-per-generation": lambda slope, _: 1 + slope / math.log(2),
    "slope-per-transfer": lambda slope, dilution: 1 + slope / math.log(dilution),
    "log": lambda log, _: np.exp(log),
    "percent": lambda gain, _: 1 + gain / 100,
    "percent-of-ancestor": lambda percent, _: percent / 100,
}
#: How a warning describes each scale that a column's name can suggest.
DESCRIPTIONS = {
    "selection": "a selection coefficient s = w − 1, as in LTEE papers, so that fitness is 1 + s",
    "log": "the natural logarithm of fitness",
    "log2": "the logarithm of fitness to base 2",
    "log10": "the logarithm of fitness to base 10",
    "percent": "a gain in percent, so that fitness is 1 + x/100",
    "percent-of-ancestor": "percent of the ancestor's fitness",
}
#: The scale "log" is natural, unless the column's name gives one of these bases.
LOG_BASES = {"log2": 2, "log10": 10}
#: For each scale, its conversion to the ratio of one marker to the other.
MARKER_SCALES: Mapping[str, Callable[[Floats], Floats]] = {
    "ratio": lambda ratio: ratio,
    "frequency": lambda share: share / (1 - share),
    "percent": lambda percent: percent / (100 - percent),
    "log": np.exp,
    "log2": np.exp2,
    "log10": lambda log: 10**log,
}

# Patterns for a name's words, joined by spaces. The first that is found wins.
_NAMED = {
    "percent": r"percent(age)?|pct",
    "log2": r"log 2",
    "log10": r"log 10",
    "log": r"ln|log(?! phase)",
    "selection": r"^s|s$|sel(ection)? coef\w*",
    "frequency": r"freq(uency|uencies)?|frac(tion)?|proportion|share",
    "ratio": r"ratios?",
}


def have_percent_signs(table: Table, columns: list[int]) -> bool:
    """Whether all the values of these columns are written like 12%."""
    cells = [table.columns[column] for column in columns]
    is_percent = re.compile(r".*\d ?%").fullmatch
    is_any = any(own.text_is(is_percent).any() for own in cells)
    return is_any and not any(own.are_numbers.any() for own in cells)


def without_percent_signs(cells: Column) -> Column:
    return cells.mapped(lambda text: text.rstrip("% "))


def named_scale(table: Table, columns: list[int]) -> str | None:
    """The scale that the names of all these columns give."""

    def scale(name: str) -> str | None:
        name = re.sub(r"(?i)^(ln|log)(?=fit|w$|ratio)", r"\1 ", name.replace("%", " percent "))
        text = " ".join(words(name))
        return next((s for s, form in _NAMED.items() if re.search(rf"\b({form})\b", text)), None)

    scales = {scale(table.names[column]) for column in columns}
    return scales.pop() if len(scales) == 1 else None


def fitness_scale(named: str | None, values: Floats) -> str:
    """The scale that the column's name gives, unless a column `s` holds values near 1."""
    middle = median(values)
    if named == "percent":
        return "percent-of-ancestor" if np.nanmin(values, initial=100) > 50 else "percent"
    if named in ("log", *LOG_BASES):
        return "log"
    return "selection" if named == "selection" and middle < 0.75 else "relative"


def other_scale(values: Floats) -> str | None:
    """Words for a warning if the values do not look like relative fitness, or else None."""
    if (middle := median(values)) < 0.5:
        return f"are mostly near {middle:.2g}, like selection coefficients or logarithms"
    return f"are mostly near {middle:.3g}, like percentages" if middle > 4 else None


def median(values: Floats) -> float:
    """The median, of a sample if there are many."""
    known = values[np.isfinite(values)]
    return float(np.median(known[:: len(known) // 10_000 + 1])) if len(known) else 1.0


def scale_remedy() -> str:
    return (
        f"set {argument('scale')} to selection, slope-per-generation, slope-per-transfer, log, "
        "percent or percent-of-ancestor"
    )
