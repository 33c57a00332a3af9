"""What a chart shows, as plain values: areas, lines and points."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from lenski_sim.model import Floats
from lenski_sim.model.user_code import UserCode

#: What a click on a mark chooses, such as a mutation's id.
Key = int | str | None
Shape = Literal["area", "line", "dashed", "circle", "x", "diamond", "triangle"]
_MOST_MEASUREMENTS, _LONGEST_TIP = 3000, 300


class Drawing:
    """Later marks lie over earlier ones. A ``tip`` is the text that shows under the pointer."""

    def __init__(self) -> None:
        #: Stands under the chart, to say what is left out.
        self.notes: list[str] = []
        self._marks: dict[str, defaultdict[str, list[Any]]] = {
            kind: defaultdict(list) for kind in ("areas", "lines", "points")
        }
        self._legend: dict[str, tuple[str, Shape]] = {}

    def area(
        self,
        x: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        colour: str,
        tip: str,
        *,
        key: Key = None,
        alpha: float = 1,
    ) -> None:
        (along, below), (back, above) = _corners(x, low), _corners(x, high)
        outline = {"x": along + back[::-1], "y": below + above[::-1]}
        self._add("areas", **outline, colour=colour, tip=tip, key=key, alpha=alpha)

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        tip: str,
        *,
        key: Key = None,
        alpha: float = 1,
        width: float = 1.5,
        dash: str = "solid",
    ) -> None:
        look = {"colour": colour, "alpha": alpha, "width": width, "dash": dash}
        along, heights = _corners(x, y)
        if along:
            self._add("lines", x=along, y=heights, tip=tip, key=key, **look)

    def point(
        self,
        x: float,
        y: float,
        colour: str,
        tip: str,
        *,
        key: Key = None,
        alpha: float = 1,
        size: float = 7,
        shape: Shape = "circle",
    ) -> None:
        if math.isfinite(x) and math.isfinite(y):
            look = {"colour": colour, "alpha": alpha, "size": size, "shape": shape}
            self._add("points", x=float(x), y=float(y), tip=tip, key=key, **look)

    def explain(self, label: str, colour: str, shape: Shape) -> None:
        """Add an entry to the legend, unless it is there."""
        self._legend.setdefault(label, (colour, shape))

    def choose_measurements(self, count: int) -> list[int]:
        """The places of those to draw: all, unless they would be a smear."""
        if count <= _MOST_MEASUREMENTS:
            return list(range(count))
        self.notes.append(
            f"{_MOST_MEASUREMENTS:,} of {count:,} measurements are drawn, chosen at random."
        )
        return sorted(np.random.default_rng(0).permutation(count)[:_MOST_MEASUREMENTS].tolist())

    def as_plain(self) -> dict[str, Any]:
        legend = [(label, *look) for label, look in self._legend.items()]
        return {**self._marks, "legend": legend, "notes": self.notes}

    def _add(self, kind: str, tip: str, **fields: Any) -> None:
        for name, value in {**fields, "tip": shortened(tip, _LONGEST_TIP)}.items():
            self._marks[kind][name].append(value)


def thinned(values: Floats, most: int) -> tuple[Floats, Floats]:
    """The days and values of a daily series that can be seen: the extremes of each stretch."""
    values = values[: np.count_nonzero(~np.isnan(values))]
    days = np.arange(len(values))
    if len(values) > most:
        width = math.ceil(2 * len(values) / most)
        stretches = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
        starts, last = days[::width], days[-1:]
        extremes = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
        days = np.unique(np.concatenate([days[:1], *extremes, last]).clip(max=last))
    span = np.ptp(values) if len(values) else 0
    shown = values[days].round(4 - math.ceil(math.log10(span))) if span else values[days]
    return days.astype(float), shown


def table(head: Iterable[str], rows: Iterable[Iterable[object]]) -> dict[str, Any]:
    return {"head": list(head), "rows": [list(map(in_words, row)) for row in rows]}


def in_words(value: object) -> str:
    """A value as it stands in a table or a tip."""
    if isinstance(value, UserCode):
        return value.name
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return "–"
        return f"{value:,.0f}" if 1e4 <= math.fabs(value) < 1e12 else f"{value:,.5g}"
    return f"{value:,}" if type(value) is int else str(value)


def rough(value: float, digits: int) -> float:
    """To so many significant digits."""
    return float(f"{value:.{digits}g}")


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _corners(x: ArrayLike, y: ArrayLike) -> tuple[list[float], list[float]]:
    """A line's points, without those that are undefined or lie within a level stretch."""
    along, heights = np.asarray(x, float), np.asarray(y, float)
    is_kept = np.isfinite(heights)
    is_kept[1:-1] &= (heights[1:-1] != heights[:-2]) | (heights[1:-1] != heights[2:])
    return along[is_kept].tolist(), heights[is_kept].tolist()
