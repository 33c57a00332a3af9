"""The data that fill a chart: areas, lines and points, as values that JSON can hold."""

import math
from collections import defaultdict
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from lenski_sim.explorer.formatting import truncate
from lenski_sim.model import Floats

#: What a click on a mark selects, such as a mutation's id.
Key = int | str | None
Shape = Literal["area", "line", "dashed", "circle", "x", "diamond", "triangle"]
_MAX_MEASUREMENTS, _MAX_TIP_LENGTH = 3000, 300


class ChartData:
    """The marks and the legend of one chart.

    Later marks lie over earlier ones. A mark's ``tip`` is the text of its tooltip.
    """

    def __init__(self) -> None:
        #: Sentences under the chart, which say what is left out.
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
        (xs, below), (xs_back, above) = _vertices(x, low), _vertices(x, high)
        outline = {"x": xs + xs_back[::-1], "y": below + above[::-1]}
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
        appearance = {"colour": colour, "alpha": alpha, "width": width, "dash": dash}
        xs, ys = _vertices(x, y)
        if xs:
            self._add("lines", x=xs, y=ys, tip=tip, key=key, **appearance)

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
            appearance = {"colour": colour, "alpha": alpha, "size": size, "shape": shape}
            self._add("points", x=float(x), y=float(y), tip=tip, key=key, **appearance)

    def add_to_legend(self, label: str, colour: str, shape: Shape) -> None:
        """Add an entry to the legend, unless it is there."""
        self._legend.setdefault(label, (colour, shape))

    def sample_indices(self, count: int) -> list[int]:
        """The indices of the measurements to draw: all, or a random sample if they are too many."""
        if count <= _MAX_MEASUREMENTS:
            return list(range(count))
        self.notes.append(
            f"{_MAX_MEASUREMENTS:,} of {count:,} measurements are drawn, chosen at random."
        )
        return sorted(np.random.default_rng(0).permutation(count)[:_MAX_MEASUREMENTS].tolist())

    def to_dict(self) -> dict[str, Any]:
        legend = [(label, *appearance) for label, appearance in self._legend.items()]
        return {**self._marks, "legend": legend, "notes": self.notes}

    def _add(self, kind: str, tip: str, **fields: Any) -> None:
        for name, value in {**fields, "tip": truncate(tip, _MAX_TIP_LENGTH)}.items():
            self._marks[kind][name].append(value)


def downsample(values: Floats, max_points: int) -> tuple[Floats, Floats]:
    """Reduce a daily series to about ``max_points`` days and values.

    Each interval keeps its minimum and its maximum, so that no peak is lost.
    """
    values = values[: np.count_nonzero(~np.isnan(values))]
    days = np.arange(len(values))
    if len(values) > max_points:
        width = math.ceil(2 * len(values) / max_points)
        intervals = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
        starts, last = days[::width], days[-1:]
        extremes = [starts + intervals.argmin(axis=1), starts + intervals.argmax(axis=1)]
        days = np.unique(np.concatenate([days[:1], *extremes, last]).clip(max=last))
    span = np.ptp(values) if len(values) else 0
    shown = values[days].round(4 - math.ceil(math.log10(span))) if span else values[days]
    return days.astype(float), shown


def _vertices(x: ArrayLike, y: ArrayLike) -> tuple[list[float], list[float]]:
    """A line's points, without those that are undefined or lie inside a flat segment."""
    xs, ys = np.asarray(x, float), np.asarray(y, float)
    is_kept = np.isfinite(ys)
    is_kept[1:-1] &= (ys[1:-1] != ys[:-2]) | (ys[1:-1] != ys[2:])
    return xs[is_kept].tolist(), ys[is_kept].tolist()
