"""Tables of power and precision, as people read them."""

from typing import TYPE_CHECKING, Any

from lenski_sim.inference.planning.precision import FOLD

if TYPE_CHECKING:
    import pandas as pd

USUAL_POWER = 0.8


def smallest_enough(table: "pd.DataFrame", target: float) -> Any:
    """The row with the fewest populations, and then generations, that has this power; or None."""
    enough = table[table["power"] >= target].sort_values(["populations", "generation"])
    return enough.iloc[0] if len(enough) else None


def power_sentence(table: "pd.DataFrame") -> str:
    target, sizes = table.attrs.get("target", USUAL_POWER), table["populations"]
    wanted = f"{100 * target:g}% power"
    if (row := smallest_enough(table, target)) is not None:
        is_least = row["populations"] == sizes.min() > 2
        return (
            f"{row['populations']:,.0f} populations for each treatment give {wanted} by generation "
            f"{row['generation']:,g}{'; fewer were not tried' if is_least else ''}."
        )
    best = table.iloc[int(table["power"].argmax())]
    return (
        f"No size up to {sizes.max():,} populations for each treatment is enough for {wanted}. The "
        f"most is {best['power']:.0%}, with {best['populations']:,.0f} at generation "
        f"{best['generation']:,g}; try more populations or generations."
    )


def power_cells(table: "pd.DataFrame") -> "pd.DataFrame":
    """A row for each size, and a column for each generation."""
    cells = [
        f"{power:.0%} ± {max(100 * error, 1):.0f}"
        for power, error in zip(table["power"], table["standard_error"], strict=True)
    ]
    wide = table.assign(cell=cells).pivot(index="populations", columns="generation", values="cell")
    wide = wide.rename(columns="generation {:,g}".format).rename_axis(columns=None)
    return wide.reset_index()


def precision_sentence(table: "pd.DataFrame") -> str:
    """Of the first parameter, which is the mutation rate unless that is fixed."""
    rows = table[table["parameter"] == table["parameter"].iloc[0]].sort_values("rank")
    best, subject = rows.iloc[0], "This design"
    width, prior = (_width(best[key], best["unit"]) for key in ("width", "prior_width"))
    if len(rows) > 1:
        subject = f"Design {best['design']} is best{' for its cost' if 'cost' in table else ''}. It"
    return (
        f"{subject} is likely to give {best['parameter']} a 95% interval that spans {width}, where "
        f"the prior's spans {prior}."
    )


def precision_cells(table: "pd.DataFrame") -> "pd.DataFrame":
    """By parameter, with the best design first."""
    import pandas as pd

    rows: list[Any] = [
        row
        for _, own in table.groupby("parameter", sort=False)
        for row in own.sort_values("rank").to_dict("records")
    ]
    widths = {name: name.replace("_", " ") for name in table if str(name).startswith("without_")}  # type: ignore[attr-defined]
    return pd.DataFrame(
        {
            "parameter": row["parameter"],
            "design": str(row["design"]),
            **({"cost": f"{row['cost']:,.10g}"} if "cost" in row else {}),
            "95% interval": f"{row['low']:.2g} to {row['high']:.2g}",
            **{
                label: "" if pd.isna(row[name]) else _width(row[name], row["unit"])
                for name, label in {"width": "width", **widths}.items()
            },
        }
        for row in rows
    )


def _width(width: float, unit: str) -> str:
    text = f"{float(f'{width:.2g}'):,g}"
    return f"{text}-fold" if unit == FOLD else text


#: By the name of the table.
SENTENCES = {"power": power_sentence, "precision": precision_sentence}
CELLS = {"power": power_cells, "precision": precision_cells}
