"""Report how a table was read: as ``attrs["understood"]``, as text, and as warnings."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from lenski_sim.errors import LenskiWarning
from lenski_sim.tables.table import Skipped, Table, describe_rows, listed

_ORIGINS = {"default": "assumed", "argument": "as given", "table": "from the table"}


def describe_reading(table: Table, roles: Mapping[str, list[int]], **facts: Any) -> dict[str, Any]:
    """Build ``attrs["understood"]``. ``roles`` has the columns taken for each purpose."""
    columns = {role: [table.names[c] for c in taken] for role, taken in roles.items() if taken}
    return {
        "layout": ", ".join(table.layout) or "long",
        "columns": columns,
        **account_for_columns([table]),
        **facts,
        "warnings": list(table.warnings),
    }


def account_for_columns(tables: Sequence[Table]) -> dict[str, list[str]]:
    """Every column of the files, by its own name, under "used" or "ignored"."""
    used = [name for t in tables for c, name in enumerate(t.header) if name and c in t.used]
    ignored = [name for t in tables for c, name in enumerate(t.header) if name and c not in t.used]
    return {"used": list(dict.fromkeys(used)), "ignored": list(dict.fromkeys(ignored))}


def in_words(understood: Mapping[str, Any]) -> dict[str, str]:
    """The facts of ``understood`` as labelled lines to print, except for the populations."""
    taken = (f"{role} {listed(names, 4)}" for role, names in understood["columns"].items())
    facts = {"layout": understood["layout"], "columns": "; ".join(taken)}
    if understood.get("ignored"):
        facts["ignored"] = listed(understood["ignored"], 8)
    if understood.get("at") is not None:
        facts["time"] = f"{understood['at']:,g} for all rows"
    facts |= {key: understood[key] for key in ("unit", "scale", "reference") if understood.get(key)}
    if understood.get("transfers") is not None:
        facts["transfers"] = f"{understood['transfers']:g}"
    dilution, origin = understood["dilution"], _ORIGINS[understood["dilution_from"]]
    amount = "row by row" if dilution is None else f"{dilution:g} at each transfer"
    return facts | {"dilution": f"{amount}, {origin}"}


def emit_warnings(understood: Mapping[str, Any], skipped: Skipped, start: str = "skipped") -> None:
    """Emit the warnings. Call this from the public function, so that they point at its caller."""
    messages = list(understood["warnings"])
    if skipped:
        messages.append(f"{start} {describe_rows(skipped)}")
    for message in messages:
        warnings.warn(message, LenskiWarning, stacklevel=3)
