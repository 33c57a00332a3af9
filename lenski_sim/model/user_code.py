"""The stand-in for a user's code in stored settings, which never hold code."""

import contextlib
import functools
import hashlib
import inspect
import sys
from collections.abc import Iterable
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
        return cls(name, hashlib.sha256(_identity(code, depth=5).encode()).hexdigest()[:16])

    def __call__(self, *_: Any) -> NoReturn:
        raise InputError(f"this needs your own code, {self.name}, which is not stored with a run")

    # So that it refuses in the same words as a strategy or a distribution.
    populate = isf = rvs = __call__


def _identity(value: Any, depth: int) -> str:
    """Text that stays the same between processes: source, and the values that it can see."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, str | bytes | int | float):
        return repr(value)
    if depth == 0:
        return ""
    if isinstance(value, set | frozenset):
        return ",".join(sorted(_identity(item, depth - 1) for item in value))
    return f"({','.join(_identity(part, depth - 1) for part in _parts(value))})"


def _parts(value: Any) -> Iterable[Any]:
    if isinstance(value, tuple | list):
        return value
    if isinstance(value, dict):
        return [item for pair in value.items() for item in pair]
    if isinstance(value, functools.partial):
        return value.func, *value.args, value.keywords
    if inspect.ismethod(value):
        return value.__func__, value.__self__
    if inspect.ismodule(value):
        return [value.__name__]
    if inspect.isfunction(value) or inspect.isclass(value):
        return [value.__qualname__] if _is_library(value) else _parts_of_definition(value)
    if attrs.has(kind := type(value)):
        changed = [f.name for f in attrs.fields(kind) if getattr(value, f.name) is not f.default]
        return kind, *(part for name in changed for part in (name, getattr(value, name)))
    if _is_library(kind) and " at 0x" not in (text := repr(value)):
        return [text]
    public = getattr(value, "__dict__", {}).items()
    return kind, *(item for name, item in public if not (_is_library(kind) and name[0] == "_"))


def _parts_of_definition(definition: Any) -> list[Any]:
    try:
        source = inspect.getsource(definition)
    except (OSError, TypeError):
        source = ""
    if inspect.isclass(definition):
        return [source, *filter(inspect.isfunction, vars(definition).values())]
    parts = [source, definition.__defaults__, definition.__kwdefaults__]
    codes = [definition.__code__]
    for code in codes:
        codes += filter(inspect.iscode, code.co_consts)
        parts += [constant for constant in code.co_consts if not inspect.iscode(constant)]
        parts += [definition.__globals__.get(name, name) for name in code.co_names]
        parts += [] if source else [code.co_code]
    for cell in definition.__closure__ or ():
        with contextlib.suppress(ValueError):  # Not yet assigned.
            parts.append(cell.cell_contents)
    return parts


def _is_library(definition: Any) -> bool:
    """A library's insides change with its version, which the manifest records apart."""
    package = str(definition.__module__).partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    is_installed = "-packages" in file and package != "__main__"
    return is_installed or package in (*sys.stdlib_module_names, "lenski_sim")
