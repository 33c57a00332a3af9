"""An environment: a user's function from the morning's flask to factors on its growth rates."""

import difflib
import math
from collections.abc import Callable, Collection
from typing import Any, NoReturn, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from lenski_sim.errors import InputError
from lenski_sim.model.effects import Floats


@attrs.frozen(eq=False)
class Flask:
    """What an environment sees each morning. Each array has an element for each living class.

    :param day: the number of transfers so far.
    :param cells: the class's founders.
    :param rate: its growth rate, before any factor.
    :param marker: its neutral label.
    """

    day: int
    replicate: int
    cells: Floats
    rate: Floats
    marker: NDArray[np.integer]
    #: From a name to each class's gain, which is NaN where it has no such mutation.
    _trace: Callable[[str], Floats] = attrs.field(repr=False)

    def carries(self, name: str) -> NDArray[np.bool_]:
        """Whether each class has this gene, or any mutation from the source of this name."""
        return np.asarray(~np.isnan(self._trace(name)))

    def gain(self, name: str) -> Floats:
        """What this gene, or all mutations from the source of this name, added to each rate."""
        gains = self._trace(name)
        gains[np.isnan(gains)] = 0.0
        return gains


Environment: TypeAlias = Callable[[Flask], ArrayLike]


def as_environment(value: Any) -> Environment | None:
    if value is None or (callable(value) and not isinstance(value, type)):
        return value
    raise InputError(
        "environment must be a function that takes the flask and returns a factor on each growth "
        f"rate, not {value!r}"
    )


def checked_factors(environment: Environment, flask: Flask) -> tuple[Floats, float]:
    """Call the environment, and return its factors, checked, and the largest of them."""
    count = len(flask.cells)
    try:
        answer = environment(flask)
    except Exception as error:
        error.add_note(f"This happened in the environment, on day {flask.day}.")
        raise
    try:
        factors = np.asarray(answer)
    except ValueError:  # Rows of unequal length.
        factors = np.asarray(None)
    if factors.dtype.kind not in "biuf":
        _refuse(flask, f"{answer!r:.60}", "numbers")
    if factors.shape not in ((), (count,)):
        wanted = f"one number, or one for each of the {count:,} classes"
        _refuse(flask, f"an array of shape {factors.shape}", wanted)
    # On short arrays `argmax` is several times as quick as `max`, and it finds a NaN too.
    least, largest = factors.item(factors.argmin()), factors.item(factors.argmax())
    if not (least >= 0 and largest < math.inf):
        wrong = factors[~((factors >= 0) & (factors < math.inf))][0]
        _refuse(flask, f"the factor {wrong:g}", "finite factors of at least 0")
    return factors, largest


def unknown_name(name: object, known: Collection[str]) -> InputError:
    likely = difflib.get_close_matches(str(name), known) or list(known)[:8]
    return InputError(
        f"there is no gene or source named {name!r}; "
        + (f"try {', '.join(likely)}, or " if likely else "")
        + f"add Gene({name!r}, rate=0) to the model's mutations"
    )


def _refuse(flask: Flask, answer: str, wanted: str) -> NoReturn:
    raise InputError(f"on day {flask.day} the environment returned {answer}; it must give {wanted}")
