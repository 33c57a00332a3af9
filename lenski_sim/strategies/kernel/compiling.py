"""How the kernel is compiled and cached, and how it calls back into Python."""

import multiprocessing
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import cgutils, event, options, types
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime, passing an array costs no atomic reference count. The option is private.
_CAN_OMIT_RUNTIME = hasattr(getattr(options, "DefaultOptions", None), "_nrt")
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
if _CAN_OMIT_RUNTIME:
    _OPTIONS["_nrt"] = False
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, numba.njit(function, fastmath={"contract"}, **_INTERNAL))


def outlined(function: Function) -> Function:
    """Like :func:`compiled`, for a large function with several callers, to compile sooner.

    Otherwise a function that an inlined one calls is inlined too.
    """
    return cast(
        Function, numba.njit(function, fastmath={"contract"}, forceinline=False, **_INTERNAL)
    )


def inlined(function: Function) -> Function:
    """Compile a small function into each of its callers."""
    return cast(
        Function, numba.njit(function, fastmath={"contract"}, forceinline=True, **_INTERNAL)
    )


def reassociated(function: Function) -> Function:
    """Compile a loop over finite numbers whose sums may be reordered, so that it vectorises."""
    return cast(Function, numba.njit(function, fastmath=True, **_INTERNAL))


def entry_point(function: Function, *, purpose: str = "") -> Function:
    """Compile a function for Python to call, and cache it wherever Numba can write."""
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    keeping = _attach_cache(dispatcher, function)
    if purpose:
        message = f"lenski_sim: compiling the kernel for {purpose}, up to a minute. {keeping}"
        event.register("numba:compile", _Announcer(dispatcher, message))
    return cast(Function, dispatcher)


def announced(purpose: str) -> Callable[[Function], Function]:
    """Like :func:`entry_point`, for a function that takes long enough to compile to say so."""
    return lambda function: entry_point(function, purpose=purpose)


def _attach_cache(dispatcher: Any, function: Callable[..., Any]) -> str:
    """Give the dispatcher a cache if that is possible, and return a sentence that says so."""
    unsupported = f"It cannot be kept with Numba {numba.__version__}; try an earlier version."
    # Our cache does not start Numba's runtime, so it must not load code that needs the runtime.
    if not (_CAN_OMIT_RUNTIME and hasattr(dispatcher, "_cache")):
        return unsupported
    try:
        from lenski_sim.strategies.kernel.caching import KernelCache

        dispatcher._cache = KernelCache(function)  # noqa: SLF001
    except (RuntimeError, OSError):
        return "Set NUMBA_CACHE_DIR to a writable folder to keep it for later runs."
    except (ImportError, AttributeError, TypeError):
        return unsupported
    return "It is kept for later runs."


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says that compiling has begun. Numba fires this event only when the cache misses."""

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


@intrinsic  # type: ignore[untyped-decorator]
def as_indices(typing_context: Any, floats: Any) -> Any:
    """A row of scratch space as unsigned integers. ``view`` would load 5 MB more of Numba."""
    indices = floats.copy(dtype=types.uint64)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        old = context.make_array(floats)(context, builder, arguments[0])
        new = context.make_array(indices)(context, builder)
        data = builder.bitcast(old.data, new.data.type)
        context.populate_array(
            new,
            data=data,
            shape=old.shape,
            strides=old.strides,
            itemsize=old.itemsize,
            meminfo=None,
        )
        return new._getvalue()  # noqa: SLF001

    return indices(floats), generate
