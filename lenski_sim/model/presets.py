"""Named models of the long-term evolution experiment (LTEE)."""

from typing import Any

from lenski_sim.errors import InputError
from lenski_sim.model.effects import Exponential, Fixed
from lenski_sim.model.epistasis import Multiplicative, PowerLaw
from lenski_sim.model.growth import DeterministicGrowth
from lenski_sim.model.model import Model
from lenski_sim.model.mutations import Beneficial
from lenski_sim.model.transfer import BinomialTransfer

DEFAULT_PRESET = "ltee-exponential"

_PAPER = Model(founders=5_000_000, dilution=100, epistasis=PowerLaw(q=4.2))

PRESETS = {
    "ltee-exponential": _PAPER.replace(mu=0.73, phi=0.0375, effects=Exponential()),
    "ltee-fixed": _PAPER.replace(mu=0.242, phi=0.11, effects=Fixed()),
    "ltee-fixed-uncorrected": _PAPER.replace(mu=0.057, phi=0.11, effects=Fixed()),
    "ltee-wiser": _PAPER.replace(
        growth=DeterministicGrowth(),
        mutations=[Beneficial(rate=1.7e-6, mean_effect=0.012)],
        epistasis=Multiplicative(g=6),
        transfer=BinomialTransfer(),
        measure="mean",
    ),
}


def preset(name: str = DEFAULT_PRESET, **changes: Any) -> Model:
    """A named model, with any changes that :meth:`Model.replace` accepts.

    The names are ``ltee-exponential``, ``ltee-fixed``, ``ltee-fixed-uncorrected`` and
    ``ltee-wiser``.
    """
    if name not in PRESETS:
        raise InputError(f"there is no preset {name!r}; choose from {', '.join(PRESETS)}")
    return PRESETS[name].replace(**changes)


def has_ltee_protocol(model: Model) -> bool:
    """Whether the LTEE's measurements belong beside this model's runs."""
    return (model.founders, model.dilution) == (_PAPER.founders, _PAPER.dilution)
