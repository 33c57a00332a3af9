"""The placeholder for a user's code, which stored settings name but never hold."""

from typing import Any, NoReturn

import attrs

from lenski_sim.errors import InputError


@attrs.frozen
class UserCode:
    """Names a function or object, with a fingerprint that tells whether it has changed."""

    name: str
    digest: str
    #: Of an environment, the values that it was given, like ``{"environment_dose": 0.3}``. One
    #: that JSON cannot hold is a placeholder itself.
    parameters: dict[str, Any] = attrs.field(factory=dict, hash=False)

    def __call__(self, *_: Any) -> NoReturn:
        raise InputError(f"this needs your own code, {self.name}, which is not stored with a run")

    # It may stand for a strategy or a distribution, and then refuses in the same words.
    populate = isf = rvs = __call__
