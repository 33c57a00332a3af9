"""Exact, event-driven simulation of serial-transfer evolution experiments.

The public surface is what this module, ``lenski_sim.theory`` and ``lenski_sim.plots`` export.
"""

import importlib.util
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lenski_sim import plots as plots
    from lenski_sim import theory as theory
    from lenski_sim.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        """Import on first use, so that the command can handle Ctrl-C before the libraries load."""
        if name.isidentifier() and importlib.util.find_spec(f"{__name__}.{name}"):
            return importlib.import_module(f"{__name__}.{name}")
        public = importlib.import_module(f"{__name__}.public")
        globals().update({key: getattr(public, key) for key in public.__all__})
        globals()["__all__"] = sorted([*public.__all__, "plots", "theory"])
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return __getattr__("__all__")
