"""What the live page opens on: the default view, or the settings of a folder."""

from pathlib import Path
from typing import Any

import attrs

from lenski_sim.explorer import page, repeat
from lenski_sim.explorer.overview import Measured
from lenski_sim.explorer.view import STORED, View
from lenski_sim.fronts import behind
from lenski_sim.model import Floats, Model
from lenski_sim.model.plain import to_plain, user_code_in
from lenski_sim.model.presets import has_ltee_protocol
from lenski_sim.runs import Runs, load
from lenski_sim.strategies import NAMED_STRATEGIES


@attrs.frozen(eq=False)
class Opening:
    view: View = attrs.field(factory=View)
    folder: Path | None = None
    #: Python that gives the view's ``stored_model``.
    model_code: str = ""
    stored_mean: Floats | None = None
    measured: Measured | None = None
    notices: list[str] = attrs.field(factory=list)

    @classmethod
    def of_folder(cls, folder: Path) -> "Opening":
        with page.noting_warnings() as notices:
            result = load(folder)
            is_run = isinstance(result, Runs)
            mean = result.mean_fitness["mean"].to_numpy() if isinstance(result, Runs) else None
        job = behind(result).jobs[0]
        named = [name for name, ours in NAMED_STRATEGIES.items() if ours == job.strategy]
        left_out = {
            "model": user_code_in(to_plain(job.model))
            or not (is_run or repeat.as_preset(job.model)),
            "strategy": not named,
            "processes": job.processes,
            "observers": job.observers,
            "parameters that vary between replicates": job.vary,
        }
        if parts := [part for part, is_left_out in left_out.items() if is_left_out]:
            notices.append(f"the page simulates without the stored {' and '.join(parts)}")
        if not is_run:
            notices.append("the page opens on the first point of the sweep")
        usual = View()
        view = View(
            **({} if left_out["model"] else _start_from(job.model)),
            strategies=named or usual.strategies,
            days=max(job.days, 1),
            # Each replicate is the same whatever their number, and a few keep the sliders quick.
            replicates=min(job.replicates, usual.replicates),
            seed=job.seed,
            data="ltee" if has_ltee_protocol(job.model) else "none",
        )
        return cls(view, folder, f"ls.load({str(folder)!r}).model", mean, notices=notices)


def _start_from(model: Model) -> dict[str, Any]:
    """From a preset if that is possible, for then the address works without the folder."""
    if found := repeat.as_preset(model):
        return {"preset": found[0], "changes": found[1]}
    return {"preset": STORED, "stored_model": model}
