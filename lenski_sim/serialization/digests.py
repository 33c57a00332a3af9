"""A digest of any Python value: of code, its bytecode and every value that it can reach."""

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
import threading
import types
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import attrs
import numpy as np

from lenski_sim.serialization import packages

#: A module's name, and the names of those of its members that some code uses.
ModuleUse: TypeAlias = tuple[str, tuple[str, ...]]

_LOADS = re.compile("LOAD_(GLOBAL|NAME|DEREF|FAST)")
#: Of one installed package. A lab's own stays below this, and a general library does not.
_MOST_FUNCTIONS = 100
_SIMPLE = (type(None), bool, int, float, complex, str)
_LOCKS = type(threading.Lock()), type(threading.RLock())


class LargePackage(Exception):
    """So much of an installed package is within reach that it cannot all be inspected."""

    def __init__(self, package: str) -> None:
        self.package = package


class Digests:
    """Gives the same text in every process, for the same code and values.

    :param is_library: says of a module's name whether its code counts by name alone. The values
        that such code has captured count in any case.
    """

    def __init__(self, is_library: Callable[[object], bool] = packages.is_installed) -> None:
        self._is_library = is_library
        self._functions = Counter[str]()
        #: What a worker would look up in its own copy of a user's module, even if functions are
        #: sent to it by value.
        self.imports: set[ModuleUse] = set()
        #: What it would also look up, if they are sent by name.
        self.definitions: set[ModuleUse] = set()
        #: The names of whatever was met that may depend on something that no digest covers.
        self.unseen: set[str] = set()
        # Each object is kept beside its digest, so that its id is not given to another.
        self._known: dict[int, tuple[object, str]] = {}

    def of(self, value: Any) -> str:
        try:
            return self._of(value)
        except RecursionError:
            # A value too deep to inspect gets a unique digest, so it never matches another.
            return secrets.token_hex(8)

    def of_import(self, module: str, names: tuple[str, ...]) -> str:
        return self.of(self._used(importlib.import_module(module), names))

    def _of(self, value: Any) -> str:
        if type(value) in _SIMPLE:
            return repr(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, "itself"  # For a value that refers to itself.
            content = value if type(value) is bytes else self._joined(value).encode()
            self._known[id(value)] = value, hashlib.sha256(content).hexdigest()[:16]
        return self._known[id(value)][1]

    def _joined(self, value: Any) -> str:
        kind = type(value)
        if kind in (set, frozenset):
            digests = sorted(map(self._of, value))
        else:
            digests = [self._of(part) for part in self._parts(value)]
        return ",".join([kind.__name__, *digests])

    def _parts(self, value: Any) -> Iterable[Any]:
        kind = type(value)
        if kind in (tuple, list):
            return list(value)
        if kind in (dict, types.MappingProxyType):
            return list(value.items())
        if inspect.isfunction(value) or inspect.isclass(value):
            self.definitions.update(self._own_definition(value))
        if name := self._name_in_library(value):
            return [name]
        if inspect.isfunction(value):
            return self._parts_of_function(value)
        if isinstance(value, enum.Enum):  # Its class caches every combination of flags.
            return kind.__qualname__, value.name, value.value
        if inspect.iscode(value):
            code = value.co_code, value.co_exceptiontable
            return *code, value.co_consts, value.co_names, value.co_varnames
        if inspect.ismodule(value):
            return _members(value)
        if inspect.isclass(value):
            return value.__qualname__, type(value), value.__bases__, *_members(value)
        if inspect.ismethod(value):
            return value.__func__, value.__self__
        if kind is property:
            return value.fget, value.fset
        if kind is functools.cached_property:
            # What an object has cached is left out, and the user may have assigned it.
            self.unseen.add(f"the cached property {value.attrname}")
        if kind in (functools.cached_property, functools.partialmethod):
            return value.func, getattr(value, "args", ()), getattr(value, "keywords", {})
        if inspect.ismemberdescriptor(value) or inspect.isgetsetdescriptor(value):
            return [value.__name__]
        if self._is_library(kind.__module__):
            if wrapped := getattr(value, "__dict__", {}).get("__wrapped__"):
                self.imports.update(self._own_definition(value))
                return kind, wrapped  # Such as a cached or a compiled function.
            if kind in (staticmethod, classmethod):
                return [value.__func__]
            if attrs.has(kind):
                return kind, *self._fields_that_differ(value)
        return self._as_pickled(value)

    def _name_in_library(self, value: Any) -> str | None:
        """The name of a library's module, class or function, if that says all about it."""
        if inspect.ismodule(value):
            module, name = value.__name__, ""
        elif callable(value):
            module, name = (getattr(value, key, None) for key in ("__module__", "__qualname__"))  # type: ignore[assignment]
        else:
            return None
        if not (isinstance(name, str) and self._is_library(module)):
            return None
        found: Any = sys.modules.get(module)
        for part in name.split(".") if name else ():
            found = getattr(found, part, None)
        # Python's built-in types are not all found by their names. Anything else that is not was
        # made by a call, and so may have captured values.
        if found is not value and not (inspect.isclass(value) and module == "builtins"):
            return None
        if packages.is_reader(name):
            self.unseen.add(name)
        elif packages.may_read_outside(module):
            self.unseen.add(packages.package_of(module))
        return f"{packages.package_of(module)}.{name}" if name else module

    def _fields_that_differ(self, value: Any) -> Iterator[tuple[str, Any]]:
        """Defaults are left out, so that a field that a later release adds is not a change."""
        for field in attrs.fields(type(value)):
            if self._of(own := getattr(value, field.name)) != self._of(field.default):
                yield field.name, own

    def _parts_of_function(self, function: types.FunctionType) -> Iterator[Any]:
        reached, cells = {}, function.__closure__ or ()
        for name, cell in zip(function.__code__.co_freevars, cells, strict=True):
            with contextlib.suppress(ValueError):  # The variable is not yet assigned.
                reached[name] = cell.cell_contents
        yield from (function.__defaults__, function.__kwdefaults__)
        if self._is_library(function.__globals__.get("__name__")):
            yield from (function.__code__.co_qualname, reached)
            return
        package = packages.package_of(function.__globals__.get("__name__"))
        self._functions[package] += 1
        if self._functions[package] > _MOST_FUNCTIONS and packages.is_installed(package):
            raise LargePackage(package)
        yield from (function.__code__, vars(function))
        codes, used_whole = [function.__code__], set()
        for code in codes:
            codes += filter(inspect.iscode, code.co_consts)
        names = tuple(sorted({name for code in codes for name in code.co_names}))
        self.unseen.update(filter(packages.is_reader, names))
        steps = (step for code in codes for step in dis.get_instructions(code))
        for step, after in itertools.pairwise(s for s in steps if s.opname != "EXTENDED_ARG"):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                reached[step.argval] = function.__globals__.get(step.argval)
            elif step.opname == "IMPORT_NAME":
                for module in self._imported(step.argval, function):
                    self.imports.add((module.__name__, names))
                    reached[module.__name__] = module
            if _LOADS.match(step.opname) and after.opname not in ("LOAD_ATTR", "LOAD_METHOD"):
                used_whole.add(step.argval)
        for name, value in reached.items():
            yield value if name in used_whole else self._used(value, names)

    def _imported(self, name: str, importer: types.FunctionType) -> list[types.ModuleType]:
        """The modules other than libraries that an import statement within a function may mean."""
        home, found = importer.__globals__.get("__package__"), []
        # The import may be relative, which the instruction itself does not say.
        for full_name in filter(None, [name, home and f"{home}.{name}".rstrip(".")]):
            if packages.is_known_library(full_name):
                if packages.may_read_outside(full_name):
                    self.unseen.add(full_name)
            elif packages.is_installed(home) and packages.package_of(full_name) != (
                packages.package_of(home)
            ):
                # Loading an installed package's optional dependencies could have side effects.
                self.unseen.add(full_name)
            else:
                with contextlib.suppress(Exception):
                    found.append(importlib.import_module(full_name))
        return [module for module in found if not self._is_library(module.__name__)]

    def _own_definition(self, definition: Any) -> list[ModuleUse]:
        """Where a user's function or class can be imported from, if anywhere."""
        module, name = (str(getattr(definition, k, "<")) for k in ("__module__", "__qualname__"))
        is_importable = "<" not in name and module in sys.modules and module != "__main__"
        is_own = is_importable and not self._is_library(module)
        return [(module, (name.partition(".")[0],))] if is_own else []

    def _used(self, value: Any, names: tuple[str, ...], within: tuple[Any, ...] = ()) -> Any:
        """Of a user's module, only the members that a function names."""
        if not inspect.ismodule(value) or self._is_library(value.__name__) or value in within:
            return value
        members, within = vars(value), (*within, value)
        return {name: self._used(members[name], names, within) for name in names if name in members}

    def _as_pickled(self, value: Any) -> list[Any]:
        kind = type(value)
        # Each process seeds the global generators afresh, and every SciPy distribution holds one.
        generators = (getattr(draw, "__self__", None) for draw in (np.random.random, random.random))
        if kind in _LOCKS or any(value is generator for generator in generators):
            return []
        try:
            recipe = value.__reduce_ex__(4)
            if isinstance(recipe, str):  # The name of a global.
                if not self._is_library(getattr(value, "__module__", kind.__module__)):
                    self.unseen.add(recipe)
                return [recipe]
            return [_without_caches(part, kind) for part in recipe]
        except RecursionError:
            raise
        except Exception:
            self.unseen.add(kind.__name__)
            return []


def _members(owner: Any) -> list[tuple[str, Any]]:
    """Those of a class or a module, without Python's own bookkeeping, which comes and goes."""
    return [
        (name, member)
        for name, member in vars(owner).items()
        if not name.startswith(("__", "_abc_")) or inspect.isfunction(member)
    ]


def _without_caches(part: Any, kind: type) -> Any:
    """A part of what pickle would store, without the values of cached properties."""
    if part is None or type(part) is dict:
        return {
            key: item
            for key, item in (part or {}).items()
            if not isinstance(getattr(kind, str(key), None), functools.cached_property)
        }
    return list(part) if isinstance(part, Iterator) else part
