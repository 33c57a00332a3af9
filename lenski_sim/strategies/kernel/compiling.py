"""How the kernel is compiled and cached, and how it calls back into Python."""

import hashlib
import multiprocessing
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import cgutils, event, types
from numba.extending import intrinsic

from lenski_sim.strategies.kernel.caching import ForgivingCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime, passing an array costs no atomic reference count.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True}

#: Numba's cache notices changes to an entry point's own file and closure only, so each entry
#: point closes over this digest of all the kernel's files.
SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, numba.njit(function, fastmath={"contract"}, **_INTERNAL))


def inlined(function: Function) -> Function:
    """Compile a small function into each of its callers."""
    return cast(
        Function, numba.njit(function, fastmath={"contract"}, forceinline=True, **_INTERNAL)
    )


def summing(function: Function) -> Function:
    """Compile a loop over finite numbers whose sums may be reordered, so that it vectorises."""
    return cast(Function, numba.njit(function, fastmath=True, **_INTERNAL))


def entry_point(function: Function, *, announced_as: str = "") -> Function:
    """Compile a function for Python to call, and cache it wherever Numba can write."""
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    try:
        dispatcher._cache = ForgivingCache(function)  # noqa: SLF001
        keeping = "It is kept for later runs."
    except (RuntimeError, OSError):
        keeping = "Set NUMBA_CACHE_DIR to a writable folder to keep it for later runs."
    if announced_as:
        message = f"lenski_sim: compiling the kernel for {announced_as}, up to a minute. {keeping}"
        event.register("numba:compile", _Announcer(dispatcher, message))
    return cast(Function, dispatcher)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the wait. Numba fires this event only when its cache has no answer."""

    def __init__(self, dispatcher: Any, message: str) -> None:
        self._dispatcher, self._message = dispatcher, message

    def on_start(self, compilation: Any) -> None:
        in_worker = multiprocessing.parent_process() is not None
        if compilation.data["dispatcher"] is self._dispatcher and not in_worker:
            print(self._message, file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


@intrinsic  # type: ignore[untyped-decorator]
def call_python(typing_context: Any, address: Any, argument: Any) -> Any:
    """Call the Python function whose ``id`` is ``address``, from a float to a float.

    Unlike a ctypes callback, this passes on exceptions, Ctrl-C among them.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        gil = python.gil_ensure()
        boxed = python.float_from_double(arguments[1])
        function = builder.inttoptr(arguments[0], python.pyobj)
        answer = python.call_function_objargs(function, [boxed])
        python.decref(boxed)
        with builder.if_then(cgutils.is_null(builder, answer), likely=False):
            python.gil_release(gil)
            context.call_conv.return_exc(builder)
        result = python.float_as_double(answer)
        python.decref(answer)
        python.gil_release(gil)
        return result

    return types.float64(types.int64, types.float64), generate


@intrinsic  # type: ignore[untyped-decorator]
def float_from_bits(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def bits_of_float(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.int64))

    return types.int64(types.float64), generate
