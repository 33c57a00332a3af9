"""Find a model's μ and φ from what an experiment measures: Γ and the first effect."""

import warnings
from typing import Any

import attrs

from lenski_sim import display
from lenski_sim.errors import InputError, LenskiWarning, SuspectValueWarning
from lenski_sim.model import Exponential, Model, PowerLaw, description, hints, units
from lenski_sim.model.fields import MAX_MU
from lenski_sim.theory.level_curve import MAX_EFFECT, LevelCurve
from lenski_sim.theory.validity import caveats
from lenski_sim.validation import number

#: The first step in fitness that Lenski et al. (1991) measured.
_LTEE_FIRST_EFFECT = 0.1
#: μ counts as badly conditioned if 1% more first effect changes it by more percent than this.
#: Without interference it changes by 2%.
_ILL_CONDITIONED_ABOVE = 5
_EXPONENTIAL = Exponential()


@attrs.frozen(kw_only=True, repr=False)
class Calibration:
    """What :func:`calibrate` found.

    :param model: ready to simulate.
    :param Gamma: the model's Γ, as asked for.
    :param first_effect: the mean gain in fitness from the first mutation to take over.
    :param contenders: ℓ, the number of successive leaders that this mean allows for.
    :param sensitivity_to_first_effect: the percent by which μ changes when the first effect
        rises by one percent, Γ staying the same.
    :param sensitivity_to_Gamma: the same for Γ, the first effect staying the same.
    :param caveats: the assumptions of the heuristics that the model breaks.
    """

    model: Model
    Gamma: float
    first_effect: float
    contenders: float
    sensitivity_to_first_effect: float
    sensitivity_to_Gamma: float
    caveats: tuple[str, ...]

    @property
    def mu(self) -> float:
        """μ, the mean number of new beneficial mutants among a day's founders."""
        return self.model.mu

    @property
    def phi(self) -> float:
        """φ, their mean effect."""
        return self.model.phi

    @property
    def feasible_first_effects(self) -> tuple[float, float]:
        """The least and the largest first effect that have a solution at this Γ."""
        curve = LevelCurve(template=self.model, Gamma=self.Gamma, contenders=self.contenders)
        return curve.min_first_effect, MAX_EFFECT

    def __repr__(self) -> str:
        return display.as_text("Calibration", facts_of(self))

    def _repr_html_(self) -> str:
        return display.as_html("Calibration", facts_of(self))


def facts_of(found: Calibration) -> dict[str, str]:
    least, _ = found.feasible_first_effects
    facts = {
        "mu": f"{found.mu:.4g} new beneficial mutants a day",
        "phi": f"{found.phi:.4g} mean effect, {found.model.effects}",
        "Ub and s": description.Ub_and_s(found.model, *units.total_Ub_and_s(found.model)),
        "Gamma": f"{found.Gamma:.4g} a day",
        "first effect": f"{found.first_effect:.4g}",
        "sensitivity": (
            f"mu moves {found.sensitivity_to_first_effect:+.3g}% per 1% of the first effect, "
            f"{found.sensitivity_to_Gamma:+.3g}% per 1% of Gamma"
        ),
    }
    if abs(found.sensitivity_to_first_effect) > _ILL_CONDITIONED_ABOVE:
        facts["caution"] = "mu is badly conditioned; take it as an order of magnitude"
    facts["no solution"] = f"for a first effect below {least:.4g}" + (
        f", such as the {_LTEE_FIRST_EFFECT} measured in the LTEE"
        if least > _LTEE_FIRST_EFFECT
        else ""
    )
    if found.caveats:
        facts["validity"] = "past the range of the heuristics; check by simulating"
    return facts


def calibrate(
    *,
    Gamma: float,
    first_effect: float | None = None,
    mu: float | None = None,
    effects: Any = _EXPONENTIAL,
    q: float = 4.2,
    founders: float = 5_000_000,
    dilution: float = 100,
    contenders: float = 3,
) -> Calibration:
    """Find the model that adapts at rate Γ under the refined Gerrish–Lenski heuristics.

    Γ alone leaves a curve of pairs (μ, φ). Give ``first_effect`` or ``mu`` to choose among them.
    A ``LenskiWarning`` says when the answer lies outside the range of the heuristics.

    :param Gamma: the ancestor's gain in fitness per day, as from a fit.
    :param first_effect: the mean gain in fitness from the first mutation to take over. Below
        :func:`feasible_first_effects` there is no solution, and an ``InputError``.
    :param mu: μ, if it is known or assumed; then only φ is sought.
    :param effects: the distribution of fitness effects (DFE), as for ``Model``. ``Fixed()`` is
        calibrated by thinning.
    :param q: the model's epistasis, which has no bearing on μ and φ.
    :param contenders: ℓ, as in :func:`first_winner_density`; ``math.inf`` is allowed.
    """
    if (first_effect is None) == (mu is None):
        raise InputError(
            "give the first effect or mu, but not both: with Gamma, either settles the other"
        )
    template = _template(effects, founders, dilution).replace(epistasis=PowerLaw(q))
    curve = LevelCurve(template=template, Gamma=Gamma, contenders=contenders)
    if mu is None:
        mu = _mu_for(curve, number("first_effect", first_effect, least=1e-15, most=MAX_EFFECT))
    else:
        mu = number("mu", mu, least=1e-30, most=MAX_MU)
    if (phi := curve.phi(mu)) > MAX_EFFECT:
        raise InputError(
            f"mu = {mu:.3g} reaches Gamma = {curve.Gamma:g} only with phi = {phi:.3g}, past the "
            f"limit of {MAX_EFFECT:g}; raise mu or lower the first effect"
        )

    # The hints about odd values are for a user who typed them, not for those that were fitted.
    with warnings.catch_warnings(action="ignore", category=SuspectValueWarning):
        model = template.replace(mu=mu, phi=phi)
    if first_effect is None:
        hints.check_small_mu(mu, model.founders, "multiply it by N·log₂γ")
    to_first_effect, to_Gamma = curve.sensitivities(mu, phi)
    if violated := caveats(model):
        warnings.warn(
            f"the calibration is past the validity of the heuristics: {'. Also, '.join(violated)}. "
            "Check the model by simulating it exactly",
            LenskiWarning,
            stacklevel=2,
        )
    return Calibration(
        model=model,
        Gamma=curve.Gamma,
        first_effect=curve.first_effect(mu),
        contenders=curve.contenders,
        sensitivity_to_first_effect=to_first_effect,
        sensitivity_to_Gamma=to_Gamma,
        caveats=violated,
    )


def feasible_first_effects(
    *,
    Gamma: float,
    effects: Any = _EXPONENTIAL,
    founders: float = 5_000_000,
    dilution: float = 100,
    contenders: float = 3,
) -> tuple[float, float]:
    """The least and the largest first effect for which :func:`calibrate` has a solution.

    Towards the least, μ diverges; the search ends at μ = N/100. The largest is only the
    limit that a model sets on φ.
    """
    template = _template(effects, founders, dilution)
    curve = LevelCurve(template=template, Gamma=Gamma, contenders=contenders)
    return curve.min_first_effect, MAX_EFFECT


def _template(effects: Any, founders: Any, dilution: float) -> Model:
    return Model(founders=founders, dilution=dilution, effects=effects)


def _mu_for(curve: LevelCurve, first_effect: float) -> float:
    if (mu := curve.mu(first_effect)) is not None:
        return mu
    problem = (
        f"a first effect of {first_effect:g} has no solution at Gamma = {curve.Gamma:g} with "
        f"{curve.template.effects} effects"
    )
    if first_effect > curve.min_first_effect:
        raise InputError(
            f"{problem}: founders × phi would be about 1, where the heuristics break down. "
            "Give a larger first effect, or give mu in its place"
        )
    is_ltee = first_effect == _LTEE_FIRST_EFFECT
    measured = " That is the value measured in the LTEE." if is_ltee else ""
    raise InputError(
        f"{problem}.{measured} Sweeps take turns, so steps this small cannot raise fitness that "
        f"fast at any mu up to {curve.max_mu:g}. Feasible first effects run from "
        f"{curve.min_first_effect:.4g} to {MAX_EFFECT:g}, and near the lower end mu is badly "
        "conditioned: it runs away. Give a larger first effect, or give mu in its place. "
        "With a table of fitness, infer needs neither"
    )
