"""Empty Bokeh charts, which the page's scripts fill with a `ChartData`."""

from collections.abc import Sequence
from typing import Any

from bokeh import models
from bokeh.core.property.vectorization import Field
from bokeh.embed import json_item
from bokeh.plotting import figure

from lenski_sim.explorer.formatting import truncate
from lenski_sim.plots import style
from lenski_sim.plots.timeline import EFFECT_LABEL

_TEXT_COLOUR, _GRID_COLOUR, _FONT = "#3d4651", "#e6e9ed", "system-ui, sans-serif"
#: Every chart has the same margins, so that those on one time axis line up.
_MARGINS = {"min_border_left": 70, "min_border_right": 22, "min_border_top": 8}
_COLUMNS = {
    "areas": ("alpha",),
    "lines": ("alpha", "width", "dash"),
    "points": ("alpha", "size", "shape"),
    "chosen": (),
}
_MAX_TICK_LENGTH = 24
_DAYS, _TIME_FORMAT = "Time (days)", "0,0.[00]"


def chart(
    x_label: str,
    y_label: str,
    *,
    is_log: bool = False,
    is_log_y: bool = False,
    ticks: Sequence[str] = (),
) -> dict[str, Any]:
    """An empty chart, as the JSON that BokehJS embeds.

    :param ticks: for an axis of categories, the labels at 0, 1, 2 and so on.
    """
    x_type, y_type = ("log" if flag else "linear" for flag in (is_log, is_log_y))
    plot = _empty(x_label, y_label, x_axis_type=x_type, y_axis_type=y_type)
    for axis in [*(plot.xaxis if is_log else ()), *(plot.yaxis if is_log_y else ())]:
        axis.formatter = models.PrintfTickFormatter()  # `chart.js` writes its labels.
    if ticks:
        plot.x_range = models.Range1d(start=-0.5, end=len(ticks) - 0.5)
        plot.xaxis.ticker = models.FixedTicker(ticks=list(range(len(ticks))))
        names = [truncate(name, _MAX_TICK_LENGTH) for name in ticks]
        plot.xaxis.major_label_overrides = dict(enumerate(map(_plain, names)))
        plot.xaxis.major_label_orientation = 0.5 if len("".join(names)) > 40 else 0
    return dict(json_item(plot))


def time_charts() -> dict[str, dict[str, Any]]:
    """A run's charts, by name. Dragging across any of them zooms in on those days."""
    plots = {
        "fitness": _empty(_DAYS, style.FITNESS_LABEL),
        "muller": _empty(_DAYS, "Share of cells", y_range=(0, 1)),
        "mutations": _empty(_DAYS, "Mutations per cell", window_axis="x"),
        "contenders": _empty(_DAYS, EFFECT_LABEL, window_axis="x"),
    }
    for plot in plots.values():
        plot.x_range = models.Range1d()
        plot.xaxis.formatter = models.NumeralTickFormatter(format=_TIME_FORMAT)
        zoom = models.BoxZoomTool(dimensions="width", name="zoom")
        plot.add_tools(zoom, models.TapTool(renderers=plot.select_one(models.HoverTool).renderers))
        plot.toolbar.active_drag = zoom
    plots["muller"].yaxis.formatter = models.NumeralTickFormatter(format="0%")
    plots["muller"].grid.visible = False
    plots["fitness"].extra_x_ranges = {"generations": models.Range1d(name="generations")}
    above = models.LinearAxis(x_range_name="generations", axis_label="Generations", name="above")
    above.update(formatter=models.NumeralTickFormatter(format=_TIME_FORMAT))
    above.major_label_policy = models.NoOverlap(min_distance=8)
    plots["fitness"].add_layout(_styled(above), "above")
    return {name: dict(json_item(plot)) for name, plot in plots.items()}


def _empty(x_label: str, y_label: str, **options: Any) -> Any:
    options |= _MARGINS
    plot: Any = figure(tools="", toolbar_location=None, sizing_mode="stretch_both", **options)
    plot.xaxis.axis_label, plot.yaxis.axis_label = _plain(x_label), _plain(y_label)
    plot.grid.grid_line_color = plot.outline_line_color = _GRID_COLOUR
    plot.xgrid.visible = False
    for axis in plot.axis:
        _styled(axis).ticker.desired_num_ticks = 5
        axis.major_label_policy = models.NoOverlap(min_distance=8)

    areas, lines, points, chosen = (
        {
            "x": "x",
            "y": "y",
            "source": models.ColumnDataSource(
                {column: [] for column in ("x", "y", "colour", "tip", "key", "order", *more)},
                name=name,
            ),
        }
        for name, more in _COLUMNS.items()
    )
    for outlines in (areas, lines, chosen):
        outlines["xs"], outlines["ys"] = outlines.pop("x"), outlines.pop("y")
    appearance = {"color": "colour", "alpha": "alpha"}
    filled = plot.patches(**areas, **appearance, line_color="white", line_width=0.5)
    plot.multi_line(
        **lines, **appearance, line_width="width", line_dash=Field("dash"), line_join="round"
    )
    # A thin line is hard to hit, so an invisible wide copy of it takes the clicks and hovers.
    hit_area = plot.multi_line(**lines, line_alpha=0, line_width=8)
    plot.multi_line(**chosen, line_color="#111111", line_width=2, line_join="round")
    dots = plot.scatter(**points, **appearance, size="size", marker="shape", line_width=1.5)
    dots.glyph.hit_dilation = 1.8
    for renderer in plot.renderers:
        renderer.selection_glyph = renderer.nonselection_glyph = None
    # Bokeh escapes the value of a field, so a tip stays text.
    tip = '<div style="max-width:18rem;font-size:13px;overflow-wrap:anywhere">@tip</div>'
    topmost: dict[str, Any] = {"sort_by": [("order", "descending")], "limit": 1}
    pointer: dict[str, Any] = {"point_policy": "follow_mouse", "line_policy": "interp"}
    plot.add_tools(
        models.HoverTool(renderers=[filled, hit_area, dots], tooltips=tip, **topmost, **pointer)
    )
    return plot


def _styled(axis: Any) -> Any:
    axis.update(
        axis_line_color=_GRID_COLOUR, major_tick_line_color=_TEXT_COLOUR, minor_tick_line_color=None
    )
    axis.update(major_tick_in=0, major_tick_out=4, axis_label_text_font_style="normal")
    for part, size in (("axis_label", "13px"), ("major_label", "12px")):
        text = {"font": _FONT, "font_size": size, "color": _TEXT_COLOUR}
        axis.update(**{f"{part}_text_{name}": value for name, value in text.items()})
    return axis


def _plain(text: str) -> models.PlainText:
    """Wrap the text, because Bokeh would read a bare string with $$ in it as mathematics."""
    return models.PlainText(text=text)
