"""The placeholder for a user's code, which stored settings name but never hold."""

from typing import Any, NoReturn

import attrs

from lenski_sim.errors import InputError


@attrs.frozen
class UserCode:
    """Names a function or object, with a digest that tells whether it has changed."""

    name: str
    digest: str

    def __call__(self, *_: Any) -> NoReturn:
        raise InputError(f"this needs your own code, {self.name}, which is not stored with a run")

    # It may stand for a strategy or a distribution, and then refuses in the same words.
    populate = isf = rvs = __call__
