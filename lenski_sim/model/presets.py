"""Ready models: those of the long-term evolution experiment (LTEE), and a paper's own."""

from typing import Any

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model.effects import EffectLaw, Exponential, Fixed
from lenski_sim.model.epistasis import Multiplicative, PowerLaw
from lenski_sim.model.fields import as_sources
from lenski_sim.model.growth import DeterministicGrowth
from lenski_sim.model.hints import PRESET_FOUNDERS, PRESET_MU
from lenski_sim.model.model import Model
from lenski_sim.model.mutations import Beneficial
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
    hours: float | None = None,
    doubling_time: float | None = None,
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
    :param hours: from one transfer to the next. A share 1 ÷ dilution of whatever has grown is then
        carried over, so a flask can dwindle. By default the transfer waits for a full flask.
    :param doubling_time: the ancestor's, in hours. ``hours`` and :attr:`Flask.hour` need it.
    :param changes: any others that :meth:`Model.replace` accepts. ``mutations`` are added to those
        of ``Ub`` and ``Un``.
    """
    if s is not None and effect is not None:
        raise InputError(
            f"give {argument('s')} or {argument('effect')}, not both: s is effect × ln 2"
        )
    own: dict[str, Any] = {"Ub": Ub, "effects": effects, "g": g}
    own |= {name: changes.pop(name) for name in ("growth", "mean_effect") if name in changes}
    if s is not None:
        own["s"] = s
    if effect is not None:
        own["mean_effect"] = number("effect", effect, least=0)
    if own.keys() & {"s", "mean_effect"} and not number("Ub", Ub):
        raise InputError(f"the size of mutations has no effect without {argument('Ub')}")
    if number("Un", Un):
        own["Un"] = Un
    if number("g", g) and "epistasis" in changes:
        raise InputError(f"{argument('g')} and {argument('epistasis')} set the same; give one")
    model = _WISER.replace(bottleneck=bottleneck, dilution=dilution, **own)
    if "mutations" in changes:
        added, kept = as_sources(changes["mutations"]), model.mutations
        if any(isinstance(one, Beneficial) for one in added):
            # An empty source beside the user's would leave open which one `Ub` and `s` mean.
            kept = tuple(one for one in kept if one.rate)
        changes["mutations"] = (*kept, *added)
    return model.replace(hours=hours, doubling_time=doubling_time, **changes)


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
