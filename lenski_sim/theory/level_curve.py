"""All the pairs (μ, φ) that adapt at one rate Γ, and the search among them for a first effect."""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

from lenski_sim.model import Model
from lenski_sim.model.fields import MAX_MU
from lenski_sim.theory.drift import growth_time, offspring_variance
from lenski_sim.theory.interference import checked_contenders
from lenski_sim.theory.interference_terms import InterferenceTerms
from lenski_sim.validation import number_field

#: The largest φ that a model takes.
MAX_EFFECT = 100.0
#: The factor between the values of μ that are tried before a root or a minimum is refined.
_SEARCH_FACTOR = 5.0


@attrs.frozen(kw_only=True)
class LevelCurve:
    """The models that differ from ``template`` only in μ and φ, and have the given Γ."""

    template: Model
    Gamma: float = number_field(least=1e-15, most=1)
    contenders: float = attrs.field(converter=checked_contenders)

    @property
    def max_mu(self) -> float:
        """Where the search ends: at one new mutant in a hundred founders.

        Far beyond, the formulas find false solutions, in which the first winner is a mutant so
        weak that its dead time is clamped to 0.
        """
        return min(max(self.template.founders / 100, 1.0), MAX_MU)

    def phi(self, mu: float) -> float:
        """The φ that gives Γ at this μ."""

        def residual(phi: float) -> float:
            return math.log(self._rate(mu, phi) / self.Gamma)

        # Interference only slows adaptation, so φ is no less than it would be without.
        low = 0.9 * math.sqrt(self._mu_phi_squared / mu)
        while residual(2 * low) < 0:
            low *= 2
        return _root(residual, low, 2 * low)

    def first_effect(self, mu: float) -> float:
        """φ·ζ at this μ."""
        return self._first_effect(mu, self.phi(mu))

    def mu(self, first_effect: float) -> float | None:
        """The least μ with this first effect, if there is one."""

        def residual(mu: float) -> float:
            return math.log(self.first_effect(mu) / first_effect)

        low = high = min(self._mu_without_interference(first_effect), self.max_mu)
        while residual(low) < 0:
            low, high = low / _SEARCH_FACTOR, low
        while residual(high) > 0:
            if high == self.max_mu:
                # The coarse search may have stepped over a shallow minimum.
                low = self._mu_without_interference(MAX_EFFECT) / _SEARCH_FACTOR
                high = self.mu_of_min_first_effect
                return _verified_root(residual, low, high) if residual(high) <= 0 else None
            low, high = high, min(high * _SEARCH_FACTOR, self.max_mu)
        return _verified_root(residual, low, high)

    @functools.cached_property
    def mu_of_min_first_effect(self) -> float:
        """Where the first effect is least: at the largest μ, unless the curve turns up again."""
        from scipy.optimize import minimize_scalar

        # Start at a μ so low that interference is negligible: a supply of 0.002.
        start = 1e-3 * offspring_variance(self.template)
        steps = round(math.log(self.max_mu / start, _SEARCH_FACTOR))
        mus = np.geomspace(start, self.max_mu, steps + 1).tolist()
        best = int(np.argmin([self.first_effect(mu) for mu in mus]))
        around = math.log(mus[max(best - 1, 0)]), math.log(mus[min(best + 1, steps)])
        found = minimize_scalar(
            lambda log_mu: self.first_effect(math.exp(log_mu)),
            bounds=around,
            method="bounded",
            options={"xatol": 1e-3},
        )
        return min(math.exp(found.x), mus[best], key=self.first_effect)

    @functools.cached_property
    def min_first_effect(self) -> float:
        return self.first_effect(self.mu_of_min_first_effect)

    def sensitivities(self, mu: float, phi: float) -> tuple[float, float]:
        """∂log μ/∂log(first effect) and ∂log μ/∂log Γ, each with the other held fixed."""

        def observed(mu: float, phi: float) -> list[float]:
            return [self._first_effect(mu, phi), self._rate(mu, phi)]

        step = 1.001
        by_mu = np.log(observed(mu * step, phi)) - np.log(observed(mu / step, phi))
        by_phi = np.log(observed(mu, phi * step)) - np.log(observed(mu, phi / step))
        jacobian = np.column_stack([by_mu, by_phi]) / (2 * math.log(step))
        to_first_effect, to_Gamma = np.linalg.inv(jacobian)[0]
        return float(to_first_effect), float(to_Gamma)

    def _terms(self, mu: float, phi: float) -> InterferenceTerms:
        # This builds no Model, because the search passes through values that a Model refuses.
        supply = 2 * mu / offspring_variance(self.template)
        return InterferenceTerms(
            effects=self.template.effects, supply=supply, scaled_effect=self.template.founders * phi
        )

    def _rate(self, mu: float, phi: float) -> float:
        return self._terms(mu, phi).rate("refined", phi=phi, sigma=growth_time(self.template, 1))

    def _first_effect(self, mu: float, phi: float) -> float:
        _, mean = self._terms(mu, phi).first_winner(self.contenders)
        return phi * mean

    @functools.cached_property
    def _mu_phi_squared(self) -> float:
        """Without interference, Γ fixes the product μ·φ² and nothing else."""
        unit = self._terms(1, 1).rate("none", phi=1, sigma=growth_time(self.template, 1))
        return self.Gamma / unit

    def _mu_without_interference(self, first_effect: float) -> float:
        return self._mu_phi_squared * (self.template.effects.second_moment / first_effect) ** 2


def _verified_root(function: Callable[[float], float], low: float, high: float) -> float | None:
    """The root, or None if the sign changes at a discontinuity, as it can near N·φ = 1."""
    root = _root(function, low, high)
    return root if abs(function(root)) < 1e-6 else None


def _root(function: Callable[[float], float], low: float, high: float) -> float:
    """The root between two positive bounds, sought on a logarithmic scale."""
    from scipy.optimize import brentq

    if low == high:
        return low

    def between(share: float) -> float:
        return math.pow(low, 1 - share) * math.pow(high, share)  # Exact at both ends.

    return between(brentq(lambda share: function(between(share)), 0, 1, xtol=1e-12))
