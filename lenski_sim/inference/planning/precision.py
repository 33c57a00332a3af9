"""``precision``: how wide the intervals of `infer` are likely to be, for each design."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lenski_sim.engine.randomness import checked_seed
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.facade import implementation
from lenski_sim.inference.bayes.added_neutral import NEUTRAL
from lenski_sim.inference.bayes.predictive import Predictive
from lenski_sim.inference.bayes.priors import Prior, Tabulated, with_priors
from lenski_sim.inference.bayes.rounds import checked_budget
from lenski_sim.inference.planning import mock_inference, setting
from lenski_sim.inference.posterior import Posterior
from lenski_sim.measurement.design import Design, check_design, sequenced_generations
from lenski_sim.measurement.kinds import KINDS
from lenski_sim.messages import argument
from lenski_sim.model import Floats, Model
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.job import ProcessFunction
from lenski_sim.simulation import Strategy
from lenski_sim.strategies.registry import strategy_name
from lenski_sim.validation import number

if TYPE_CHECKING:
    import pandas as pd

COSTS = ("population", "assay", "sample")
FOLD, DIFFERENCE = "fold", "difference"
_MOST_DESIGNS = 24


def precision(
    model: Model | Posterior,
    design: Design | Sequence[Design] | Mapping[str, Design],
    *,
    costs: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
    spread: Mapping[str, float] | None = None,
    processes: Sequence[ProcessFunction] = (),
    strategy: Strategy | str | None = None,
    simulations: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = True,
) -> "pd.DataFrame":
    """How well :func:`infer` would determine each parameter, if the model were the truth.

    There is a row for each ``design`` and ``parameter``. ``low`` and ``high`` are the usual ends
    of the 95% interval, about the ``truth``. Its ``width`` is the median over mock data sets, with
    a ``standard_error``. It is high ÷ low if the ``unit`` is "fold", and else high − low.
    ``prior_width`` is that without data, and ``without_fitness`` and the like that without one
    kind of measurement. ``rank`` is 1 for the design with the narrowest interval.

    :param model: or a posterior. Each mock data set then has another draw.
    :param design: or several, as a list or a dict by name. They share all simulations.
    :param costs: of a ``"population"``, of an ``"assay"`` or a marker ratio, and of a sequenced
        ``"sample"`` or clone. Each design then has a ``cost``, and they are ranked by the precision
        that they add to the prior's for each unit of it.
    :param priors: as for :func:`infer`. By default its own, or those that the posterior had.
    :param simulations: for all designs together, and of four populations each. By default 1,200
        to 2,000, more where they are quick.

    The other arguments are those of :func:`power`.
    """
    import pandas as pd

    designs = _named(design)
    prices = None if costs is None else {name: cost_of(x, costs) for name, x in designs.items()}
    truth = setting.predictive_of(model, strategy, "branching", processes, spread)
    truth = setting.with_markers(truth, designs.values())
    flask, unknowns = _priors(model, truth, priors, list(designs.values()))
    values = {prior.name: _true_value(truth, prior) for prior in unknowns}
    options = ExecutionOptions(workers, executor, progress=progress)
    found = mock_inference.intervals(
        truth,
        flask,
        unknowns,
        designs,
        checked_budget(simulations),
        seed := checked_seed(seed),
        options,
    )
    rows = [
        {"design": name, "parameter": prior.name, "truth": values[prior.name]}
        | _widths(prior, {kind: ends[..., place] for kind, ends in found.ends[name].items()})
        for name in designs
        for place, prior in enumerate(unknowns)
    ]
    table = pd.DataFrame(rows)
    if prices:
        table["cost"] = table["design"].map(prices)
    table["rank"] = (
        _merit(table).groupby(table["parameter"]).rank("first", ascending=False).astype(int)
    )
    facts = {
        **setting.facts_of(truth),
        **{f"design {name}": str(one) for name, one in designs.items()},
        **{f"prior of {prior.name}": prior.words for prior in unknowns},
        "simulated": f"{found.populations:,} populations and {mock_inference.DATA_SETS} mock data "
        f"sets, {strategy_name(truth.strategy)}, seed {seed}",
    }
    table.attrs.update(seed=seed, facts=facts)
    return table


def _named(given: Any) -> dict[Any, Design]:
    if not isinstance(given, Mapping):
        given = dict(enumerate(given if isinstance(given, list | tuple) else [given], 1))
    if not 0 < len(given) <= _MOST_DESIGNS:
        raise InputError(f"precision takes 1 to {_MOST_DESIGNS} designs, not {len(given)}")
    for name, design in given.items():
        with mock_inference.naming(name, len(given)):
            mock_inference.require_enough(check_design(design))
    return dict(given)


def cost_of(design: Design, costs: Any) -> float:
    if not isinstance(costs, Mapping) or costs.keys() - {*COSTS}:
        raise InputError(
            f"{argument('costs')} gives that of a population, an assay and a sample, like "
            f"{{'population': 20, 'assay': 5, 'sample': 60}}; not {costs!r}"
        )
    assays = (design.assays + design.markers) * len(design.generations)
    samples = (design.clones + bool(design.depth)) * len(sequenced_generations(design))
    prices = [number(f"the cost of each {name}", costs.get(name, 0), least=0) for name in COSTS]
    if not (total := design.populations * float(np.dot(prices, [1, assays, samples]))):
        raise InputError(
            f"by these {argument('costs')} a design is free; give that of a population"
        )
    return total


def _priors(
    given: Model | Posterior, truth: Predictive, priors: Any, designs: list[Design]
) -> tuple[Model, list[Prior]]:
    """The flask and the priors that `infer` would have."""
    pilots = implementation(given).estimates[0].parameters if isinstance(given, Posterior) else []
    if pilots and isinstance(priors, Mapping | None):
        priors = {x.name: Tabulated(x.prior_quantiles, x.prior) for x in pilots} | dict(
            priors or {}
        )
    is_sequenced = any(one.clones or one.depth for one in designs)
    # The model's values are the truth here, so it is no surprise that priors take their place.
    with warnings.catch_warnings(action="ignore", category=LenskiWarning):
        flask, found = with_priors(truth.model, priors, with_sequencing=is_sequenced)
    if pilots:  # What the pilot held fixed stays so.
        found = [prior for prior in found if prior.name in (*priors, *NEUTRAL)]
    return flask, found


def _true_value(truth: Predictive, prior: Prior) -> float:
    try:
        value = float(np.median(truth.values(prior.name)))
    except InputError:  # The model has no such mutations, or calls them by another name.
        value = 0.0 if prior.name in NEUTRAL else np.nan
    low, high = prior.quantiles[[0, -1]]
    margin = 1e-3 * (low if prior.is_multiplicative else high - low)
    if prior.name in NEUTRAL and not value:
        warnings.warn(
            "the model has no neutral mutations, so its sequencing shows only selected ones and "
            f"seems to tell more than it will; give it {argument(prior.name)}, such as 1e-3",
            LenskiWarning,
            stacklevel=3,
        )
    elif value < low - margin or value > high + margin:
        raise InputError(
            f"the model has {prior.name} = {value:g}, outside its prior ({prior.words}), so no "
            f"interval could hold it; give a wider one in {argument('priors')}"
        )
    return value


def _widths(prior: Prior, ends: Mapping[str | None, Floats]) -> dict[str, Any]:
    """``ends`` is by the kind that is left out, and is data sets × 2, as quantiles of the prior."""
    scaled, unscaled = (np.log, np.exp) if prior.is_multiplicative else (np.asarray, np.asarray)

    def widths(quantiles: Any) -> Floats:
        return np.asarray(np.diff(scaled(prior.values(quantiles)))[..., 0])

    each, (low, high) = widths(ends[None]), np.median(prior.values(ends[None]), axis=0)
    width, of_prior = float(unscaled(np.median(each))), float(unscaled(widths(mock_inference.ENDS)))
    error = np.sqrt(np.pi / 2 / len(each)) * each.std(ddof=1)
    without = {
        f"without_{kind}": float(unscaled(np.median(widths(ends[kind]))))
        for kind in KINDS
        if kind in ends
    }
    return {
        "low": low,
        "high": high,
        "width": width,
        "standard_error": error * width if prior.is_multiplicative else error,
        "unit": FOLD if prior.is_multiplicative else DIFFERENCE,
        "prior_width": of_prior,
        **without,
    }


def _share_of_prior(table: "pd.DataFrame") -> "pd.Series[float]":
    """An interval's width on the prior's scale, where 1 means that nothing is learned."""
    is_fold = table["unit"] == FOLD
    own, prior = (
        x.mask(is_fold, np.log(x.where(is_fold))) for x in (table["width"], table["prior_width"])
    )
    return own / prior


def _merit(table: "pd.DataFrame") -> "pd.Series[float]":
    """Precision is one over the variance, so that of replicates adds up, as their cost does."""
    return (_share_of_prior(table) ** -2 - 1) / table.get("cost", 1)
