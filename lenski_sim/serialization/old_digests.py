"""The digest that release 1.1 stored of users' code, so that its directories can still be checked.

This must never change. It misses the values in installed packages, which `digests` covers.
"""

import contextlib
import dis
import enum
import functools
import hashlib
import importlib
import inspect
import itertools
import random
import re
import types
from collections.abc import Iterable, Iterator
from typing import Any

import attrs
import numpy as np

from lenski_sim.serialization.packages import is_installed

_LOADS = re.compile("LOAD_(GLOBAL|NAME|DEREF|FAST)")
_SIMPLE = (type(None), bool, int, float, complex, str)


class OldDigests:
    def __init__(self) -> None:
        self._known: dict[int, tuple[object, str]] = {}

    def of(self, value: Any) -> str:
        try:
            return self._of(value)
        except RecursionError:  # It stored a random digest, which nothing can match.
            return ""

    def _of(self, value: Any) -> str:
        if type(value) in _SIMPLE:
            return repr(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, "itself"
            content = value if type(value) is bytes else self._joined(value).encode()
            self._known[id(value)] = value, hashlib.sha256(content).hexdigest()[:16]
        return self._known[id(value)][1]

    def _joined(self, value: Any) -> str:
        if type(value) in (set, frozenset):
            return ",".join(sorted(map(self._of, value)))
        return ",".join([self._of(part) for part in self._parts(value)])

    def _parts(self, value: Any) -> Iterable[Any]:
        kind = type(value)
        if kind in (tuple, list):
            return list(value)
        if kind in (dict, types.MappingProxyType):
            return list(value.items())
        if inspect.isfunction(value):
            return self._parts_of_function(value)
        if isinstance(value, enum.Enum):  # Its class caches every combination of flags.
            return kind.__qualname__, value.value
        if inspect.iscode(value):
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        if inspect.ismodule(value):
            return [value.__name__] if is_installed(value.__name__) else _members(value)
        if inspect.isclass(value):
            own = [] if is_installed(value.__module__) else [value.__bases__, *_members(value)]
            return value.__qualname__, *own
        if inspect.ismethod(value):
            return value.__func__, value.__self__
        if kind is property:
            return value.fget, value.fset
        if inspect.getattr_static(value, "__wrapped__", None) and is_installed(kind.__module__):
            return kind, value.__wrapped__
        if attrs.has(kind) and is_installed(kind.__module__):
            # A field that a later release adds must not count as a change.
            values = ((field, getattr(value, field.name)) for field in attrs.fields(kind))
            return kind, *((f.name, x) for f, x in values if self._of(x) != self._of(f.default))
        return _as_pickled(value)

    def _parts_of_function(self, function: types.FunctionType) -> Iterator[Any]:
        reached, cells = {}, function.__closure__ or ()
        for name, cell in zip(function.__code__.co_freevars, cells, strict=True):
            with contextlib.suppress(ValueError):  # Not yet assigned.
                reached[name] = cell.cell_contents
        if is_installed(function.__globals__.get("__name__")):
            yield from (function.__qualname__, *filter(inspect.isfunction, reached.values()))
            return
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        yield vars(function)
        codes, used_whole = [function.__code__], set()
        for code in codes:
            codes += filter(inspect.iscode, code.co_consts)
        names = tuple(sorted({name for code in codes for name in code.co_names}))
        steps = (step for code in codes for step in dis.get_instructions(code))
        for step, after in itertools.pairwise(s for s in steps if s.opname != "EXTENDED_ARG"):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                reached[step.argval] = function.__globals__.get(step.argval)
            elif step.opname == "IMPORT_NAME" and (module := _own_module(step.argval, function)):
                reached[step.argval] = module
            if _LOADS.match(step.opname) and after.opname not in ("LOAD_ATTR", "LOAD_METHOD"):
                used_whole.add(step.argval)
        for name, value in reached.items():
            yield value if name in used_whole else _used(value, names)


def _own_module(name: str, importer: types.FunctionType) -> types.ModuleType | None:
    package = importer.__globals__.get("__package__")
    for full_name in (name, f"{package}.{name}".rstrip(".")):  # The import may be relative.
        with contextlib.suppress(Exception):
            module = importlib.import_module(full_name)
            return None if is_installed(full_name) else module
    return None


def _used(value: Any, names: tuple[str, ...], within: tuple[Any, ...] = ()) -> Any:
    """Of a user's module, only the members that a function names."""
    if not inspect.ismodule(value) or is_installed(value.__name__) or value in within:
        return value
    members = vars(value)
    return {
        name: _used(members[name], names, (*within, value)) for name in names if name in members
    }


def _members(owner: Any) -> list[tuple[str, Any]]:
    """Python's own bookkeeping in a class or a module comes and goes."""
    return [
        (name, member)
        for name, member in vars(owner).items()
        if not name.startswith("__") or inspect.isfunction(member)
    ]


def _as_pickled(value: Any) -> list[Any]:
    # Each process seeds the global generators afresh, and every SciPy distribution holds one.
    if all(
        value is not getattr(draw, "__self__", None) for draw in (np.random.random, random.random)
    ):
        with contextlib.suppress(Exception):
            return [_without_caches(part, type(value)) for part in value.__reduce_ex__(4)]
    return [type(value)]


def _without_caches(part: Any, kind: type) -> Any:
    """A part of what pickle would store, without the values of cached properties."""
    if part is None or type(part) is dict:
        return {
            key: item
            for key, item in (part or {}).items()
            if not isinstance(getattr(kind, str(key), None), functools.cached_property)
        }
    return list(part) if isinstance(part, Iterator) else part
