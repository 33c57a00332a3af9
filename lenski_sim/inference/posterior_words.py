"""A posterior in words: the facts that it prints, and the doubts that it warns of."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from lenski_sim.errors import LenskiWarning
from lenski_sim.inference.bayes import monte_carlo_error, verdicts
from lenski_sim.inference.bayes.posterior_data import (
    INTERVAL,
    Estimates,
    Parameter,
    PosteriorData,
    Summary,
    interval,
)
from lenski_sim.inference.bayes.spread import spread_name
from lenski_sim.measurement.detection import Detection
from lenski_sim.messages import argument, plural
from lenski_sim.model import units
from lenski_sim.strategies.registry import strategy_name

#: Below this, the check gives a warning, which names what has a p below it too.
_SIGNIFICANCE = 0.05
#: Within this factor of that, another seed may give the other answer.
_BORDERLINE = 2
_MOST_MISSES = 3


def chance_of(summary: Summary) -> float:
    """That a repeat of the experiment lies so far out, on either side."""
    predicted, observed = summary.predicted, summary.observed
    tail = min(np.sum(predicted <= observed), np.sum(predicted >= observed))
    return float(min(2 * (tail + 1) / (len(predicted) + 1), 1.0))


def in_words(interval: Mapping[str, float]) -> str:
    median, low, high = (_short(interval[key]) for key in INTERVAL)
    return median if low == high else f"{median} (95% from {low} to {high})"


def caveats(found: Estimates) -> list[str]:
    doubts = [check(found)] if found.check_p < _SIGNIFICANCE else []
    doubts += contradictions(found)
    named = _named_unknowns(found)
    doubts += [
        f"{name} is {one.verdict} ({one.prior}), so the truth may lie beyond; widen the prior if "
        "such values are possible"
        for name, one in named.items()
        if one.verdict in verdicts.PRESSED.values() and not _is_near_zero(one)
    ]
    limit = monte_carlo_error.UNSTABLE
    if unsteady := [name for name, one in named.items() if (one.monte_carlo_error or 0) > limit]:
        doubts.append(
            f"another seed may move the median of {', '.join(unsteady)} by over "
            f"{limit:.0%} of its interval; ask for more {argument('simulations')}"
        )
    return doubts


def _is_near_zero(one: Parameter) -> bool:
    """There may well be no spread, or no epistasis, and a prior from 0 cannot be widened."""
    lowest, highest = one.prior_quantiles[[0, -1]]
    is_from_zero = not one.is_multiplicative and 0 <= lowest < 1e-4 * highest
    return bool(is_from_zero and one.verdict == verdicts.PRESSED["low"])


def check(found: Estimates) -> str:
    p = found.check_p
    is_close = _SIGNIFICANCE / _BORDERLINE < p < _SIGNIFICANCE * _BORDERLINE
    chance = f"p = {p:.2g}" + (", which is borderline" if is_close else "")
    if p >= _SIGNIFICANCE:
        return f"the model can give these data ({chance})"
    chances = {one: chance_of(one) for one in found.summaries}
    misses = [
        "{} ({:.3g}, where it gives {low:.3g} to {high:.3g})".format(
            one.name, one.observed, **interval(one.predicted)
        )
        for one in sorted(chances, key=chances.__getitem__)[:_MOST_MISSES]
        if chances[one] < _SIGNIFICANCE
    ]
    tables = [_table(one.kind) for one in found.tables_alone if one.check_p < _SIGNIFICANCE]
    odd = [
        f"{one.name} ({one.summary})"
        for one in sorted(found.populations, key=lambda one: one.p)
        if len(found.populations) > 1 and one.p * len(found.populations) < _SIGNIFICANCE
    ]
    more = f" and {len(odd) - _MOST_MISSES} more" if len(odd) > _MOST_MISSES else ""
    sentences = [
        f"the model is unlikely to give these data ({chance}), so do not trust the intervals",
        *([f"It fits badly the {' and the '.join(tables)}"] if tables else []),
        *([f"It misses {'; '.join(misses)}"] if misses else []),
        *([f"Unlike any that it gives: {'; '.join(odd[:_MOST_MISSES])}{more}"] if odd else []),
    ]
    if not misses and found.most_to_blame:
        blamed = "; ".join(found.most_to_blame)
        sentences.append(f"It can give each summary alone, but not these together: {blamed}")
    return ". ".join(sentences)


def contradictions(found: Estimates) -> list[str]:
    intervals = {one.kind: one.intervals for one in found.tables_alone}
    return [
        f"the {_table(one.first)} and the {_table(one.second)} contradict each other, most in "
        f"{one.parameter}: the first alone gives {in_words(intervals[one.first][one.parameter])}, "
        f"and the second {in_words(intervals[one.second][one.parameter])}"
        for one in found.contradictions
    ]


def setting_facts(posterior: PosteriorData, found: Estimates) -> dict[str, str]:
    """The data, the flask and the simulations."""
    facts = {}
    for one in found.measurements:
        size = plural(len(one.values), "sample" if one.kind == "frequencies" else "value")
        facts[one.kind.replace("_", " ")] = (
            f"{size} of {plural(len(set(one.populations)), 'population')}, to generation "
            f"{one.generations.max():,.0f}"
        )
        if detection := one.understood.get("detection"):
            facts["detection"] = str(Detection(**detection))
    flask = {"founders": f"{found.model.founders:,}", "dilution": f"{found.model.dilution:g}"}
    flask |= {units.NAMES.get(one.name, [one.name])[0]: "inferred" for one in found.parameters}
    facts["flask"] = f"{flask['founders']} founders, dilution {flask['dilution']}"
    if found.effort:
        total, usable, noun = found.effort["populations"], found.effort["usable"], "populations"
        ending = f" in {plural(found.effort['rounds'], 'round')}"
    else:  # Release 1.1 simulated whole experiments.
        total, usable, noun = (
            posterior.simulations,
            len(found.parameters[0].simulated),
            "experiments",
        )
        ending = ""
    size = f"{total:,} {noun}" if usable == total else f"{usable:,} usable {noun} of {total:,}"
    strategy = strategy_name(posterior.strategy)
    return facts | {"simulated": f"{size}{ending}, {strategy}, seed {posterior.seed}"}


def prior_facts(found: Estimates) -> dict[str, str]:
    return {f"prior of {one.name}": one.prior for one in found.parameters}


def result_facts(found: Estimates) -> dict[str, str]:
    facts = {}
    for name, one in _named_unknowns(found).items():
        facts[name] = in_words(interval(one.draws)) + (
            "" if one in found.reference else f", {verdict(one)}"
        )
    facts |= _Ub_and_s(found)
    errors = [one.monte_carlo_error for one in found.unknowns if one.monte_carlo_error is not None]
    if errors:
        facts["Monte Carlo error"] = f"of a median, at most {max(errors):.1%} of its interval"
    facts["check"] = check(found)
    if found.contradictions:
        facts["tables"] = "; ".join(contradictions(found))
    return facts


def comparison_facts(rows: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    return {
        name: row["note"]
        if row["low"] == row["high"]
        else f"{row['measure']} {in_words(row)}" + (f"; {row['note']}" if row["note"] else "")
        for name, row in rows.items()
    }


def verdict(one: Parameter) -> str:
    return one.verdict + (" (borderline)" if one.is_borderline else "")


def _named_unknowns(found: Estimates) -> dict[str, Parameter]:
    return {spread_name(x.name) if x in found.spreads else x.name: x for x in found.unknowns}


def _Ub_and_s(found: Estimates) -> dict[str, str]:
    """In words, whichever of the two is no parameter of its own. They follow from each draw."""
    draws = found.draws()
    if not (names := [name for name in ("Ub", "s") if name not in draws]):
        return {}
    with warnings.catch_warnings(action="ignore", category=LenskiWarning):
        rows: list[Any] = draws.to_dict("records")
        models = [found.model.replace(**row) for row in rows]
    values = dict(zip(("Ub", "s"), np.transpose([*map(units.total_Ub_and_s, models)]), strict=True))
    if not values["Ub"].any():
        return {}
    prefix = "" if units.has_exact_Ub(models[0]) else "approximately "
    unit = {"Ub": "per genome and generation", "s": "per generation"}
    return {name: f"{prefix}{in_words(interval(values[name]))} {unit[name]}" for name in names}


def _table(kind: str) -> str:
    return "statistics" if kind == "statistics" else f"table of {kind.replace('_', ' ')}"


def _short(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"
