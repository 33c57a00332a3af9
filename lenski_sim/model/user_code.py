"""The stand-in for a user's code in stored settings, which never hold code."""

import functools
import hashlib
import inspect
from typing import Any, NoReturn

import attrs
import numpy as np

from lenski_sim.errors import InputError


@attrs.frozen
class UserCode:
    """Names a function or object, with a digest that tells whether it has changed."""

    name: str
    digest: str

    @classmethod
    def describing(cls, code: Any) -> "UserCode":
        named = code.func if isinstance(code, functools.partial) else code
        name = getattr(named, "__qualname__", type(named).__qualname__)
        return cls(name, hashlib.sha256(_identity(code, depth=4).encode()).hexdigest()[:16])

    def __call__(self, *_: Any) -> NoReturn:
        raise InputError(f"this needs your own code, {self.name}, which is not stored with a run")

    # So that it refuses in the same words as a strategy or a distribution.
    populate = isf = rvs = __call__


def _identity(value: Any, depth: int) -> str:
    """Text that stays the same between processes: source, and the plain values it can see."""
    if value is None or isinstance(value, str | int | float | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray):
        return repr(value.tolist())
    if depth == 0:
        return ""
    if isinstance(value, tuple):
        return ",".join(_identity(item, depth - 1) for item in value)
    if isinstance(value, functools.partial):
        parts = (value.func, *value.args, *value.keywords.values())
    elif inspect.ismethod(value):
        parts = (value.__func__, value.__self__)
    elif inspect.isfunction(value):
        code = value.__code__
        seen = [value.__globals__.get(name) for name in code.co_names]
        seen += [cell.cell_contents for cell in value.__closure__ or ()]
        defaults = (*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values())
        parts = (_source(value), *code.co_consts, *defaults, *seen)
    elif inspect.isclass(value):
        parts = (value.__qualname__, _source(value))
    elif inspect.ismodule(value):
        return value.__name__
    elif attrs.has(type(value)):
        parts = (type(value), *attrs.astuple(value, recurse=False))
    else:
        # Lists and dicts are left out: scripts use them to collect results.
        parts = (type(value), *getattr(value, "__dict__", {}).values())
    return _identity(parts, depth)


def _source(code: Any) -> str:
    try:
        return inspect.getsource(code)
    except (OSError, TypeError):
        return ""
