"""HTML pages that hold all that they need: style, scripts, BokehJS and data."""

import base64
import contextlib
import functools
import json
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from typing import Any

import attrs
import jinja2
from bokeh.resources import Resources

from lenski_sim.errors import LenskiWarning
from lenski_sim.explorer.chart_data import ChartData
from lenski_sim.version import __version__


@attrs.frozen
class Figure:
    chart: dict[str, Any]
    #: By the label of the y axis. If there are several, the reader chooses one.
    datasets: Mapping[str, ChartData]

    def to_dict(self) -> dict[str, Any]:
        datasets = [(label, data.to_dict()) for label, data in self.datasets.items()]
        return {"chart": self.chart, "datasets": datasets}


@attrs.frozen
class Section:
    title: str
    caption: str = ""
    figures: Sequence[Figure] = ()
    table: Mapping[str, Any] | None = None
    #: The answer, if the title is a question.
    answer: str = ""


def render(template: str, **values: Any) -> str:
    """Fill a template from ``web``. In an HTML template, every value is escaped."""
    return _templates().get_template(template).render(values)


def as_json(content: Any) -> str:
    return json.dumps(content, separators=(",", ":"), allow_nan=False)


def pack(content: Any) -> str:
    """Compressed JSON in base64, which a browser can decode itself and cannot take for markup."""
    return base64.b64encode(zlib.compress(as_json(content).encode())).decode()


@contextlib.contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Catch our warnings, to show them on a page. The list is filled when the block ends."""
    notices: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=LenskiWarning) as caught:
        yield notices
    notices += dict.fromkeys(str(one.message) for one in caught if one.category is LenskiWarning)


@functools.cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", "web"),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    web = resources.files(__package__) / "web"
    templates.filters["repr"] = repr
    templates.globals.update(
        version=__version__,
        bokeh="\n".join(Resources("inline", components=["bokeh"], log_level="warn").js_raw),
        source=lambda name: (web / name).read_text(encoding="utf-8"),
    )
    return templates
