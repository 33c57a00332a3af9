"""Values as the text of a table or a tooltip."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from lenski_sim.model.user_code import UserCode


def table_data(head: Iterable[str], rows: Iterable[Iterable[object]]) -> dict[str, Any]:
    return {"head": list(head), "rows": [list(map(format_value, row)) for row in rows]}


def format_value(value: object) -> str:
    """Numbers get five significant digits and thousands separators, and NaN a dash."""
    if isinstance(value, UserCode):
        return value.name
    if isinstance(value, float | np.floating):
        if math.isnan(value):
            return "–"
        return f"{value:,.0f}" if 1e4 <= math.fabs(value) < 1e12 else f"{value:,.5g}"
    return f"{value:,}" if type(value) is int else str(value)


def round_significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def truncate(text: str, max_length: int) -> str:
    return text if len(text) <= max_length else f"{text[: max_length - 1]}…"
