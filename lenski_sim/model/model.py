"""The model of an experiment: one frozen value that holds every parameter."""

import difflib
from typing import Any

import attrs

from lenski_sim import display
from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import description, hints, parameters, units
from lenski_sim.model.epistasis import (
    Multiplicative,
    PowerLaw,
)
from lenski_sim.model.fields import ANCESTOR, ModelFields, as_sources, genes_of, require_kind
from lenski_sim.model.growth import YuleGrowth
from lenski_sim.model.landscape import Landscape
from lenski_sim.model.mutations import Beneficial
from lenski_sim.model.sample import Sample, marked
from lenski_sim.model.transfer import ExactTransfer, Transfer
from lenski_sim.model.user_code import UserCode
from lenski_sim.validation import number


@attrs.frozen(kw_only=True, repr=False)
class Model(ModelFields):
    """A serial-transfer experiment. The defaults are the paper's model, without mutation.

    To start from a mutation rate Ub and a selection coefficient s, use :func:`protocol`.

    :param founders: N, the bottleneck size: the cells that start each day.
    :param dilution: γ, the growth and the dilution of one day, like ``100`` or ``"1:100"``.
    :param mu: μ, the mean number of new beneficial mutants among a day's founders.
    :param phi: φ, their mean effect on the ancestor's growth rate.
    :param effects: their distribution of fitness effects (DFE): one of ours, a list of effects to
        draw from, or a positive SciPy distribution with a finite second moment. It gives the
        shape, and φ the mean.
    :param epistasis: how effects combine: one of ours, or any function η of the growth rate
        alone. It is called once for each genotype, when that arises.
    :param growth: ``YuleGrowth()`` or ``DeterministicGrowth()``.
    :param mutations: sources of mutation during growth, beside or in place of ``mu``.
    :param transfer: ``ExactTransfer()``, ``BinomialTransfer()`` or ``VolumeTransfer(after=t)``.
    :param start: the first day's population.
    :param measure: what is reported as fitness: ``"flask"``, the rate at which the whole
        population grows over the day (the paper's F), or ``"mean"``, the founders' mean rate.
    :param environment: a function that sees the :class:`Flask` each morning, and returns that
        day's :class:`Conditions`, or just a factor on each class's growth rate.
    :param doubling_time: the ancestor's, in hours. It is what turns hours into the model's time.
    :param per_generation: whether :func:`infer` answers in ``Ub``, ``s`` and ``Un``. It changes no
        simulation, and is set by :func:`protocol` and by giving ``Ub`` to :meth:`replace`.
    """

    def replace(self, **changes: Any) -> "Model":
        """A copy with some fields changed.

        These names reach inside the parts: ``q``, ``g``, ``beneficial_rate``, ``mean_effect``,
        ``neutral_rate``, ``deleterious_rate``, ``deleterious_effect``, ``mutator_rate``,
        ``mutator_factor``, ``transfer_time``; and ``markers``, which splits the start equally
        among so many. A gene or source named ``rpoB`` has ``rpoB_rate``, and ``rpoB_effect`` or
        ``rpoB_factor``. An environment ``f(flask, dose=1)`` has ``environment_dose``.

        ``bottleneck``, ``Ub``, ``s`` and ``Un`` are as in :func:`protocol`. ``Ub`` takes the place
        of ``mu``, so that the model has one source of beneficial mutations. ``hours`` is as there
        too, and stays the same when ``doubling_time`` changes.
        """
        given, changes = changes, units.translated(self, changes)
        fields = {name: changes.pop(name) for name in attrs.fields_dict(Model) if name in changes}
        epistasis = fields.get("epistasis", self.epistasis)
        for name in changes.keys() & {"q", "g"} if isinstance(epistasis, Landscape) else ():
            raise InputError(f"{name} would take the place of this model's landscape")
        if "q" in changes:
            if isinstance(epistasis, Multiplicative):
                raise InputError("q belongs to additive effects, and this model's multiply; set g")
            fields["epistasis"] = PowerLaw(changes.pop("q"))
        if "g" in changes:
            if not isinstance(epistasis, Multiplicative):
                raise InputError("g belongs to multiplicative effects, and this model's add; set q")
            fields["epistasis"] = Multiplicative(changes.pop("g"))
        if "markers" in changes:
            require_kind("start", start := fields.get("start", self.start), Sample)
            fields["start"] = marked(start, changes.pop("markers"))
        if "transfer_time" in changes:
            require_kind("transfer", transfer := fields.get("transfer", self.transfer), Transfer)
            time = number("transfer_time", changes.pop("transfer_time"), above=0)
            fields["transfer"] = attrs.evolve(transfer, after=time)
        if not self.mu and "mu" not in fields and self._has_beneficial_source():
            for idle in fields.keys() & {"phi", "effects"}:
                raise InputError(
                    f"{argument(idle)} has no effect without {argument('mu')}; this model's "
                    "beneficial mutations arise during growth, and take "
                    f"{argument('mean_effect')}, or a law in Beneficial(effects=…)"
                )
        if changes:
            fields |= self._with_inner_changes(fields, changes)
        stored, new = self.environment, fields.get("environment")
        if isinstance(stored, UserCode) and callable(new) and not isinstance(new, UserCode):
            fields["environment"] = parameters.with_stored_arguments(new, stored)
        changed = attrs.evolve(self, **fields)
        hints.check_changes(self, changed, given)
        return changed

    def _with_inner_changes(
        self, fields: dict[str, Any], changes: dict[str, Any]
    ) -> dict[str, Any]:
        sources = as_sources(fields.get("mutations", self.mutations))
        environment: Any = fields.get("environment", self.environment)
        arguments = parameters.of_environment(environment, changes)
        known = [*PARAMETERS, *parameters.of_named_sources(sources), *arguments]
        for name in changes:
            if name not in known:
                meant = "mean_effect" if name == "effect" else name.lower()
                alike = [one for one in known if one.lower() == meant]
                likely = alike or difflib.get_close_matches(name, known) or known[:40]
                raise InputError(f"a model has no parameter {name!r}; try {', '.join(likely)}")
        if given := {name: changes.pop(name) for name in arguments if name in changes}:
            environment = parameters.with_arguments(environment, given)
        mutations = parameters.with_source_parameters(sources, changes)
        return {"mutations": mutations, "environment": environment}

    @property
    def extensions(self) -> tuple[str, ...]:
        """The parts that differ from the paper's model, for a strategy to honour or refuse."""
        differs = {
            "growth": self.growth != YuleGrowth(),
            "mutations": any(source.rate > 0 for source in self.mutations),
            "genes": any(gene.rate > 0 for gene in genes_of(self)),
            "epistasis": isinstance(self.epistasis, Multiplicative | Landscape),
            "transfer": self.transfer != ExactTransfer(),
            "start": self.start.genotypes != ANCESTOR.genotypes,
            "environment": self.environment is not None,
        }
        return tuple(name for name in differs if differs[name])

    def _has_beneficial_source(self) -> bool:
        return any(isinstance(source, Beneficial) for source in self.mutations)

    def __repr__(self) -> str:
        return display.as_text("Model", description.facts(self))

    def _repr_html_(self) -> str:
        return display.as_html("Model", description.facts(self))


#: The names that `replace` accepts of any model.
PARAMETERS = (
    *attrs.fields_dict(Model),
    *("q", "g", "markers", "transfer_time", "hours"),
    *parameters.BY_KIND,
    *units.NAMES,
)


def numeric_parameters(model: Model) -> dict[str, float]:
    """The values that drive adaptation in this model, by the names that `replace` takes."""
    epistasis = {name: getattr(model.epistasis, name, None) for name in ("q", "g")}
    own: dict[str, Any] = {
        "mu": model.mu,
        "phi": model.phi,
        **epistasis,
        **parameters.values(model.mutations),
    }
    own |= {"doubling_time": model.doubling_time, "hours": units.hours_of(model)}
    if model.per_generation:
        Un = own.get("neutral_rate", 0.0) * units.divisions_per_generation(model.growth)
        own |= dict(zip(("Ub", "s", "Un"), (*units.total_Ub_and_s(model), Un), strict=True))
    return {name: value for name, value in own.items() if isinstance(value, float)}


def check_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"model must be a Model, such as preset('ltee-fixed'), not {model!r}")
    return model
