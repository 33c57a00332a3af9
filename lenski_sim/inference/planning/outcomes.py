"""What two treatments are compared by: one number for each population and sample, and a test."""

import functools
import warnings
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import attrs
import numpy as np

from lenski_sim.engine.experiment import Experiment
from lenski_sim.errors import InputError
from lenski_sim.facade import facade_for
from lenski_sim.inference.bayes.sampling_schedule import as_number
from lenski_sim.inference.planning.setting import probes_for
from lenski_sim.measurement.design import Design
from lenski_sim.measurement.kinds import KINDS
from lenski_sim.measurement.readings import Probe, Readings, Recording
from lenski_sim.messages import argument
from lenski_sim.model import Floats
from lenski_sim.model.units import days_for
from lenski_sim.simulation import Simulation

#: From two arrays of experiments × populations × samples, with NaN where missing, to p-values.
Test: TypeAlias = Callable[[Floats, Floats], Floats]
NAMES = ("fitness", "mutations", "extinction")


def welch(first: Floats, second: Floats) -> Floats:
    from scipy.stats import ttest_ind_from_stats

    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Too few give NaN.
        each = (
            (np.nanmean(x, axis=1), np.nanstd(x, axis=1, ddof=1), np.sum(~np.isnan(x), axis=1))
            for x in (first, second)
        )
        ours, theirs = each
        # Equal values can have means that differ in the last bit, and no variance beside it.
        differ = ~np.isclose(ours[0], theirs[0], rtol=1e-12, atol=1e-14)
        return np.where(differ, ttest_ind_from_stats(*ours, *theirs, equal_var=False).pvalue, 1)


def fisher(first: Floats, second: Floats) -> Floats:
    counts = [np.sum(x == value, axis=1) for x in (first, second) for value in (0, 1)]
    return np.asarray(np.vectorize(_fisher)(*counts))


@functools.lru_cache(100_000)
def _fisher(*counts: int) -> float:
    from scipy.stats import fisher_exact

    return float(fisher_exact(np.reshape(counts, (2, 2))).pvalue)


def own_test(function: Callable[[Floats, Floats], Any]) -> Test:
    def p_value(first: Floats, second: Floats) -> float:
        first, second = (x[~np.isnan(x)] for x in (first, second))
        if not (len(first) and len(second)):
            return np.nan
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            result = function(first, second)
        p = getattr(result, "pvalue", result)
        if np.ndim(p) or np.asarray(p).dtype.kind not in "fi" or p < 0 or p > 1:
            raise InputError(f"{argument('test')} must return a p-value, not {result!r}")
        return float(p)

    each = np.vectorize(p_value, [float], signature="(n),(n)->()")
    return lambda first, second: np.asarray(each(first.mT, second.mT))


@attrs.frozen
class Outcome:
    """Subclasses say how it is recorded and measured. By default it is at every sample."""

    design: Design
    words: ClassVar[str]
    #: The test that labs run, and its name.
    test: ClassVar[tuple[Test, str]] = (welch, "Welch's t-test")

    @property
    def generations(self) -> list[float]:
        return list(self.design.generations)

    def days(self, dilution: float) -> list[int]:
        return [days_for(time, dilution) for time in self.generations]

    def probe(self, dilution: float) -> Probe:
        raise NotImplementedError

    def measure(self, dilution: float, readings: Readings, rng: np.random.Generator) -> Floats:
        """Populations × generations, with NaN where there is no value."""
        raise NotImplementedError


class _Mean(Outcome):
    """Of a table's rows of one sample. Populations are the unit of replication, not rows."""

    kind = ""
    needs = ""

    @property
    def generations(self) -> list[float]:
        if not len(times := KINDS[self.kind].planned(self.design)):
            raise InputError(
                f"to compare {self.words}, the design needs {argument(self.needs)}; or choose "
                f"another {argument('outcome')}"
            )
        return list(dict.fromkeys(times.tolist()))

    def probe(self, dilution: float) -> Probe:
        return probes_for([self.design], dilution, [self.kind])[0]

    def measure(self, dilution: float, readings: Readings, rng: np.random.Generator) -> Floats:
        values = self._scaled(KINDS[self.kind].mock(self.design, dilution, readings, rng))
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return np.asarray(np.nanmean(values.reshape(len(values), len(self.generations), -1), 2))

    def _scaled(self, values: Floats) -> Floats:
        return values


class _LogFitness(_Mean):
    kind, needs, words = "fitness", "assays", "mean log fitness"

    def _scaled(self, values: Floats) -> Floats:
        return np.log(np.where(values > 0, values, np.nan))


class _Mutations(_Mean):
    kind, needs, words = "mutations", "clones", "mutations per clone"


class _Extinction(Outcome):
    words, test = "extinction", (fisher, "Fisher's exact test")

    def probe(self, dilution: float) -> Probe:
        return _Function(self.days(dilution), lambda sim: 0.0)

    def measure(self, dilution: float, readings: Readings, rng: np.random.Generator) -> Floats:
        has_ended = np.isnan(readings.numbers(self.probe(dilution).columns))
        # One that failed, or that a process has stopped, is not known to have died.
        return np.where(has_ended, np.where(readings.numbers(["extinct"]) == 1, 1, np.nan), 0)


@attrs.frozen
class Own(Outcome):
    function: Callable[[Simulation], Any]
    words = "your outcome"

    def probe(self, dilution: float) -> Probe:
        return _Function(self.days(dilution), self.function)

    def measure(self, dilution: float, readings: Readings, rng: np.random.Generator) -> Floats:
        return readings.numbers(self.probe(dilution).columns)


@attrs.frozen
class _Function:
    days: list[int]
    function: Callable[[Simulation], Any]

    @property
    def columns(self) -> list[str]:
        return [_column(day) for day in self.days]

    def start(self, experiment: Experiment, neutral_rate: float) -> Recording:
        return _Values(functools.partial(self.function, facade_for(Simulation, experiment)))


class _Values(Recording):
    def __init__(self, read: Callable[[], Any]) -> None:
        super().__init__()
        self._read = read

    def look(self, day: int) -> None:
        self._readings[_column(day)] = as_number("outcome", self._read())


def _column(day: int) -> str:
    return f"outcome on day {day}"


def outcome_of(given: Any, design: Design) -> Outcome:
    if callable(given):
        return Own(design, given)
    if given not in NAMES:
        raise InputError(
            f"{argument('outcome')} must be {', '.join(NAMES)}, or a function of the simulation; "
            f"not {given!r}"
        )
    return (_LogFitness, _Mutations, _Extinction)[NAMES.index(given)](design)
