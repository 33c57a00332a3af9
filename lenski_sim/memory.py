"""How much memory this process may still take."""

import psutil

from lenski_sim.errors import InputError


def available() -> float:
    return psutil.virtual_memory().available


def require(needed: float, what: str, remedy: str) -> None:
    if needed > (free := available()):
        raise InputError(
            f"{what} would take about {needed / 1e9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB is free; {remedy}"
        )
