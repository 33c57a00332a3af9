"""The one kind of Bokeh chart, which starts empty and can show any drawing."""

from collections.abc import Sequence
from typing import Any

from bokeh import models
from bokeh.core.property.vectorization import Field
from bokeh.embed import json_item
from bokeh.plotting import figure

from lenski_sim.explorer.drawing import shortened
from lenski_sim.plots import style
from lenski_sim.plots.race import EFFECT_LABEL

_INK, _RULE, _FONT = "#3d4651", "#e6e9ed", "system-ui, sans-serif"
#: The same beside every chart, so that those on one time axis line up.
_MARGINS = {"min_border_left": 70, "min_border_right": 22, "min_border_top": 8}
_COLUMNS = {
    "areas": ("alpha",),
    "lines": ("alpha", "width", "dash"),
    "points": ("alpha", "size", "shape"),
    "chosen": (),
}
_LONGEST_TICK = 24
_DAYS, _TIME_FORMAT = "Time (days)", "0,0.[00]"


def chart(
    x_label: str,
    y_label: str,
    *,
    is_log: bool = False,
    is_log_y: bool = False,
    ticks: Sequence[str] = (),
) -> dict[str, Any]:
    """:param ticks: the names of the places 0, 1, 2 and so on, for an axis of categories."""
    across, up = ("log" if is_so else "linear" for is_so in (is_log, is_log_y))
    plot = _empty(x_label, y_label, x_axis_type=across, y_axis_type=up)
    if ticks:
        plot.x_range = models.Range1d(start=-0.5, end=len(ticks) - 0.5)
        plot.xaxis.ticker = models.FixedTicker(ticks=list(range(len(ticks))))
        names = [shortened(name, _LONGEST_TICK) for name in ticks]
        plot.xaxis.major_label_overrides = dict(enumerate(map(_plain, names)))
        plot.xaxis.major_label_orientation = 0.5 if len("".join(names)) > 40 else 0
    return dict(json_item(plot))


def charts_of_time() -> dict[str, dict[str, Any]]:
    """Those of a run, by name. Dragging across any of them zooms in on those days."""
    plots = {
        "fitness": _empty(_DAYS, style.FITNESS_LABEL),
        "muller": _empty(_DAYS, "Share of cells", y_range=(0, 1)),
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
    plots["fitness"].add_layout(_styled(above), "above")
    return {name: dict(json_item(plot)) for name, plot in plots.items()}


def _empty(x_label: str, y_label: str, **options: Any) -> Any:
    options |= _MARGINS
    plot: Any = figure(tools="", toolbar_location=None, sizing_mode="stretch_both", **options)
    plot.xaxis.axis_label, plot.yaxis.axis_label = _plain(x_label), _plain(y_label)
    plot.grid.grid_line_color = plot.outline_line_color = _RULE
    plot.xgrid.visible = False
    for axis in plot.axis:
        _styled(axis).ticker.desired_num_ticks = 5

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
    look = {"color": "colour", "alpha": "alpha"}
    filled = plot.patches(**areas, **look, line_color="white", line_width=0.5)
    plot.multi_line(**lines, **look, line_width="width", line_dash=Field("dash"), line_join="round")
    # A thin line is hard to hit, so the pointer meets a wide one that cannot be seen.
    reach = plot.multi_line(**lines, line_alpha=0, line_width=8)
    plot.multi_line(**chosen, line_color="#111111", line_width=2, line_join="round")
    dots = plot.scatter(**points, **look, size="size", marker="shape", line_width=1.5)
    dots.glyph.hit_dilation = 1.8
    for renderer in plot.renderers:
        renderer.selection_glyph = renderer.nonselection_glyph = None
    # Bokeh escapes the value of a field, so a tip stays text.
    tip = '<div style="max-width:18rem;font-size:13px;overflow-wrap:anywhere">@tip</div>'
    topmost: dict[str, Any] = {"sort_by": [("order", "descending")], "limit": 1}
    pointer: dict[str, Any] = {"point_policy": "follow_mouse", "line_policy": "interp"}
    plot.add_tools(
        models.HoverTool(renderers=[filled, reach, dots], tooltips=tip, **topmost, **pointer)
    )
    return plot


def _styled(axis: Any) -> Any:
    axis.update(axis_line_color=_RULE, major_tick_line_color=_INK, minor_tick_line_color=None)
    axis.update(major_tick_in=0, major_tick_out=4, axis_label_text_font_style="normal")
    for part, size in (("axis_label", "13px"), ("major_label", "12px")):
        text = {"font": _FONT, "font_size": size, "color": _INK}
        axis.update(**{f"{part}_text_{name}": value for name, value in text.items()})
    return axis


def _plain(text: str) -> models.PlainText:
    """Bokeh would read a string with $$ in it as mathematics."""
    return models.PlainText(text=text)
