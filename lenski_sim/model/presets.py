"""Ready models: those of the long-term evolution experiment (LTEE), and a paper's own."""

from typing import Any

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model.effects import EffectLaw, Exponential, Fixed
from lenski_sim.model.epistasis import Multiplicative, PowerLaw
from lenski_sim.model.growth import DeterministicGrowth
from lenski_sim.model.hints import PRESET_FOUNDERS, PRESET_MU
from lenski_sim.model.model import Model
from lenski_sim.model.transfer import BinomialTransfer
from lenski_sim.validation import number

DEFAULT_PRESET = "ltee-exponential"

_PAPER = Model(founders=PRESET_FOUNDERS, dilution=100, epistasis=PowerLaw(q=4.2))


def _of_paper(name: str, phi: float, effects: EffectLaw) -> dict[str, Model]:
    return {name: _PAPER.replace(mu=PRESET_MU[name], phi=phi, effects=effects)}


#: The model of Wiser, Ribeck and Lenski, which most papers assume, without its mutations.
_WISER = _PAPER.replace(
    growth=DeterministicGrowth(),
    epistasis=Multiplicative(g=6),
    transfer=BinomialTransfer(),
    measure="mean",
)
PRESETS = {
    **_of_paper("ltee-exponential", 0.0375, Exponential()),
    **_of_paper("ltee-fixed", 0.11, Fixed()),
    **_of_paper("ltee-fixed-uncorrected", 0.11, Fixed()),
    "ltee-wiser": _WISER.replace(beneficial_rate=1.7e-6, mean_effect=0.012),
}


def protocol(
    *,
    bottleneck: float | str,
    dilution: float | str,
    Ub: float = 0.0,
    s: float | None = None,
    effect: float | None = None,
    effects: Any = "exponential",
    Un: float = 0.0,
    g: float = 0.0,
    **changes: Any,
) -> Model:
    """The model of an experiment, from the numbers that papers give.

    It is the model that those papers assume, as in ``ltee-wiser``: deterministic growth, mutation
    during growth, a binomial transfer, and effects that multiply. :func:`infer` answers in the
    same units; for that, ``Ub`` and ``s`` may be left out.

    :param bottleneck: the cells that start each day; the model's ``founders``.
    :param dilution: of one transfer, like ``1024`` or ``"1:1024"``.
    :param Ub: the beneficial mutation rate, per genome and generation.
    :param s: the mean selection coefficient per generation: the slope of ln(mutant ÷ resident)
        against generations, as in yeast and barcode papers.
    :param effect: in place of ``s``, the mean relative gain in growth rate, W − 1. Papers on the
        LTEE call this s. It is ``s`` ÷ ln 2, so 44% larger.
    :param effects: the shape of the distribution of fitness effects (DFE), as for :class:`Model`.
    :param Un: the neutral mutation rate, per genome and generation.
    :param g: the strength of diminishing-returns epistasis; 6 in the LTEE.
    :param changes: any others that :meth:`Model.replace` accepts.
    """
    sizes = {"s": s, "effect": effect, "mean_effect": changes.get("mean_effect")}
    given = [argument(name) for name, size in sizes.items() if size is not None]
    if len(given) > 1:
        raise InputError(f"give {given[0]} or {given[1]}, not both: s is the effect × ln 2")
    if given and not number("Ub", Ub):
        raise InputError(f"{given[0]} has no effect without {argument('Ub')}")
    if s is not None:
        changes["s"] = s
    elif effect is not None:
        changes["mean_effect"] = number("effect", effect, least=0)
    if number("Un", Un):
        changes["Un"] = Un
    flask = {"bottleneck": bottleneck, "dilution": dilution}
    return _WISER.replace(**flask, Ub=Ub, effects=effects, g=g, **changes)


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
