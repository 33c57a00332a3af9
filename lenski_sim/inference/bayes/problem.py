"""From the arguments of `infer` to the treatments and their plans, with all that can be refused."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from lenski_sim.engine.history import MAX_DAYS
from lenski_sim.errors import InputError
from lenski_sim.inference.bayes import input_tables, reference
from lenski_sim.inference.bayes.input_tables import Tables
from lenski_sim.inference.bayes.observed_data import ObservedData
from lenski_sim.inference.bayes.plan import Plan
from lenski_sim.inference.bayes.priors import with_priors
from lenski_sim.inference.bayes.spread import inferred, spread_name, spread_priors
from lenski_sim.inference.bayes.statistics import read_statistics
from lenski_sim.inference.bayes.treatment import Treatment
from lenski_sim.measurement.detection import Detection
from lenski_sim.messages import argument
from lenski_sim.model import Model, units
from lenski_sim.model.model import check_model
from lenski_sim.runs.job import ProcessFunction, as_functions
from lenski_sim.simulation import Strategy
from lenski_sim.strategies import Branching
from lenski_sim.strategies.registry import as_strategy
from lenski_sim.tables.cells import label_key
from lenski_sim.tables.table import listed
from lenski_sim.validation import number, whole

_MOST_TREATMENTS = 24


@attrs.frozen(kw_only=True, eq=False)
class Request:
    """The arguments of `infer` that say what is to be inferred, and from what."""

    model: Model | Mapping[str, Model]
    sources: Mapping[str, Any]
    statistics: Any = None
    days: int | None = None
    generations: float | None = None
    until: float | None = None
    priors: Any = None
    spread: Any = True
    treatment: str | None = None
    shared: Any = ()
    common_reference: bool = False
    detection: Detection | None = None
    processes: Sequence[ProcessFunction] = attrs.field(default=(), converter=as_functions)
    strategy: Strategy = attrs.field(default=Branching(), converter=as_strategy)


@attrs.frozen(eq=False)
class Problem:
    treatments: list[Treatment]
    #: The names of the unknowns that all treatments have in common.
    shared: list[str]
    #: For each table, what its reader took it to be.
    understood: dict[str, Any]
    has_default_spread: bool

    @property
    def plans(self) -> list[Plan]:
        return list(dict.fromkeys(one.plan for one in self.treatments))

    @classmethod
    def of(cls, request: Request) -> "Problem":
        _check_options(request)
        given = request.model.values() if isinstance(request.model, Mapping) else [request.model]
        is_sequenced = any(request.sources.get(x) is not None for x in ("mutations", "frequencies"))
        flasks = [
            with_priors(check_model(model), request.priors, with_sequencing=is_sequenced)
            for model in given
        ]
        tables = {
            kind: input_tables.read_table(kind, source, flasks[0][0].dilution, request.treatment)
            for kind, source in request.sources.items()
            if source is not None
        }
        if not (tables or request.statistics):
            raise InputError(
                f"there are no data; give {argument('fitness')}, {argument('frequencies')}, "
                f"{argument('mutations')} or {argument('marker_ratios')}"
            )
        understood = {kind: table.attrs["understood"] for kind, table in tables.items()}
        split = input_tables.by_treatment(input_tables.named_alike(tables), request.treatment)
        places = _flask_of_each(request, list(split))
        data = {}
        for name, own in split.items():
            with input_tables.naming(name):
                data[name] = _observed(request, name, own, flasks[places[name]][0])
        if any(prior.name == "dilution" for prior in flasks[0][1]):
            _require_days(request, understood)

        # Treatments whose flasks are the same share their simulations.
        models = {name: data[name].with_markers(flasks[places[name]][0]) for name in data}
        plans: dict[str | None, Plan] = {}
        for name, model in models.items():
            if name not in plans:
                alike = {other: data[other] for other in data if models[other] == model}
                priors = flasks[places[name]][1]
                spread = spread_priors(_spread(request, data), model, priors)
                days = _days(request, model, max(one.last_day for one in alike.values()))
                plan = Plan(model, request.strategy, request.processes, priors, spread, alike, days)
                plan.check()
                plans |= dict.fromkeys(alike, plan)
        treatments = [Treatment(name, plans[name]) for name in data]
        shared = _shared(request.shared, treatments)
        return cls(treatments, shared, understood, request.spread is True)


def _check_options(request: Request) -> None:
    is_given = {kind: source is not None for kind, source in request.sources.items()}
    has_treatment, own_flasks = request.treatment is not None, isinstance(request.model, Mapping)
    for option, is_set, needed, is_there in [
        ("shared", request.shared, "treatment", has_treatment),
        ("common_reference", request.common_reference, "fitness", is_given.get("fitness")),
        ("detection", request.detection, "frequencies", is_given.get("frequencies")),
    ]:
        if is_set and not is_there:
            raise InputError(f"{argument(option)} has no effect without {argument(needed)}")
    if own_flasks and not (has_treatment and request.model):
        raise InputError(
            f"a dict of models needs one for each treatment, and their column in "
            f"{argument('treatment')}"
        )
    if not isinstance(request.treatment, str | None):
        raise InputError(f"{argument('treatment')} must name a column, not {request.treatment!r}")
    if not isinstance(request.detection, Detection | None):
        raise InputError(
            f"{argument('detection')} must be like Detection(frequency=0.1), not "
            f"{request.detection!r}"
        )


def _flask_of_each(request: Request, names: list[str | None]) -> dict[str | None, int]:
    """For each treatment, the place of its model among those that were given."""
    if len(names) > _MOST_TREATMENTS:
        raise InputError(
            f"the column {request.treatment!r} has {len(names)} treatments, past the limit of "
            f"{_MOST_TREATMENTS}; does it name populations?"
        )
    if not isinstance(request.model, Mapping):
        return dict.fromkeys(names, 0)
    keys = [label_key(str(name)) for name in request.model]
    if sorted(keys) != sorted(label_key(str(name)) for name in names):
        raise InputError(
            f"there are flasks for {listed(map(str, request.model), 8)}, but the tables have the "
            f"treatments {listed(map(str, names), 8)}; name them alike"
        )
    return {name: keys.index(label_key(str(name))) for name in names}


def _observed(request: Request, name: str | None, tables: Tables, model: Model) -> ObservedData:
    own_flasks = isinstance(request.model, Mapping)
    tables = {
        kind: input_tables.in_days_of(kind, table, model.dilution, convert=own_flasks)
        for kind, table in tables.items()
    }
    if request.until is not None:
        # Times that were given in days may miss a round generation by a fraction of a day.
        last = number(argument("until"), request.until, above=0) + math.log2(model.dilution) / 2
        tables = {kind: table[table["generation"] <= last] for kind, table in tables.items()}
    if "fitness" in tables and not request.common_reference:
        reference.warn_unless_ancestor_is_one(tables["fitness"], model, name)
    # Rows of time 0 give the markers' start, and the ancestor's fitness against a reference.
    kept_in = ("marker_ratios", "fitness") if request.common_reference else ("marker_ratios",)
    tables = input_tables.without_ancestors(tables, kept_in=kept_in)
    options: dict[str, dict[str, Any]] = {
        "fitness": {"common_reference": bool(request.common_reference)},
        "frequencies": {"detection": request.detection or Detection()},
    }
    data = ObservedData.of(tables, read_statistics(request.statistics, name), options)
    input_tables.compare_populations(tables)
    return data


def _spread(request: Request, data: Mapping[str | None, ObservedData]) -> Any:
    if max(len(one.populations) for one in data.values()) > 1:
        return request.spread
    if request.spread and request.spread not in (True, "none"):
        raise InputError(
            f"one population is too few to tell how populations differ; leave out "
            f"{argument('spread')}"
        )
    return False


def _days(request: Request, model: Model, last: int) -> int:
    days = request.days
    if request.generations is not None:
        units.require_one_duration(days, request.generations)
        days = units.days_for(request.generations, model.dilution)
    if days is None and not last:
        raise InputError(
            f"with no table, say for how many {argument('days')} the statistics' populations ran"
        )
    if days is not None and not request.statistics:
        raise InputError(
            f"{argument('days' if request.generations is None else 'generations')} has no effect "
            f"without {argument('statistics')}; the tables say how long to run, and "
            f"{argument('until')} cuts them short"
        )
    return whole("days", last if days is None else days, least=max(last, 1), most=MAX_DAYS)


def _require_days(request: Request, understood: Mapping[str, Any]) -> None:
    in_generations = [kind for kind, one in understood.items() if one["unit"] == "generations"]
    for name in in_generations + ([] if request.generations is None else ["statistics"]):
        raise InputError(
            f"the times of {argument(name)} are in generations, and how many days those were "
            "depends on the dilution, which has a prior; give the times in days"
        )


def _shared(given: Any, treatments: Sequence[Treatment]) -> list[str]:
    """The word "spread" stands for that of every parameter."""
    first, names = treatments[0].plan, list[str]()
    if not isinstance(given, str | list | tuple | set | None):
        raise InputError(f"{argument('shared')} must be names of parameters, not {given!r}")
    for name in [given] if isinstance(given, str) else given or ():
        if name == "spread":
            names += map(spread_name, first.spread)
        else:
            names.append(inferred(name, "shared", first.model, first.priors).name)
    for name in names:
        priors = [next((x for x in one.unknowns if x.name == name), None) for one in treatments]
        if not all(
            x and priors[0] and np.allclose(x.quantiles, priors[0].quantiles, atol=0)
            for x in priors
        ):
            raise InputError(
                f"{name} can be shared only if all treatments have it, with the same prior; give "
                f"one in {argument('priors')}"
            )
    return names
