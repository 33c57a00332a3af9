"""What a Jupyter notebook needs, without importing IPython where there is none."""

import sys
from typing import Any


def is_in_kernel() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


class Text(str):
    """Text that a prompt or a notebook shows as it would be printed."""

    __slots__ = ()

    def _repr_pretty_(self, printer: Any, is_cycle: bool) -> None:
        printer.text(str(self))

    __repr__ = str.__str__


def show_once(figure: Any) -> None:
    """A notebook shows a cell's value, and then every open figure. So the first closes it."""
    import matplotlib.pyplot as plt

    shell = sys.modules["IPython"].get_ipython()
    plt.close(figure)
    del figure._ipython_display_
    shell.display_pub.publish(*shell.display_formatter.format(figure))
