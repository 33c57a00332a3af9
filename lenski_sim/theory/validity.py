"""Where the heuristics of interference stop describing the exact model."""

import numpy as np

from lenski_sim.model import Model
from lenski_sim.theory.contest import Contest
from lenski_sim.theory.drift import haldane_survival
from lenski_sim.theory.scope import require_covered

#: N·φ below which log(N·φ) is no longer large beside the constants that the dead time drops.
_LEAST_SELECTION = 10


def caveats(model: Model) -> tuple[str, ...]:
    """The assumptions of the heuristics that ``model`` breaks, a sentence for each."""
    require_covered(model)
    if model.mu == 0:
        return ()
    contest = Contest.of(model)
    found = []
    # A sweep adds up to 1/s days of the whole population, in which `supply` contenders arise.
    if contest.supply > 1:
        found.append(
            f"at mu = {model.mu:.3g}, a leader of mean effect gains {contest.supply:.3g} "
            "contenders of its own while it spreads; the heuristics let none build on another, "
            "so above 1 they underrate adaptation"
        )
    if (share := _share_past_haldane(model, contest)) > 0.5:
        found.append(
            f"{share:.0%} of Gamma comes from effects so large that Haldane's chance of "
            "surviving drift passes 1, so the predicted curve can be far off"
        )
    if contest.selection < _LEAST_SELECTION:
        found.append(
            f"founders × phi is {contest.selection:.3g}; below {_LEAST_SELECTION}, drift rivals "
            "selection and the dead time does not describe a sweep"
        )
    return tuple(found)


def _share_past_haldane(model: Model, contest: Contest) -> float:
    if contest.equal_effects:
        return float(haldane_survival(model) == 1)
    spared = np.exp(-contest.past_killers() - contest.future_killers())
    too_large = haldane_survival(model, contest.grid.x) == 1
    return contest.grid.mean_of_square_times(spared * too_large) / contest.gain("refined")
