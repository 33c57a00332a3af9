"""The live page's initial state: the default view, or the settings of a stored result."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from lenski_sim import theory
from lenski_sim.errors import InputError
from lenski_sim.explorer import commands, page
from lenski_sim.explorer.view import STORED, View
from lenski_sim.facade import implementation
from lenski_sim.inference.bayes.added_neutral import without_neutral
from lenski_sim.inference.posterior import Posterior
from lenski_sim.loading import load
from lenski_sim.model import Floats, Model
from lenski_sim.model.presets import has_ltee_protocol
from lenski_sim.runs import Runs, Sweep
from lenski_sim.serialization.values import serialize, user_code_in
from lenski_sim.strategies import NAMED_STRATEGIES

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen(eq=False, kw_only=True)
class InitialState:
    view: View = attrs.field(factory=View)
    folder: Path | None = None
    #: The Python code that follows ``ls.load(folder)`` to give the view's ``stored_model``.
    model_code: str = ""
    #: A stored run's mean fitness, by day.
    stored_mean: Floats | None = None
    #: A posterior's measured ``fitness``, by ``generation``.
    means: "pd.DataFrame | None" = None
    notices: list[str] = attrs.field(factory=list)

    @classmethod
    def of_folder(cls, folder: Path) -> "InitialState":
        with page.collect_warnings() as notices:
            result = load(folder)
            if isinstance(result, dict):
                raise InputError(f"{folder} holds a design; `lenski-sim report` shows that")
            if isinstance(result, Posterior):
                initial = _from_posterior(result)
            else:
                initial = _from_replicates(result)
        return attrs.evolve(initial, folder=folder, notices=[*notices, *initial.notices])


def _from_posterior(posterior: Posterior) -> InitialState:
    treatment, posterior = next(iter(posterior.treatments.items()), (None, posterior))
    data, full = implementation(posterior), posterior.model()
    # Neutral mutations would slow the page, and change no fitness.
    reduced = without_neutral(full)
    model = reduced if commands.as_preset(reduced) else full
    view, notices = _view(model, data.strategy, data.seed, {"processes": data.processes})
    if last := max(
        (table.generations.max() for table in data.estimates[0].measurements), default=0
    ):
        # A day more, so that the last measurement is not cut by the chart's edge.
        days = int(theory.days_from_generations(last, model.dilution) + 1.5)
        view = attrs.evolve(view, days=days)
    periods = posterior.checks.dropna(subset="generation").query("kind == 'fitness'")
    means = periods[["generation"]].assign(fitness=periods["observed"], population="Mean")
    without = ", without its neutral mutations" if model != full else ""
    without += "" if treatment is None else f", of the treatment {treatment!r}"
    return InitialState(
        view=attrs.evolve(view, data=STORED if len(means) else "none"),
        model_code=".model()" if treatment is None else f".treatments[{treatment!r}].model()",
        means=means if len(means) else None,
        notices=[f"the page opened on the draw nearest the medians{without}", *notices],
    )


def _from_replicates(result: Runs | Sweep) -> InitialState:
    job = implementation(result).jobs[0]
    extras = {"processes": job.processes, "parameters that vary between replicates": job.vary}
    is_run = isinstance(result, Runs)
    view, notices = _view(job.model, job.strategy, job.seed, extras, may_be_stored=is_run)
    # Each replicate is the same whatever their number, and a few keep the sliders quick.
    replicates = min(job.replicates, view.replicates)
    view = attrs.evolve(view, days=max(job.days, 1), replicates=replicates)
    if isinstance(result, Sweep):
        return InitialState(
            view=view, notices=["the page opened on the sweep's first point", *notices]
        )
    mean = result.mean_fitness["mean"].to_numpy()
    return InitialState(view=view, model_code=".model", stored_mean=mean, notices=notices)


def _view(
    model: Model, strategy: object, seed: int, extras: dict[str, Any], may_be_stored: bool = True
) -> tuple[View, list[str]]:
    """The view nearest to these settings, and a notice of those that the page cannot use."""
    start: dict[str, Any] = {}
    if found := commands.as_preset(model):  # Then the address works without the folder.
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
    return view, [f"the page simulates without the stored {parts}"] if parts else []
