"""Which samples or censuses are sequenced, and how deeply, as the caller asked for them."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, NamedTuple, TypeAlias

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model import Sample
from lenski_sim.observers.lineages import Lineages
from lenski_sim.validation import dilution_factor, number, whole

Material: TypeAlias = Sample | Lineages | Sequence[Sample] | Sequence[Lineages]
Depth: TypeAlias = int | Iterable[int] | Mapping[float, int]


class Selection(NamedTuple):
    """A sample or a record of lineages, with the days on which it is sequenced."""

    source: Any
    #: In order of time. With each day stands the day or generation by which it was asked for.
    days: dict[int, float]


class TimePoints:
    def __init__(
        self,
        source: Material,
        days: Iterable[int] | None,
        generations: Iterable[float] | None,
        dilution: float | None,
    ) -> None:
        sources = _checked_sources(source)
        if days is not None and generations is not None:
            raise InputError(f"give {argument('days')} or {argument('generations')}, not both")
        self._unit = "day" if generations is None else "generation"
        #: The times that were asked for, in the caller's order. None stands for all.
        self._times: list[float] | None = None
        if generations is not None:
            self._times = _distinct(
                number("each of generations", time, least=0) for time in _listed(generations)
            )
            chosen = [_nearest_days(one, self._times, dilution) for one in sources]
        else:
            chosen = [{day: day for day in _days_with_cells(one)} for one in sources]
            if days is not None:
                self._times = _distinct(whole("each of days", day) for day in _listed(days))
                chosen = [{day: day for day in own if day in self._times} for own in chosen]
        found = {time for own in chosen for time in own.values()}
        for time in sorted({*(self._times or ())} - found):
            raise InputError(
                f"there is no sample or census with any cells on {self._unit} {time:,.12g}"
            )
        if not found:
            raise InputError("there are no cells to sequence on these days")
        self.selections = [
            Selection(*pair) for pair in zip(sources, chosen, strict=True) if pair[1]
        ]

    def __len__(self) -> int:
        return sum(len(selection.days) for selection in self.selections)

    def depths(self, depth: Depth) -> list[int]:
        """One for each day of each selection, in their order."""
        times = [time for selection in self.selections for time in selection.days.values()]
        if isinstance(depth, Mapping):
            by_time = {number(f"each {self._unit} of depth", key): depth[key] for key in depth}
            for time in sorted({*times} - {*by_time}):
                raise InputError(f"depth has no value for {self._unit} {time:,.12g}")
            values = [by_time[time] for time in times]
        elif isinstance(depth, Set):
            raise InputError("depth is a set, which has no order; give a list or a dict")
        elif isinstance(depth, Iterable) and not isinstance(depth, str):
            values = self._in_order_of_time(list(depth), times)
        else:
            values = [depth] * len(times)
        return [whole("depth", value, least=1, most=1e15) for value in values]

    def _in_order_of_time(self, listed: list[Any], times: list[float]) -> list[Any]:
        """``listed`` has a depth for each time that was asked for, or for each of each source."""
        if self._times and len(listed) == len(self._times):
            return [listed[self._times.index(time)] for time in times]
        if len(listed) != len(times):
            raise InputError(f"depth has {len(listed):,} values for {len(times):,} samples")
        values, remaining = list[Any](), iter(listed)
        for selection in self.selections:
            own = list(selection.days.values())
            as_asked = sorted(own, key=self._times.index) if self._times else own
            by_time = dict(zip(as_asked, remaining, strict=False))
            values += [by_time[time] for time in own]
        return values


def _checked_sources(source: Material) -> list[Any]:
    sources = list(source) if isinstance(source, Sequence) else [source]
    for kind in (Sample, Lineages):
        if sources and all(isinstance(one, kind) for one in sources):
            return sources
    raise InputError(
        "sequencing needs samples, such as Simulation.freeze() gives, or lineages, such as "
        "Runs.lineages() gives"
    )


def _days_with_cells(source: Sample | Lineages) -> list[int]:
    if isinstance(source, Sample):
        return [source.day]
    return source.census.query("cells > 0")["day"].tolist()


def _nearest_days(
    source: Sample | Lineages, generations: list[float], dilution: float | None
) -> dict[int, float]:
    """The sample or census that lies within one transfer of each generation, if there is one."""
    if isinstance(source, Sample):
        if dilution is None:
            raise InputError(
                f"a sample knows only its day; with {argument('generations')}, give "
                f"{argument('dilution')} too"
            )
        reached = {source.day: source.day * math.log2(dilution_factor(dilution))}
    elif dilution is not None:
        raise InputError(f"lineages know their generations; leave out {argument('dilution')}")
    else:
        census = source.census.query("cells > 0")
        reached = dict(zip(census["day"].tolist(), census["generation"].tolist(), strict=True))
    chosen: dict[int, float] = {}
    for wanted in generations if reached else ():
        distance, day = min((abs(reached[day] - wanted), day) for day in reached)
        if distance == 0 or distance * day < reached[day]:
            if day in chosen:
                raise InputError(
                    f"generations {chosen[day]:,.12g} and {wanted:,.12g} both fall on day {day:,}"
                )
            chosen[day] = wanted
    return dict(sorted(chosen.items()))


def _listed(times: Any) -> list[Any]:
    if isinstance(times, Set):
        return sorted(times)
    return list(times) if isinstance(times, Iterable) and not isinstance(times, str) else [times]


def _distinct(times: Iterable[float]) -> list[float]:
    return list(dict.fromkeys(times))
