"""How fast a drug kills."""

import numpy as np
from numpy.typing import ArrayLike

from lenski_sim.errors import InputError
from lenski_sim.model.effects import Floats
from lenski_sim.validation import number


def drug_death_rate(
    concentration: ArrayLike,
    mic: ArrayLike,
    hill: float = 1.0,
    *,
    growth: ArrayLike = 1.0,
    fastest_decline: float = 1.0,
) -> Floats:
    """The ``death`` of :class:`Conditions` under a drug, by the curve of Regoes et al. (2004).

    It is 0 without the drug, and equals ``growth`` at the MIC, where the cells just keep their
    number. Any argument but ``hill`` and ``fastest_decline`` may have a value for each class.

    :param mic: the minimum inhibitory concentration, in the units of ``concentration``.
    :param hill: the Hill coefficient. The larger it is, the steeper the curve at the MIC.
    :param growth: the rate of division, ψmax. Give ``flask.rate`` if classes differ in that.
    :param fastest_decline: the net rate at which the highest doses shrink a population, −ψmin. Like
        ``growth`` it is in units of the ancestor's growth rate.
    """
    hill, decline = (
        number("hill", hill, above=0),
        number("fastest_decline", fastest_decline, above=0),
    )
    dose, mic, growth = (
        _checked("concentration", concentration, "finite and at least 0", 0, np.finfo(float).max),
        _checked("mic", mic, "above 0", np.finfo(float).tiny, np.inf),
        _checked("growth", growth, "finite and at least 0", 0, np.finfo(float).max),
    )
    with np.errstate(over="ignore"):
        effect = growth * np.minimum((dose / mic) ** hill, 1e100)
    return np.asarray((growth + decline) * effect / (effect + decline))[()]


def _checked(name: str, given: ArrayLike, wanted: str, least: float, most: float) -> Floats:
    values = np.asarray(given)
    if values.dtype.kind not in "iuf" or not ((values >= least) & (values <= most)).all():
        raise InputError(f"{name} must be {wanted}, not {given!r:.60}")
    return values
