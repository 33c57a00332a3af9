"""A user's code, which stored settings name but never hold, and a digest that tells it apart.

The rule for the digest: code is its bytecode and every value that it can reach, as pickle sees
them. Installed libraries count by name, and so does whatever pickle cannot see into.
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
import secrets
import sys
import types
from collections.abc import Iterable, Iterator
from typing import Any

import attrs
import numpy as np

from lenski_sim.model.user_code import UserCode

_INSTALLED = re.compile(r"[/\\](site|dist)-packages[/\\]")
_LOADS = re.compile("LOAD_(GLOBAL|NAME|DEREF|FAST)")
_SIMPLE = (type(None), bool, int, float, complex, str)


def describe(code: Any) -> UserCode:
    named = code.func if isinstance(code, functools.partial) else code
    return UserCode(getattr(named, "__qualname__", type(named).__qualname__), Digests().of(code))


def is_library(module: object) -> bool:
    """Whether the module of this name is installed, and so not the user's work in progress."""
    package = str(module).partition(".")[0]
    loaded = sys.modules.get(package)
    place = getattr(loaded, "__file__", None) or str(getattr(loaded, "__path__", ""))
    is_installed = _INSTALLED.search(place) is not None or package in (
        *sys.stdlib_module_names,
        "lenski_sim",
    )
    return is_installed and package != "__main__"


class Digests:
    """Text that is the same in every process, for the same code and values."""

    def __init__(self) -> None:
        #: What a worker would look up in its own copy of a user's module, even if functions are
        #: sent by value: the module, and the names.
        self.imports: set[tuple[str, tuple[str, ...]]] = set()
        #: What it would look up too, if they are sent by name.
        self.definitions: set[tuple[str, tuple[str, ...]]] = set()
        self._known: dict[int, tuple[object, str]] = {}

    def of(self, value: Any) -> str:
        try:
            return self._of(value)
        except RecursionError:  # What cannot be seen whole is like nothing else.
            return secrets.token_hex(8)

    def _of(self, value: Any) -> str:
        if type(value) in _SIMPLE:
            return repr(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, "itself"
            content = value if type(value) is bytes else self._joined(value).encode()
            self._known[id(value)] = value, hashlib.sha256(content).hexdigest()[:16]
        return self._known[id(value)][1]

    def of_import(self, module: str, names: tuple[str, ...]) -> str:
        return self.of(_used(importlib.import_module(module), names))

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
        if inspect.isfunction(value) or inspect.isclass(value):
            self.definitions.update(_home(value))
        if inspect.isfunction(value):
            return self._parts_of_function(value)
        if isinstance(value, enum.Enum):  # Its class caches every combination of flags.
            return kind.__qualname__, value.value
        if inspect.iscode(value):
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        if inspect.ismodule(value):
            return [value.__name__] if is_library(value.__name__) else _members(value)
        if inspect.isclass(value):
            own = [] if is_library(value.__module__) else [value.__bases__, *_members(value)]
            return value.__qualname__, *own
        if inspect.ismethod(value):
            return value.__func__, value.__self__
        if kind is property:
            return value.fget, value.fset
        if inspect.getattr_static(value, "__wrapped__", None) and is_library(kind.__module__):
            self.imports.update(_home(value))
            return kind, value.__wrapped__
        if attrs.has(kind) and is_library(kind.__module__):
            # A field that a later release adds must not count as a change.
            values = ((field, getattr(value, field.name)) for field in attrs.fields(kind))
            return kind, *((f.name, x) for f, x in values if self._of(x) != self._of(f.default))
        return _as_pickled(value)

    def _parts_of_function(self, function: types.FunctionType) -> Iterator[Any]:
        reached, cells = {}, function.__closure__ or ()
        for name, cell in zip(function.__code__.co_freevars, cells, strict=True):
            with contextlib.suppress(ValueError):  # Not yet assigned.
                reached[name] = cell.cell_contents
        if is_library(function.__globals__.get("__name__")):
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
                self.imports.add((module.__name__, names))
                reached[step.argval] = module
            if _LOADS.match(step.opname) and after.opname not in ("LOAD_ATTR", "LOAD_METHOD"):
                used_whole.add(step.argval)
        for name, value in reached.items():
            yield value if name in used_whole else _used(value, names)


def _home(definition: Any) -> list[tuple[str, tuple[str, ...]]]:
    module, name = (str(getattr(definition, key, "<")) for key in ("__module__", "__qualname__"))
    has_one = "<" not in name and module in sys.modules.keys() - {"__main__"}
    return [(module, (name.partition(".")[0],))] if has_one and not is_library(module) else []


def _own_module(name: str, importer: types.FunctionType) -> types.ModuleType | None:
    package = importer.__globals__.get("__package__")
    for full_name in (name, f"{package}.{name}".rstrip(".")):  # The import may be relative.
        with contextlib.suppress(Exception):
            module = importlib.import_module(full_name)
            return None if is_library(full_name) else module
    return None


def _used(value: Any, names: tuple[str, ...], within: tuple[Any, ...] = ()) -> Any:
    """Of a user's module, only the members that a function names."""
    if not inspect.ismodule(value) or is_library(value.__name__) or value in within:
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
            return [_settled(part, type(value)) for part in value.__reduce_ex__(4)]
    return [type(value)]


def _settled(part: Any, kind: type) -> Any:
    """A part of pickle's recipe, without what an object has merely cached."""
    if part is None or type(part) is dict:
        return {
            key: item
            for key, item in (part or {}).items()
            if not isinstance(getattr(kind, str(key), None), functools.cached_property)
        }
    return list(part) if isinstance(part, Iterator) else part
