"""What the live page opens on: the default view, or the settings of a folder."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from lenski_sim import theory
from lenski_sim.explorer import page, repeat
from lenski_sim.explorer.view import STORED, View
from lenski_sim.facade import implementation
from lenski_sim.inference.bayes.plan import without_neutral
from lenski_sim.inference.io import load
from lenski_sim.inference.posterior import Posterior
from lenski_sim.model import Floats, Model
from lenski_sim.model.presets import has_ltee_protocol
from lenski_sim.runs import Runs, Sweep
from lenski_sim.serialization.values import serialize, user_code_in
from lenski_sim.strategies import NAMED_STRATEGIES

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen(eq=False, kw_only=True)
class Opening:
    view: View = attrs.field(factory=View)
    folder: Path | None = None
    #: What follows ``ls.load(folder)`` in Python, to give the view's ``stored_model``.
    model_code: str = ""
    #: A run's fitness, by day.
    stored_mean: Floats | None = None
    #: A posterior's measured ``fitness``, by ``generation``.
    means: "pd.DataFrame | None" = None
    notices: list[str] = attrs.field(factory=list)

    @classmethod
    def of_folder(cls, folder: Path) -> "Opening":
        with page.noting_warnings() as notices:
            result = load(folder)
            opening = _posterior(result) if isinstance(result, Posterior) else _replicates(result)
        return attrs.evolve(opening, folder=folder, notices=[*notices, *opening.notices])


def _posterior(posterior: Posterior) -> Opening:
    found, whole = implementation(posterior), posterior.model()
    # Neutral mutations would slow the page, and change no fitness.
    lean = without_neutral(whole)
    model = lean if repeat.as_preset(lean) else whole
    view, notices = _view(model, found.strategy, found.seed, {"processes": found.processes})
    if last := max((table.generations.max() for table in found.measurements), default=0):
        # A day more, so that the last measurement is not cut by the chart's edge.
        days = int(theory.days_from_generations(last, model.dilution) + 1.5)
        view = attrs.evolve(view, days=days)
    periods = posterior.checks.dropna(subset="generation").query("kind == 'fitness'")
    means = periods[["generation"]].assign(fitness=periods["observed"], population="Mean")
    without = ", without its neutral mutations" * (model != whole)
    return Opening(
        view=attrs.evolve(view, data=STORED if len(means) else "none"),
        model_code=".model()",
        means=means if len(means) else None,
        notices=[f"the page opened on the draw nearest the medians{without}", *notices],
    )


def _replicates(result: Runs | Sweep) -> Opening:
    job = implementation(result).jobs[0]
    extras = {"processes": job.processes, "parameters that vary between replicates": job.vary}
    is_run = isinstance(result, Runs)
    view, notices = _view(job.model, job.strategy, job.seed, extras, may_be_stored=is_run)
    # Each replicate is the same whatever their number, and a few keep the sliders quick.
    replicates = min(job.replicates, view.replicates)
    view = attrs.evolve(view, days=max(job.days, 1), replicates=replicates)
    if isinstance(result, Sweep):
        return Opening(view=view, notices=["the page opened on the sweep's first point", *notices])
    mean = result.mean_fitness["mean"].to_numpy()
    return Opening(view=view, model_code=".model", stored_mean=mean, notices=notices)


def _view(
    model: Model, strategy: object, seed: int, extras: dict[str, Any], may_be_stored: bool = True
) -> tuple[View, list[str]]:
    """As much of these as a page can simulate, and a notice of the rest."""
    start: dict[str, Any] = {}
    if found := repeat.as_preset(model):  # Then the address works without the folder.
        start = {"preset": found[0], "changes": found[1]}
    elif may_be_stored and not user_code_in(serialize(model)):
        start = {"preset": STORED, "stored_model": model}
    named = [name for name, ours in NAMED_STRATEGIES.items() if ours == strategy]
    view = View(
        **start,
        strategies=named or View().strategies,
        seed=seed,
        data="ltee" if has_ltee_protocol(model) else "none",
    )
    left_out = {"model": not start, "strategy": not named, **extras}
    parts = " and ".join(part for part, is_left_out in left_out.items() if is_left_out)
    return view, [f"the page simulates without the stored {parts}"] * bool(parts)
