"""What all plots share: colours, the time axis, and saving without a display."""

import functools
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lenski_sim import files, notebooks
from lenski_sim.errors import InputError
from lenski_sim.facade import implementation
from lenski_sim.model import Floats

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from lenski_sim.runs import Runs

TimeUnit: TypeAlias = Literal["days", "generations"]

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, YELLOW = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
)
GREY = "#999999"
FITNESS_LABEL = "Fitness (relative to the ancestor)"
_SIZE = (7.0, 4.4)


def axes_or_new(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=_SIZE, layout="constrained")[1]


def figure_or_new(figure: "Figure | None", size: tuple[float, float]) -> "Figure":
    """The given figure or a new one, resized to hold a plot of several panels."""
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure()
        if notebooks.is_in_kernel() and "inline" in plt.get_backend():
            vars(figure)["_ipython_display_"] = functools.partial(notebooks.show_once, figure)
    figure.set_size_inches(size)
    figure.set_layout_engine("constrained")
    return figure


def offscreen_axes() -> "Axes":
    """Axes that pyplot does not know of, so that they need no display and open no window."""
    from matplotlib.figure import Figure

    return Figure(figsize=_SIZE, layout="constrained").add_subplot()


def label_time(ax: "Axes", time: TimeUnit) -> None:
    if time not in ("days", "generations"):
        raise InputError(f"time must be 'days' or 'generations', not {time!r}")
    ax.set_xlabel(f"Time ({time})")


def time_axis(ax: "Axes", time: TimeUnit, dilution: float) -> float:
    """Label the x axis, and return how many of its units make a day."""
    label_time(ax, time)
    return 1.0 if time == "days" else math.log2(dilution)


def times_of(runs: "Runs", time: TimeUnit, row: int, days: ArrayLike) -> Floats:
    """Where these days of the replicate in that row of the summary lie on the axis."""
    return (
        np.asarray(days, float) if time == "days" else implementation(runs).generations(row, days)
    )


def logarithmic(ax: "Axes", axis: Literal["x", "y"]) -> None:
    """With a few short labels, whether it spans many powers of ten or less than one."""
    from matplotlib import ticker

    ax.set(**{f"{axis}scale": "log"})
    own = ax.xaxis if axis == "x" else ax.yaxis
    decades = math.log10(np.divide(*own.get_view_interval()[::-1]))
    own.set_minor_formatter(ticker.NullFormatter())
    if decades < 2:
        steps = (1, 3) if decades > 1.2 else (1, 2, 5)
        own.set_major_locator(
            ticker.LogLocator(subs=steps) if decades > 0.7 else ticker.MaxNLocator(3)
        )
        own.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))


def explain_empty(ax: "Axes", text: str) -> None:
    """Write in the middle of an empty plot why it is empty."""
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)


def require_type(result: object, kind: type, wanted: str) -> None:
    if not isinstance(result, kind):
        raise InputError(f"this plot needs {wanted}, not a {type(result).__name__}")


def legend_above(ax: "Axes", handles: Sequence["Artist"] | None = None, columns: int = 4) -> None:
    """Put the legend above the axes, for plots that leave no corner free."""
    ax.legend(
        handles=handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        fontsize="small",
        frameon=False,
    )


def escape_math(text: object) -> str:
    """Escape a user's text, so that Matplotlib does not read it as mathematics."""
    return str(text).replace("$", r"\$")


def figure_format(path: files.PathLike) -> str:
    kind = Path(path).suffix.lstrip(".").lower()
    if kind not in ("png", "pdf", "svg"):
        raise InputError(f"cannot tell the format of {path}; end it in .png, .pdf or .svg")
    return kind


def rendered(ax: "Axes | Figure", kind: str) -> bytes:
    figure: Figure = ax.figure  # type: ignore[assignment]
    figure.savefig(content := io.BytesIO(), format=kind, dpi=150)
    return content.getvalue()


def save(ax: "Axes | Figure", path: files.PathLike, *, overwrite: bool = True) -> None:
    with files.atomic(path, overwrite=overwrite) as file:
        file.write(rendered(ax, figure_format(path)))
