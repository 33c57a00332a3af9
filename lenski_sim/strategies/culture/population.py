"""The exact population: hands the model to the kernel, and the kernel's notes to the bus."""

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lenski_sim.engine.events import (
    Contender,
    DriftLoss,
    Establishment,
    Event,
    Extinction,
    Kill,
    Mutation,
)
from lenski_sim.engine.experiment import Experiment
from lenski_sim.engine.population import DiedOut
from lenski_sim.errors import InputError
from lenski_sim.model import (
    ExactTransfer,
    Floats,
    Model,
    Multiplicative,
    NoEpistasis,
    PowerLaw,
    Sample,
    YuleGrowth,
)
from lenski_sim.model.epistasis import checked_eta
from lenski_sim.model.model import check_mutation_rate
from lenski_sim.strategies.culture.channels import Channels
from lenski_sim.strategies.culture.classes import Classes
from lenski_sim.strategies.culture.costs import require_room_for_classes
from lenski_sim.strategies.kernel import day, variates
from lenski_sim.strategies.kernel import layout as at

#: Where cells divide at a fixed age, a newborn has its whole wait ahead, and leaves this share of
#: an average cell's descendants. It makes U per daughter cell come to U per generation.
_NEWBORN_AT_FIXED_AGES = 1 / (2 * math.log(2))
_EVENTS: dict[int, type[Event]] = {
    at.MUTATION: Mutation,
    at.DRIFT_LOSS: DriftLoss,
    at.CONTENDER: Contender,
    at.KILL: Kill,
    at.ESTABLISHMENT: Establishment,
}
#: The arguments of `_as_event`.
_NOTE_FIELDS = [
    *("what", "day", "id", "parent_id", "effect", "category", "arrival_day"),
    *("killer", "killer_effect"),
]
#: With no day to live, the kernel only takes stock.
_NO_DAYS = np.empty((0, at.DIARY_COLUMNS))
_LASTING = ("day", "next_id", "last_sigma", "intended_cells", "polymorphism")
_ANCESTRY = ("id", "parent_id", "arrival_day", "category", "effect", "rate", "mutations", "marker")


class Culture:
    def __init__(self, experiment: Experiment) -> None:
        require_room_for_classes(experiment.model)
        self._experiment = experiment
        self._flasks = np.zeros(1, at.FLASK)
        self._flask = self._flasks[0]
        self._flask["last_sigma"] = math.log(experiment.model.dilution)
        self._flask["intended_cells"] = experiment.model.founders
        self._random = variates.seeded(experiment.rng)
        self._table = Classes.founded(self._flask, experiment.model, experiment.rng)
        #: Classes that every cell descends from, which have left the table.
        self._retired: list[at.Records] = [np.empty(0, at.NOTE)]
        self._epoch = 0
        self.surplus_doublings: Floats = np.empty(0)
        self._configure(experiment.model)
        self._settle(self._table["cells"])

    @property
    def fitness(self) -> float:
        return float(self._flask["fitness"])

    def advance(self, until: float) -> tuple[float, Floats]:
        wanted, lived = int(until) - self._experiment.history.day, 0
        diary = np.empty((wanted, at.DIARY_COLUMNS))
        while wanted and not lived:
            lived = self._call_kernel(diary)
        self.surplus_doublings = np.log2(diary[:lived, at.OVERGROWTH])
        reached = until if lived == wanted else self._experiment.history.day + lived
        return reached, diary[:lived, at.FITNESS]

    def _call_kernel(self, diary: Floats) -> int:
        """Live up to a day for each row, publish what happened, and say how many it was."""
        flask, table, channels = self._flask, self._table, self._channels
        bus, arrivals = self._experiment.bus, self._experiment.supply
        wanted = [what for what, kind in _EVENTS.items() if bus.wants(kind)]
        flask["awaited"] = sum(bus.awaits(kind) << what for what, kind in _EVENTS.items())
        # A process that acts or wakes may go on to ask for any event of that moment.
        is_disturbed = bool(flask["disturbed"])
        noted = _EVENTS if is_disturbed or flask["awaited"] else wanted
        flask["noted"] = sum(1 << what for what in (*noted, at.RETIRED))
        flask["interrupted"] = flask["notes"] = flask["arrivals_used"] = flask["counts"] = 0
        yesterday = int(flask["day"])

        status = day.live(
            self._flasks,
            table.table,
            table.lineages,
            table.columns,
            table.lanes,
            table.notes,
            channels.records,
            channels.effects,
            self._random,
            arrivals.times,
            arrivals.effects,
            diary,
        )

        today = int(flask["day"])
        arrivals.keep(slice(int(flask["arrivals_used"]), None))
        notes = table.notes[: flask["notes"]]
        if len(retired := notes[notes["what"] == at.RETIRED]):
            self._retired.append(retired)
        is_wanted = np.zeros(at.NOTE_KINDS, bool)
        is_wanted[wanted] = True
        chosen = is_wanted[notes["what"]]
        if is_disturbed or flask["interrupted"]:
            chosen |= (notes["day"] == today) & (notes["what"] != at.RETIRED)
        self._publish(notes[chosen])
        if status == at.NEEDS_ROOM:
            table.enlarge()
        elif status == at.EXTINCT and not self._experiment.extinct:
            bus.publish(
                Extinction(replicate=self._experiment.replicate, day=self._experiment.date(today))
            )
        elif status == at.OVERFLOWED:
            raise InputError(
                f"on day {today} the flask or a growth rate outgrew what can be counted exactly; "
                "let effects shrink as the rate rises, or shorten the run or a fixed transfer time"
            )
        return today - yesterday

    def _publish(self, notes: at.Records) -> None:
        """Publish these of the kernel's notes, and count the rest."""
        experiment = self._experiment
        for note in notes[_NOTE_FIELDS].tolist():
            experiment.bus.publish(_as_event(experiment, *note))
        unpublished = self._flask["counts"] - np.bincount(notes["what"], minlength=at.NOTE_KINDS)
        for what, kind in _EVENTS.items():
            if unpublished[what]:
                experiment.bus.counts[kind.name] += int(unpublished[what])

    def _configure(self, model: Model) -> None:
        flask, epistasis = self._flask, model.epistasis
        flask["founders"], flask["dilution"], flask["mu"] = model.founders, model.dilution, model.mu
        flask["mutation_rate"] = sum(source.rate for source in model.mutations)
        flask["fixed_time"] = model.transfer.after or 0
        flask["yule"] = isinstance(model.growth, YuleGrowth)
        flask["newborn"] = 1 if flask["yule"] else _NEWBORN_AT_FIXED_AGES
        flask["exact_transfer"] = isinstance(model.transfer, ExactTransfer)
        flask["mean_as_fitness"] = model.measure == "mean"
        if isinstance(epistasis, Multiplicative):
            flask["epistasis"], flask["epistasis_strength"] = at.MULTIPLICATIVE, epistasis.g
        elif type(epistasis) in (PowerLaw, NoEpistasis):
            flask["epistasis"], flask["epistasis_strength"] = (
                at.POWER_LAW,
                getattr(epistasis, "q", 0),
            )
        else:
            flask["epistasis"] = at.PYTHON_FUNCTION
        self._channels = Channels(
            model, (self._experiment.seed, self._experiment.replicate, self._epoch)
        )
        # The kernel knows these by address, so they must live as long as the configuration.
        eta = functools.partial(checked_eta, epistasis)  # type: ignore[arg-type]
        self._callbacks = eta, self._channels.load_block
        flask["eta_callback"], flask["effects_callback"] = map(id, self._callbacks)

    def _settle(self, cells: Floats) -> None:
        """Make these today's founders, class by class."""
        self._table.table[at.SAMPLED, : len(cells)] = cells
        self._flask["end"], self._flask["disturbed"] = len(cells), True
        self._call_kernel(_NO_DAYS)

    def _draw(self, cells: int, random: variates.Random) -> Floats:
        if cells > self._flask["cells"]:
            raise InputError(f"cells is {cells:,}, but there are {self._flask['cells']:,.0f}")
        drawn = np.empty(len(self._table))
        day.draw(random, self._table["cells"], float(cells), drawn)
        return drawn

    def adopt(self, model: Model) -> None:
        check_mutation_rate(model, float(self._flask["top_mutator"]))
        require_room_for_classes(model)
        before = self._flasks.copy(), self._channels, self._callbacks, self._epoch
        try:
            self._epoch += 1
            self._configure(model)
            self._call_kernel(_NO_DAYS)
        except InputError:
            self._flasks[:], self._channels, self._callbacks, self._epoch = before
            raise

    def bottleneck(self, cells: int) -> None:
        if cells < self._flask["cells"]:
            self._flask["intended_cells"] = cells
        self._settle(self._draw(min(cells, int(self._flask["cells"])), self._random))

    def add_mutant(self, effect: float, cells: int, mutator: float | None) -> int:
        table, model = self._table, self._experiment.model
        if self._experiment.extinct:
            raise DiedOut("the population is extinct, so no cell can mutate")
        dividing = table["cells"] * (table["rate"] > 0)
        if cells > dividing.max(initial=0):
            raise InputError(
                f"cells is {cells:,}, but the commonest genotype has {dividing.max(initial=0):,.0f}"
            )
        parent = int(dividing.argmax())
        if table["rate"][parent] + effect < 0:
            raise InputError(f"effect {effect:g} would make the growth rate negative")
        check_mutation_rate(model, mutator or 1)
        if len(table) == len(table.lineages):
            table.enlarge()
        category = (
            (at.BENEFICIAL if effect > 0 else at.DELETERIOUS if effect < 0 else at.NEUTRAL)
            if mutator is None
            else at.MUTATOR_ALLELE
        )
        rate, mutator = table["rate"][parent] + effect, mutator or table["mutator"][parent]
        day.introduce(self._flasks, table.table, table.lineages, parent, category, rate, mutator)
        founders = np.append(table["cells"], cells)
        founders[parent] -= cells
        self._settle(founders)
        return int(self._flask["next_id"]) - 1

    def sample(self, cells: int | None, rng: np.random.Generator) -> Sample:
        if not self._flask["cells"]:
            raise DiedOut("the population is extinct, so there is nothing to freeze")
        drawn = self._table["cells"] if cells is None else self._draw(cells, variates.seeded(rng))
        genotypes = self._table.as_genotypes(drawn, self._experiment.model)
        return Sample(
            genotypes, day=self._experiment.history.day, replicate=self._experiment.replicate
        )

    def classes(self) -> dict[str, NDArray[Any]]:
        """Every class with living descendants, parents first."""
        self._retired = [np.concatenate(self._retired)]
        retired, table = self._retired[0], self._table
        classes = {name: np.concatenate([retired[name], table[name]]) for name in _ANCESTRY}
        classes["parent"] = classes.pop("parent_id")
        classes["category"] = np.array(at.CATEGORIES)[classes["category"]]
        for name in ("arrival_day", "mutations", "marker"):
            classes[name] = classes[name].astype(np.int64)
        classes["cells"] = np.concatenate([np.zeros(len(retired)), table["cells"]])
        carriers = table.table[at.CARRIERS, : len(table)]
        classes["carriers"] = np.concatenate(
            [np.full(len(retired), self._flask["cells"]), carriers]
        )
        return classes

    def mutations_per_cell(self) -> float:
        cells = self._flask["cells"]
        mutations = np.sum(self._table["cells"] * self._table["mutations"])
        return float(mutations / cells) if cells else math.nan

    def polymorphism(self) -> NDArray[np.int64]:
        return np.array(self._flask["polymorphism"])

    def state(self) -> dict[str, Any]:
        retired = np.concatenate(self._retired)
        return {
            **{name: self._flask[name].tolist() for name in _LASTING},
            "classes": self._table.contents(),
            "retired": {name: retired[name] for name in _ANCESTRY},
            "random": self._random,
            "epoch": self._epoch,
            "effects_drawn": self._channels.records["drawn"],
        }

    def restore(self, state: dict[str, Any]) -> None:
        for name in _LASTING:
            self._flask[name] = state.get(name, self._flask[name])  # Format 1 had fewer.
        self._table.fill(state["classes"])
        self._retired = [np.zeros(len(state["retired"]["id"]), at.NOTE)]
        for name in _ANCESTRY:
            self._retired[0][name] = state["retired"][name]
        self._random[:] = state["random"]
        self._epoch = int(state["epoch"])
        self._configure(self._experiment.model)
        self._channels.records["drawn"] = state["effects_drawn"]
        self._settle(self._table["cells"])


def _as_event(
    experiment: Experiment,
    what: int,
    day: int,
    id: int,
    parent: int,
    effect: float,
    category: int,
    arrival_day: int,
    killer: int,
    killer_effect: float,
) -> Event:
    replicate, when = experiment.replicate, experiment.date(day)
    if what == at.KILL:
        return Kill(
            replicate=replicate,
            day=when,
            victim=id,
            killer=killer,
            victim_effect=effect,
            killer_effect=killer_effect,
            by="earlier" if killer < id else "later",
        )
    kind: Any = _EVENTS[what]
    event: Event = kind(
        replicate=replicate,
        day=when,
        id=id,
        parent=parent,
        effect=effect,
        category=at.CATEGORIES[category],
        arrival_day=arrival_day,
    )
    return event
