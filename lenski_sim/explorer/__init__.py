"""Results in a browser: the one-file report, and the live page.

Python decides what is drawn, as plain values, and the scripts in ``web`` fill Bokeh's charts.
"""

import importlib.util

from lenski_sim.errors import LenskiError


def require_extra() -> None:
    """Raise unless the extra is installed. Only ``reporting`` can be imported without it."""
    for library in ("bokeh", "jinja2", "tornado"):
        if importlib.util.find_spec(library) is None:
            raise LenskiError(
                f"this needs the extra 'explorer', for {library} is not installed; install "
                "lenski_sim again with it, as by pip install '.[explorer]' in its folder"
            )
