"""How the cells that start the next day are chosen, and when."""

from typing import TypeAlias

import attrs

from lenski_sim.model import hints
from lenski_sim.validation import number_field


class _Timed:
    __slots__ = ()
    after: float | None

    def __attrs_post_init__(self) -> None:
        hints.check_transfer_time(self.after)


@attrs.frozen(kw_only=True)
class ExactTransfer(_Timed):
    """Exactly N cells found the next day, drawn without replacement.

    The transfer comes when the flask holds γN cells or, if ``after`` is given, after that time.
    The ancestor grows at rate 1, so it fills the flask in ``after=log(γ)``.
    """

    after: float | None = number_field(None, above=0)


@attrs.frozen(kw_only=True)
class BinomialTransfer(_Timed):
    """Each cell is carried over independently, N on average. ``after`` is as in ExactTransfer."""

    after: float | None = number_field(None, above=0)


@attrs.frozen(kw_only=True)
class VolumeTransfer(_Timed):
    """A share 1/γ of whatever has grown is carried over, so a population can dwindle and die.

    Growth stops at the time ``after``, or sooner if the flask holds γN cells. With
    ``after=log(γ)``, cells of rate 1 just keep their number. For hours, see :func:`protocol`.
    """

    after: float = number_field(above=0)


Transfer: TypeAlias = ExactTransfer | BinomialTransfer | VolumeTransfer
