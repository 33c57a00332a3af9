"""``infer``: from a lab's tables to the parameters that could have given them."""

import functools
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
from numpy.typing import ArrayLike

from lenski_sim import files
from lenski_sim.engine.randomness import checked_seed
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.inference import io
from lenski_sim.inference.bayes import forecasting, rounds
from lenski_sim.inference.bayes import reuse as reusing
from lenski_sim.inference.bayes.estimates import build
from lenski_sim.inference.bayes.posterior_data import PosteriorData
from lenski_sim.inference.bayes.problem import Problem, Request
from lenski_sim.inference.posterior import Posterior
from lenski_sim.inference.provenance import repeating_call
from lenski_sim.measurement.detection import Detection
from lenski_sim.messages import argument
from lenski_sim.model import Floats, Model
from lenski_sim.runs.execution import ExecutionOptions
from lenski_sim.runs.job import ProcessFunction, Reduce
from lenski_sim.simulation import Strategy
from lenski_sim.tables.mutation_lists.files import Sources
from lenski_sim.tables.sources import Source


def infer(
    model: Model | Mapping[str, Model],
    *,
    fitness: "Source | None" = None,
    frequencies: "Sources | None" = None,
    mutations: "Sources | None" = None,
    marker_ratios: "Source | None" = None,
    statistics: Mapping[str, tuple[Reduce, Any]] | None = None,
    days: int | None = None,
    generations: float | None = None,
    until: float | None = None,
    priors: Mapping[str, Any] | None = None,
    spread: bool | str | Sequence[str] | Mapping[str, float] | None = True,
    treatment: str | None = None,
    shared: str | Sequence[str] = (),
    common_reference: bool = False,
    detection: Detection | None = None,
    forecast: ArrayLike | None = None,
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
    """Find the parameter values that could have given your data.

    This is simulation-based inference: it simulates single populations, learns how likely each
    outcome is under each value, and combines your populations through that likelihood.

    :param model: your flask, and whatever is not to be inferred; or a dict with one for each
        treatment. Its own value of a parameter that has a prior, default priors included, is not
        used.
    :param fitness: a file or a DataFrame. To filter its rows or say what its columns are, pass
        what :func:`read_fitness` returns.
    :param frequencies: likewise, for :func:`read_frequencies`.
    :param mutations: likewise, for :func:`read_mutations`.
    :param marker_ratios: likewise, for :func:`read_marker_ratios`.
    :param statistics: your own, as ``{name: (function, observed)}``. The function takes a finished
        :class:`Replicate` and gives a number. ``observed`` has that number for each population, in
        the order in which the tables first name them; with treatments, it is a dict of such lists.
    :param days: how long the statistics' populations ran, if not to the tables' last day.
    :param generations: in place of ``days``.
    :param until: leave out the tables' rows after this generation.
    :param priors: for any names that :meth:`Model.replace` accepts: a SciPy distribution, a range
        ``(low, high)``, or a number that fixes the parameter. A range above 0 is log-uniform,
        except for q and g. The beneficial mutations' rate and effect, the epistasis and, with
        sequencing, the ``neutral_rate`` have wide priors unless you give others. For a model
        from :func:`protocol`, or once ``Ub`` or ``s`` is named here, they are of ``Ub``, ``s`` and
        ``Un``.
    :param spread: the parameters that differ between populations: by default the mean effect, and
        with False none. A dict gives the largest spread of each; see :attr:`Posterior.spread`.
    :param treatment: the column that names each row's treatment. Each gets its own parameters.
    :param shared: the parameters that all treatments have in common, and ``"spread"`` if that is.
    :param common_reference: whether fitness was measured against another strain than the
        ancestor. The ancestor's own fitness is then estimated, for each treatment.
    :param detection: the filter that real and simulated allele frequencies pass.
    :param forecast: generations for a :meth:`Posterior.forecast` that is stored with the result.
    :param simulations: the most to spend on each treatment. Each is four populations, however many
        yours has. By default 1,200 to 10,000, more where they are quick. Past that default, it
        stops once the answer is stable.
    :param reuse: an earlier posterior, or its directory, whose simulations serve these data too.
    :param out: a directory for the posterior and its simulations.

    The other arguments are those of :func:`simulate`.
    """
    command = functools.partial(repeating_call, infer, dict(locals()))
    options = ExecutionOptions(
        workers, executor, out, resume, overwrite, None, progress, assume_same_code
    )
    if reuse is not None and simulations is not None:
        raise InputError(f"give {argument('simulations')} or {argument('reuse')}, not both")
    simulations = rounds.checked_budget(simulations)
    sources = {"fitness": fitness, "mutations": mutations, "marker_ratios": marker_ratios}
    request = Request(
        model=model,
        sources=sources | {"frequencies": frequencies},
        statistics=statistics,
        days=days,
        generations=generations,
        until=until,
        priors=priors,
        spread=spread,
        treatment=treatment,
        shared=shared,
        common_reference=common_reference,
        detection=detection,
        processes=processes,
        strategy=strategy,
    )
    problem = Problem.of(request)
    times = None
    if forecast is not None:
        times = forecasting.checked_generations(forecast, problem.plans[0].model)
    posterior = Posterior(_solve(problem, simulations, reuse, times, seed, options, command))
    for caveat in posterior.caveats:
        warnings.warn(caveat, LenskiWarning, stacklevel=2)
    return posterior


def _solve(
    problem: Problem,
    simulations: int | None,
    reuse: Posterior | files.PathLike | None,
    forecast: Floats | None,
    seed: int | None,
    options: ExecutionOptions,
    command: Callable[[int], str],
) -> PosteriorData:
    reused = None
    if reuse is not None:
        problem, reused = reusing.adapted(problem, io.reusable(reuse), options.assume_same_code)
        budget = sum(one.count for one in reused[problem.plans[0]])
    else:
        budget = simulations or io.stored_budget(options) or rounds.default_budget(problem.plans)
        problem = reusing.without_spread(problem) if io.began_without_spread(options) else problem
        for plan in problem.plans:
            plan.require_room(budget)
    chosen_seed = checked_seed(io.stored_seed(options) if seed is None else seed)

    def find(home: Path | None) -> PosteriorData:
        if reused:
            fitted = rounds.fit_reused(problem, reused, chosen_seed, options)
        else:
            fitted = rounds.fit_anew(problem, budget, chosen_seed, options, home)
        found = attrs.evolve(build(problem, fitted, chosen_seed), command=command(chosen_seed))
        return _with_forecast(found, forecast, options)

    if options.out is None:
        return find(None)
    found = io.store(io.settings_of(problem, chosen_seed, budget, reused), options, find)
    # One that was read back has only the names of the user's code, which a forecast needs.
    estimates = [
        attrs.evolve(one, model=treatment.plan.model)
        for one, treatment in zip(found.estimates, problem.treatments, strict=True)
    ]
    plan = problem.plans[0]
    found = attrs.evolve(
        found, estimates=estimates, strategy=plan.strategy, processes=plan.processes
    )
    if reused:
        found = attrs.evolve(found, reusable=[one for own in reused.values() for one in own])
    return _with_forecast(found, forecast, options)


def _with_forecast(
    found: PosteriorData, generations: Floats | None, options: ExecutionOptions
) -> PosteriorData:
    stored = [row["generation"] for row in found.estimates[0].forecast]
    if generations is None or stored == generations.tolist():
        return found
    options = attrs.evolve(options, out=None, resume=False, overwrite=False)
    estimates = []
    for one in found.estimates:
        table = forecasting.forecast(found, one, generations, forecasting.POPULATIONS, options)
        estimates.append(attrs.evolve(one, forecast=files.strict_json(table.to_dict("records"))))
    return attrs.evolve(found, estimates=estimates)
