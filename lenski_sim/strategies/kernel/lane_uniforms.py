"""Uniform numbers from four SFC64 generators side by side, in one vector register."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from lenski_sim.model import Floats
from lenski_sim.strategies.kernel.compiling import compiled, inlined
from lenski_sim.strategies.kernel.hashing import Key, derived
from lenski_sim.strategies.kernel.variates import Random, random_bits, uniform

_WIDTH = 4
#: Fewer numbers than this are not worth seeding the generators.
_LEAST = 24


@compiled
def fill_uniform(random: Random, numbers: Floats, draws_version: int) -> None:
    """Fill a contiguous array with uniform numbers on [0, 1)."""
    filled = 0
    if draws_version > 1 and len(numbers) >= _LEAST:
        filled = len(numbers) - len(numbers) % _WIDTH
        fill_from_key(random_bits(random), numbers[:filled])
    for j in range(filled, len(numbers)):
        numbers[j] = uniform(random)


@inlined
def fill_from_key(key: Key, numbers: Floats) -> None:
    """Like :func:`fill_uniform`, for a multiple of four numbers that are a function of the key."""
    a = derived(key, 0), derived(key, 1), derived(key, 2), derived(key, 3)
    b = derived(key, 4), derived(key, 5), derived(key, 6), derived(key, 7)
    c = derived(key, 8), derived(key, 9), derived(key, 10), derived(key, 11)
    _run_generators(numbers, len(numbers) // _WIDTH, a, b, c)


@intrinsic  # type: ignore[untyped-decorator]
def _run_generators(typing_context: Any, numbers: Any, rounds: Any, a: Any, b: Any, c: Any) -> Any:
    """The step of ``random_bits`` in LLVM's vector type, which Numba does not offer."""
    words, floats = ir.VectorType(ir.IntType(64), _WIDTH), ir.VectorType(ir.DoubleType(), _WIDTH)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def each(value: int) -> Any:
            return words([value] * _WIDTH)

        state = []
        for seeds in arguments[2:]:
            vector = each(0)
            for lane, word in enumerate(cgutils.unpack_tuple(builder, seeds)):
                vector = builder.insert_element(vector, word, ir.IntType(32)(lane))
            state.append(cgutils.alloca_once_value(builder, vector))
        state.append(cgutils.alloca_once_value(builder, each(1)))
        data = context.make_array(numbers)(context, builder, arguments[0]).data
        add, left, right = builder.add, builder.shl, builder.lshr
        with cgutils.for_range(builder, arguments[1]) as loop:
            a, b, c, counter = map(builder.load, state)
            bits = add(add(a, b), counter)
            rotated = builder.or_(left(c, each(24)), right(c, each(40)))
            a, b, c = (
                builder.xor(b, right(b, each(11))),
                add(c, left(c, each(3))),
                add(rotated, bits),
            )
            for word, place in zip((a, b, c, add(counter, each(1))), state, strict=True):
                builder.store(word, place)
            # With the exponent of 1, the upper 52 bits make a float from 1 up to 2.
            bits = builder.or_(right(bits, each(12)), each(1023 << 52))
            above_one = builder.bitcast(bits, floats)
            place = builder.gep(builder.bitcast(data, floats.as_pointer()), [loop.index])
            builder.store(builder.fsub(above_one, floats([1.0] * _WIDTH)), place, align=8)

    return (types.void(numbers, rounds, a, b, c), generate) if numbers.layout == "C" else None
