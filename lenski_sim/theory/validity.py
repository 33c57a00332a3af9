"""Where the heuristics of interference stop describing the exact model."""

import numpy as np

from lenski_sim.model import Model
from lenski_sim.theory.drift import haldane_survival
from lenski_sim.theory.inputs import require_supported
from lenski_sim.theory.interference_terms import InterferenceTerms

#: The dead time's formula drops constants beside log(N·φ). Below this N·φ they matter.
_MIN_SCALED_EFFECT = 10


def caveats(model: Model) -> tuple[str, ...]:
    """The assumptions of the heuristics that ``model`` breaks, a sentence for each."""
    require_supported(model)
    if model.mu == 0:
        return ()
    terms = InterferenceTerms.of(model)
    found = []
    # While it spreads, a leader's lineage has as many cell-days as the whole population has in 1/s
    # days. So `supply` contenders arise within that lineage.
    if terms.supply > 1:
        found.append(
            f"at mu = {model.mu:.3g}, a leader of mean effect gains {terms.supply:.3g} "
            "contenders of its own while it spreads; the heuristics let none build on another, "
            "so above 1 they underrate adaptation"
        )
    if (share := _share_from_capped_survival(model, terms)) > 0.5:
        found.append(
            f"{share:.0%} of the first gain in fitness comes from mutations so large that the "
            "theory overrates their chance of escaping drift, so its curve can be far off"
        )
    if terms.scaled_effect < _MIN_SCALED_EFFECT:
        found.append(
            f"founders × phi is {terms.scaled_effect:.3g}; below {_MIN_SCALED_EFFECT}, drift "
            "rivals selection, and the theory misjudges how long a sweep takes"
        )
    return tuple(found)


def _share_from_capped_survival(model: Model, terms: InterferenceTerms) -> float:
    """The share of Γ from effects so large that Haldane's probability is capped at 1."""
    if terms.equal_effects:
        return float(haldane_survival(model) == 1)
    survives = np.exp(-terms.past_killers() - terms.future_killers())
    too_large = haldane_survival(model, terms.grid.x) == 1
    capped = terms.grid.mean_of_square_times(survives * too_large)
    return capped / terms.retained_second_moment("refined")
