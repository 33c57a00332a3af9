"""What a fingerprint may assume of the package that some code comes from."""

import re
import sys

_INSTALLED = re.compile(r"[/\\](site|dist)-packages[/\\]")

#: Beside Python's own, the packages whose code a stored fingerprint takes by name.
_LIBRARIES = frozenset(
    "attr attrs lenski_sim matplotlib numba numpy pandas scipy simpy structlog tqdm".split()  # noqa: SIM905
)
#: The parts of Python that bring in no value from outside the process.
_SELF_CONTAINED = frozenset(
    """abc array bisect builtins cmath collections contextlib copy copyreg dataclasses decimal enum
    fractions functools heapq itertools json logging math numbers operator random re statistics
    string thread threading types typing warnings weakref""".split()  # noqa: SIM905
)
#: Functions and methods of any package that do bring in such values.
_READERS = re.compile(
    r"open|input|eval|exec|globals|__import__|fromfile|fromregex|genfromtxt|\w*memmap"
    r"|DataSource|ExcelFile|HDFStore|io|read(_\w+|lines?)?|load(_\w+|txt|mat)?"
)


def package_of(module: object) -> str:
    return str(module).partition(".")[0]


def is_known_library(module: object) -> bool:
    """Whether the module of this name is part of Python, or of a library that we build on."""
    package = package_of(module)
    return package in _LIBRARIES or (package in sys.stdlib_module_names and package != "__main__")


def is_installed(module: object) -> bool:
    """Whether the module of this name is installed, and so not the user's work in progress."""
    loaded = sys.modules.get(package := package_of(module))
    place = getattr(loaded, "__file__", None) or str(getattr(loaded, "__path__", ""))
    return is_known_library(package) or (bool(_INSTALLED.search(place)) and package != "__main__")


def may_read_outside(module: object) -> bool:
    """Whether this known library may give its caller a file, a clock or the like."""
    package = package_of(module)
    return package not in _LIBRARIES and package.lstrip("_") not in _SELF_CONTAINED


def is_reader(name: str) -> bool:
    return bool(_READERS.fullmatch(name))
