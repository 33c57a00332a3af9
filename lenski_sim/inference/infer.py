"""``infer``: from a lab's tables to the parameters that could have given them."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from lenski_sim import files
from lenski_sim.engine.randomness import checked_seed
from lenski_sim.errors import InputError, LenskiWarning, StorageError
from lenski_sim.facade import implementation
from lenski_sim.inference import io
from lenski_sim.inference.bayes.observed_data import gather
from lenski_sim.inference.bayes.plan import Plan, simulate
from lenski_sim.inference.bayes.posterior_data import conclude, is_about
from lenski_sim.inference.bayes.priors import chosen
from lenski_sim.inference.bayes.reference_table import LEAST_EXPERIMENTS, ReferenceTable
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
    progress: bool = True,
) -> Posterior:
    """Simulate your experiment under many parameter values, and keep those that match your data.

    :param model: your flask, and whatever is not to be inferred.
    :param fitness: a file or a DataFrame. To filter its rows or say what its columns are, pass
        what :func:`read_fitness` returns.
    :param mutations: likewise, for :func:`read_mutations`.
    :param marker_ratios: likewise, for :func:`read_marker_ratios`.
    :param statistics: your own, as ``{name: (function, observed)}``. The function takes a finished
        :class:`Replicate` and gives a number; ``observed`` has that number for each population.
    :param days: how long the statistics' populations ran, if not to the tables' last day.
    :param priors: for any names that :meth:`Model.replace` accepts: a SciPy distribution, a range
        ``(low, high)``, or a number that fixes the parameter. A range above 0 is log-uniform,
        except for q and g. The beneficial mutations' rate and effect, the epistasis and, with
        ``mutations``, the ``neutral_rate`` have wide priors unless you give others.
    :param simulations: how many whole experiments to simulate; by default 1,000.
    :param reuse: an earlier posterior, or its directory, whose simulations serve these data too.
    :param out: a directory for the posterior and its simulations.

    The other arguments are those of :func:`simulate`.
    """
    how = ExecutionOptions(workers, executor, out, resume, overwrite, None, progress)
    if reuse is not None and simulations is not None:
        raise InputError(f"give {argument('simulations')} or {argument('reuse')}, not both")
    count = _SIMULATIONS if simulations is None else simulations
    count = whole(argument("simulations"), count, least=LEAST_EXPERIMENTS, most=_MOST_SIMULATIONS)
    model, free = chosen(check_model(model), priors, with_clones=mutations is not None)
    sources = {"fitness": fitness, "mutations": mutations, "marker_ratios": marker_ratios}
    evidence = gather(model, sources, statistics, days)
    plan = Plan(model, as_strategy(strategy), as_functions(processes), free, evidence)
    plan.check()

    runner = attrs.evolve(how, out=how.out and how.out / io.SIMULATIONS)
    chosen_seed = checked_seed(runner.stored_seed() if seed is None else seed)
    bank = None if reuse is None else ReferenceTable(plan, io.reusable(reuse))
    earlier = how.out and io.claim(how.out, may_replace=resume or overwrite)
    replaces = bank is None and how.out and io.is_being_replaced(how.out)
    if earlier and resume and not replaces:
        if not is_about(earlier, plan) or seed not in (None, earlier.seed):
            raise StorageError(
                f"{how.out} holds the posterior of other data or priors, or of another seed; give "
                f"another {argument('out')}, and this one as {argument('reuse')}"
            )
        chosen_seed = earlier.seed
    if bank is None:
        logistics = attrs.asdict(runner, recurse=False)
        bank = ReferenceTable(plan, implementation(simulate(plan, count, chosen_seed, logistics)))

    posterior = Posterior(conclude(plan, bank, chosen_seed))
    if how.out:
        io.keep(implementation(posterior), how.out)
    for caveat in posterior.caveats:
        warnings.warn(caveat, LenskiWarning, stacklevel=2)
    return posterior
