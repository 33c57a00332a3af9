"""Repairs the lineage tables that release 1.1 could write under Branching, after an immigration.

It lost track of the ancestors that immigrants were about to replace. Such an ancestor may be listed
twice in the genealogy, and may lack rows of carriers on days when its descendants have them.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def repaired(tables: Mapping[str, "pd.DataFrame"]) -> Mapping[str, "pd.DataFrame"]:
    """One replicate's tables. Sound ones come back with the same rows."""
    import pandas as pd

    if not (tables["genealogy"]["category"] == "immigrant").any():
        return tables
    genealogy = tables["genealogy"].drop_duplicates("id", ignore_index=True)
    parents, totals = (
        genealogy.set_index("id")["parent"],
        tables["census"].set_index("day")["cells"],
    )
    carriers = tables["carriers"]
    while True:
        by_parent = carriers.assign(id=carriers["id"].map(parents)).query("id >= 0")
        needed = by_parent.groupby(["day", "id"], as_index=False)[["cells"]].sum()
        known = carriers.assign(seen=carriers["day"]).sort_values("day")
        latest = pd.merge_asof(needed[["day", "id"]], known, on="day", by="id")
        is_fixed = latest["cells"] == latest["seen"].map(totals)
        lacking = needed[(latest["seen"] != latest["day"]) & ~is_fixed]
        if lacking.empty:
            return {**tables, "genealogy": genealogy, "carriers": carriers}
        carriers = pd.concat([carriers, lacking], ignore_index=True)
