"""Carry the uncertainty of a fitted Γ through the calibration."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import attrs

from lenski_sim import display, theory
from lenski_sim.display import with_interval
from lenski_sim.errors import InputError, LenskiWarning
from lenski_sim.model import Model
from lenski_sim.theory.calibration import facts_of

_HALVINGS = 10


@attrs.frozen(kw_only=True, repr=False)
class FitCalibration:
    """What :meth:`Fit.calibrate` found.

    :param calibration: the calibration at the fitted Γ, with its sensitivities.
    :param intervals: the ranges of ``mu`` and ``phi`` over Γ's 95% interval. They take the first
        effect, or the μ that was given, as exact.
    :param largest_Gamma: the Γ past which there is no solution, if the interval reaches it.
        Then μ has no upper bound.
    """

    calibration: theory.Calibration
    intervals: Mapping[str, tuple[float, float]]
    largest_Gamma: float | None
    _known: str

    @property
    def model(self) -> Model:
        """Ready to simulate."""
        return self.calibration.model

    @property
    def mu(self) -> float:
        """μ, the mean number of new beneficial mutants among a day's founders."""
        return self.calibration.mu

    @property
    def phi(self) -> float:
        """φ, their mean effect."""
        return self.calibration.phi

    def _facts(self) -> dict[str, str]:
        ranges = f"95%, from Gamma's alone; {self._known} is taken as exact"
        if self.largest_Gamma is not None:
            ranges += f". No solution where Gamma is above {self.largest_Gamma:.3g}"
        mu, phi = (with_interval(getattr(self, key), self.intervals[key]) for key in ("mu", "phi"))
        return facts_of(self.calibration) | {
            "mu": f"{mu} new beneficial mutants a day",
            "phi": f"{phi} mean effect, {self.model.effects}",
            "intervals": ranges,
        }

    def __repr__(self) -> str:
        return display.as_text("Calibration", self._facts())

    def _repr_html_(self) -> str:
        return display.as_html("Calibration", self._facts())


def calibrate_interval(
    Gamma: float,
    interval: tuple[float, float],
    q: float,
    settings: Mapping[str, Any],
) -> FitCalibration:
    """μ and φ move one way with Γ, so the ends of Γ's interval give the ends of theirs."""

    def solve(Gamma: float) -> theory.Calibration | None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LenskiWarning)  # The estimate's caveats are enough.
            try:
                return theory.calibrate(Gamma=Gamma, **settings)
            except InputError:
                return None

    best = theory.calibrate(Gamma=Gamma, q=q, **settings)
    slow, fast = map(solve, interval)
    if slow is None or (fast is None and settings["mu"] is not None):
        raise InputError(
            "these data do not determine Gamma, so they leave mu and phi open; add early time "
            "points, give a Gamma of your own to calibrate, or use infer"
        )
    largest = None
    if fast is None:
        fast, beyond = best, interval[1]
        for _ in range(_HALVINGS):
            middle = math.sqrt(fast.Gamma * beyond)
            found = solve(middle)
            fast, beyond = (found, beyond) if found else (fast, middle)
        largest = fast.Gamma
        warnings.warn(
            f"a first effect of {settings['first_effect']:g} has no solution for Gamma above "
            f"{largest:.3g}, and Gamma's interval reaches {interval[1]:.3g}, so the data set "
            "no upper bound on mu",
            LenskiWarning,
            stacklevel=3,
        )
    intervals = {
        "mu": (slow.mu, fast.mu if largest is None else math.inf),
        "phi": (min(slow.phi, fast.phi), max(slow.phi, fast.phi)),
    }
    return FitCalibration(
        calibration=best,
        intervals=intervals,
        largest_Gamma=largest,
        known="the first effect" if settings["mu"] is None else "mu",
    )
