"""Fingerprints of users' code, by which stored results are told from those of other code.

The rule is that code never passes for the same in silence unless all of it was seen. A fingerprint
covers the bytecode and every value that it can reach, in installed packages too. It also records
what it could not see, such as files or a large package, so that the user can be told.
"""

import functools
import numbers
import sys
from typing import Any, NamedTuple

from lenski_sim.model.environment import Environment
from lenski_sim.model.parameters import OF_ENVIRONMENT, unbound
from lenski_sim.model.user_code import UserCode
from lenski_sim.serialization.digests import Digests, LargePackage
from lenski_sim.serialization.old_digests import OldDigests
from lenski_sim.serialization.packages import is_known_library, package_of

#: Fingerprints of different methods cannot be compared. Bytecode changes with Python, and the
#: first number must rise whenever `Digests` would give another text for the same value.
_METHOD = f"2-py{sys.version_info.major}.{sys.version_info.minor}"


class Fingerprint(NamedTuple):
    """The parts of :attr:`UserCode.digest`, where they stand with colons between them."""

    method: str
    hash: str
    #: One thing that the code uses and that the hash does not cover, or nothing.
    unseen: str
    #: The hash that release 1.1 gives the same code. It stored nothing else.
    old_hash: str

    @classmethod
    def of(cls, code: UserCode) -> "Fingerprint":
        parts = code.digest.split(":")
        return cls(*parts) if len(parts) == len(cls._fields) else cls("", "", "", code.digest)


def describe(code: Any) -> UserCode:
    if isinstance(code, UserCode):
        return code
    named = code.func if isinstance(code, functools.partial) else code
    name = getattr(named, "__qualname__", type(named).__qualname__)
    return UserCode(name, ":".join(_fingerprint(code, frozenset())))


def _fingerprint(code: Any, large: frozenset[str]) -> Fingerprint:
    """The ``large`` packages count by name, and are recorded as unseen."""
    digests = Digests(lambda module: is_known_library(module) or package_of(module) in large)
    try:
        hash = digests.of(code)
    except LargePackage as found:
        return _fingerprint(code, large | {found.package})
    return Fingerprint(
        _METHOD, hash, min(digests.unseen | large, default=""), OldDigests().of(code)
    )


def describe_environment(environment: Environment) -> UserCode:
    """Its parameters are kept apart from its code, so that they can be given to it again."""
    function, given = unbound(environment)
    code = describe(function)
    if given:
        # Release 1.1 hashed the function and its parameters together.
        whole = Fingerprint.of(code)._replace(old_hash=OldDigests().of(environment))
        code = UserCode(code.name, ":".join(whole))
    else:
        given = {n.removeprefix(OF_ENVIRONMENT): value for n, value in code.parameters.items()}
    parameters = {
        OF_ENVIRONMENT + name: value if _survives_json(value) else describe(value)
        for name, value in sorted(given.items())
    }
    return UserCode(code.name, code.digest, parameters)


def _survives_json(value: Any) -> bool:
    if type(value) is list:
        return all(map(_survives_json, value))
    return isinstance(value, numbers.Integral | float | str | None)
