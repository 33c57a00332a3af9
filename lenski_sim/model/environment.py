"""An environment: a user's function from the morning's flask to that day's conditions."""

import difflib
import math
import sys
from collections.abc import Callable, Collection
from typing import Any, NoReturn, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from lenski_sim.errors import InputError
from lenski_sim.messages import argument
from lenski_sim.model.effects import Floats

#: A flask that waits to be full is taken never to fill if that would take longer than this.
LONGEST_WAIT = 1e4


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
    _doubling_time: float | None = attrs.field(default=None, repr=False)

    @property
    def hour(self) -> float:
        """One hour in the model's time. A lag of 2 h is ``2 * hour``; 3 an hour is ``3 / hour``."""
        if self._doubling_time is None:
            raise InputError(
                f"hours need the ancestor's {argument('doubling_time')}; give it to the model"
            )
        return one_hour(self._doubling_time)

    def carries(self, name: str) -> NDArray[np.bool_]:
        """Whether each class has this gene, or any mutation from the source of this name."""
        return np.asarray(~np.isnan(self._trace(name)))

    def gain(self, name: str) -> Floats:
        """What this gene, or all mutations from the source of this name, added to each rate.

        For a :class:`Trait`, it is what they added to that trait.
        """
        gains = self._trace(name)
        gains[np.isnan(gains)] = 0.0
        return gains


def one_hour(doubling_time: float) -> float:
    """The ancestor grows at rate 1, and so doubles in the time ln 2."""
    return math.log(2) / doubling_time


@attrs.frozen(kw_only=True, eq=False)
class Conditions:
    """What an environment may return. Each field is one number, or has one for each class.

    Rates and times are in units of the ancestor's growth rate; see :attr:`Flask.hour`.

    :param growth: a factor on the rate of division.
    :param death: the rate at which cells die once they are awake.
    :param lag: the time for which cells rest after the transfer. They neither divide nor die.
    :param yields: the cells that a full flask holds, relative to the usual γN.
    :param survival: the chance that a cell lives to the transfer, as through a pulse of a drug.
    """

    growth: ArrayLike = 1.0
    death: ArrayLike = 0.0
    lag: ArrayLike = 0.0
    yields: ArrayLike = 1.0
    survival: ArrayLike = 1.0


Environment: TypeAlias = Callable[[Flask], ArrayLike | Conditions]
#: The checked fields, of which plain factors are the first alone; and the largest factor.
Answer: TypeAlias = tuple[tuple[Any, ...], float]
USUAL_CONDITIONS: tuple[Any, ...] = attrs.astuple(Conditions())

_FINITE = sys.float_info.max
#: Each field's least and largest value, and those in words.
_LIMITS = {
    "factor": (0.0, _FINITE, "finite factors of at least 0"),
    "growth": (0.0, _FINITE, "finite factors of at least 0"),
    "death": (0.0, 1e12, "rates from 0 to 1e12"),
    "lag": (0.0, _FINITE, "finite times of at least 0"),
    "yields": (1e-12, 1e12, "factors above 0, from 1e-12 to 1e12"),
    "survival": (0.0, 1.0, "chances from 0 to 1"),
}


def as_environment(value: Any) -> Environment | None:
    if value is None or (callable(value) and not isinstance(value, type)):
        return value
    raise InputError(
        "environment must be a function that takes the flask and returns Conditions, or a "
        f"factor on each growth rate; not {value!r}"
    )


def ask(environment: Environment, flask: Flask) -> Answer:
    try:
        answer = environment(flask)
    except Exception as error:
        error.add_note(f"This happened in the environment, on day {flask.day}.")
        raise
    if not isinstance(answer, Conditions):
        factors, largest = _checked(flask, "factor", answer)
        return (factors,), largest
    growth, largest = _checked(flask, "growth", answer.growth)
    return (
        growth,
        _checked(flask, "death", answer.death)[0],
        _checked(flask, "lag", answer.lag)[0],
        _checked(flask, "yields", answer.yields)[0],
        _checked(flask, "survival", answer.survival)[0],
    ), largest


def _checked(flask: Flask, field: str, given: Any) -> tuple[Any, float]:
    """One number or an array with one for each class, and the largest value."""
    low, high, wanted = _LIMITS[field]
    if type(given) in (float, int) and low <= given <= high:
        return given, given
    try:
        values = np.asarray(given)
    except ValueError:  # Rows of unequal length.
        values = np.asarray(None)
    place = "" if field == "factor" else f" as {field}"
    if values.dtype.kind not in "biuf":
        _refuse(flask, f"{given!r:.60}{place}", "numbers")
    if values.shape not in ((), flask.cells.shape):
        wanted = f"one number, or one for each of the {len(flask.cells):,} classes"
        _refuse(flask, f"an array of shape {values.shape}{place}", wanted)
    # On short arrays `argmax` is several times as quick as `max`, and it finds a NaN too.
    least, largest = values.item(values.argmin()), values.item(values.argmax())
    if not (least >= low and largest <= high):
        wrong = largest if least >= low else least
        _refuse(flask, f"{wrong:g}{place}" if place else f"the factor {wrong:g}", wanted)
    return (values if values.ndim else largest), largest


def unknown_name(name: object, known: Collection[str]) -> InputError:
    likely = difflib.get_close_matches(str(name), known) or list(known)[:8]
    return InputError(
        f"there is no gene or source named {name!r}; "
        + (f"try {', '.join(likely)}, or " if likely else "")
        + f"add Gene({name!r}, rate=0) to the model's mutations"
    )


def _refuse(flask: Flask, answer: str, wanted: str) -> NoReturn:
    raise InputError(f"on day {flask.day} the environment returned {answer}; it must give {wanted}")
