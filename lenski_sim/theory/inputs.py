"""Checks of the theory's inputs: arrays of numbers, and whether the formulas support a model."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from lenski_sim.errors import InputError
from lenski_sim.model import Epistasis, Floats, Model, Multiplicative, VolumeTransfer
from lenski_sim.model.model import check_model
from lenski_sim.validation import number


class UnsupportedModel(InputError):
    """The theory has no formula for this model. It is raised with the reason alone."""

    @property
    def reason(self) -> str:
        return str(self.args[0])

    def __str__(self) -> str:
        return f"{self.reason}; simulate this model instead"


def nonnegative_array(name: str, values: ArrayLike) -> Floats:
    """Return ``values`` as an array of finite floats, none of them negative."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} must be a number or a rectangular array of numbers") from error
    if array.dtype.kind not in "iuf":
        checked = [number(name, value, least=0) for value in array.ravel().tolist()]
        return np.reshape(checked, array.shape)
    for value in array[~(np.isfinite(array) & (array >= 0))].tolist():
        number(name, value, least=0)
    return array.astype(float)


def require_supported(model: Model) -> None:
    """Refuse a model with a part that the formulas would have to ignore."""
    check_model(model)
    unsupported = {
        "mutations during growth": any(source.rate > 0 for source in model.mutations),
        "Multiplicative epistasis": isinstance(model.epistasis, Multiplicative),
        "an environment": model.environment is not None,
        "a VolumeTransfer": isinstance(model.transfer, VolumeTransfer),
        "a start with other growth or mutation rates than the ancestor's": any(
            genotype.rate != 1 or genotype.mutator != 1 for genotype in model.start.genotypes
        ),
    }
    if parts := [part for part, present in unsupported.items() if present]:
        raise UnsupportedModel(f"the theory does not cover {' or '.join(parts)}")


def additive_eta(epistasis: Epistasis) -> Callable[[float], float]:
    """Return the epistasis as the function η that scales additive effects, or refuse it."""
    if isinstance(epistasis, Multiplicative):
        raise InputError(
            "the theory does not cover Multiplicative epistasis; "
            "the additive counterpart of Multiplicative(g) is PowerLaw(q=g - 1)"
        )
    return epistasis
