"""``infer``: from a lab's tables to the parameters that could have given them."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from lenski_sim import files
from lenski_sim.engine.randomness import checked_seed
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.inference import io
from lenski_sim.inference.bayes.observed_data import read_data
from lenski_sim.inference.bayes.plan import Plan, simulate
from lenski_sim.inference.bayes.posterior_data import PosteriorData, build
from lenski_sim.inference.bayes.priors import with_priors
from lenski_sim.inference.bayes.reference_table import LEAST_EXPERIMENTS
from lenski_sim.inference.bayes.simulations import Simulations
from lenski_sim.inference.posterior import Posterior
from lenski_sim.messages import argument
from lenski_sim.model import Model
from lenski_sim.model.model import check_model
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.job import ProcessFunction, Reduce, as_functions
from lenski_sim.simulation import Strategy
from lenski_sim.strategies.registry import as_strategy
from lenski_sim.tables.sources import Source
from lenski_sim.validation import whole

_SIMULATIONS, _MOST_SIMULATIONS = 1000, 100_000


def infer(
    model: Model,
    *,
    fitness: "Source | None" = None,
    mutations: "Source | None" = None,
    marker_ratios: "Source | None" = None,
    statistics: Mapping[str, tuple[Reduce, Any]] | None = None,
    days: int | None = None,
    generations: float | None = None,
    priors: Mapping[str, Any] | None = None,
    processes: Sequence[ProcessFunction] = (),
    strategy: Strategy | str = "branching",
    simulations: int | None = None,
    reuse: Posterior | files.PathLike | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    out: files.PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    assume_same_code: bool = False,
    progress: bool = True,
) -> Posterior:
    """Simulate your experiment under many parameter values, and keep those that match your data.

    This is approximate Bayesian computation (ABC).


    :param model: your flask, and whatever is not to be inferred. Its own value of a parameter that
        has a prior, default priors included, is not used.
    :param fitness: a file or a DataFrame. To filter its rows or say what its columns are, pass
        what :func:`read_fitness` returns.
    :param mutations: likewise, for :func:`read_mutations`.
    :param marker_ratios: likewise, for :func:`read_marker_ratios`.
    :param statistics: your own, as ``{name: (function, observed)}``. The function takes a finished
        :class:`Replicate` and gives a number; ``observed`` has that number for each population.
    :param days: how long the statistics' populations ran, if not to the tables' last day.
    :param generations: in place of ``days``.
    :param priors: for any names that :meth:`Model.replace` accepts: a SciPy distribution, a range
        ``(low, high)``, or a number that fixes the parameter. A range above 0 is log-uniform,
        except for q and g. The beneficial mutations' rate and effect, the epistasis and, with
        ``mutations``, the ``neutral_rate`` have wide priors unless you give others. For a model
        from :func:`protocol`, or once ``Ub`` or ``s`` is named here, they are of ``Ub``, ``s`` and
        ``Un``.
    :param simulations: how many whole experiments to simulate; by default 1,000.
    :param reuse: an earlier posterior, or its directory, whose simulations serve these data too.
    :param out: a directory for the posterior and its simulations.

    The other arguments are those of :func:`simulate`.
    """
    options = ExecutionOptions(
        workers, executor, out, resume, overwrite, None, progress, assume_same_code
    )
    if reuse is not None and simulations is not None:
        raise InputError(f"give {argument('simulations')} or {argument('reuse')}, not both")
    count = _SIMULATIONS if simulations is None else simulations
    count = whole(argument("simulations"), count, least=LEAST_EXPERIMENTS, most=_MOST_SIMULATIONS)
    model, free = with_priors(check_model(model), priors, with_clones=mutations is not None)
    sources = {"fitness": fitness, "mutations": mutations, "marker_ratios": marker_ratios}
    data = read_data(model, sources, statistics, days, generations)
    plan = Plan(model, as_strategy(strategy), as_functions(processes), free, data)
    plan.check()
    if reused := None if reuse is None else io.reusable(reuse):
        reused.require_fit(plan, assume_same_code)
        count = reused.experiments
    else:
        plan.require_room(count)
    chosen_seed = checked_seed(io.stored_seed(options) if seed is None else seed)

    def find(folder: Path | None) -> PosteriorData:
        used = reused or _simulate(plan, count, chosen_seed, options, folder)
        return build(plan, used, chosen_seed)

    if out is None:
        found = find(None)
    else:
        found = io.store(io.settings_of(plan, chosen_seed, count, reused), options, find)
        # One that was read back has only the names of the user's code, which a forecast needs.
        live: dict[str, Any] = {"strategy": plan.strategy, "processes": plan.processes}
        found = attrs.evolve(
            found, model=data.with_markers(model), reusable=reused or found.reusable, **live
        )
    posterior = Posterior(found)
    for caveat in posterior.caveats:
        warnings.warn(caveat, LenskiWarning, stacklevel=2)
    return posterior


def _simulate(
    plan: Plan, count: int, seed: int, options: ExecutionOptions, folder: Path | None
) -> Simulations:
    priors = {prior.name: prior.quantiles.tolist() for prior in plan.priors}
    # The posterior's directory has been claimed, so any simulations in it are this call's own.
    options = attrs.evolve(
        options, out=folder, resume=folder is not None, overwrite=False, notes={"priors": priors}
    )
    results = simulate(plan, count, seed, options)
    results.warn_of_failures("simulated population")
    return Simulations(results, priors)
