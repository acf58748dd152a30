"""Searches for compiled loops, written without the branches that random data would mislead."""

from typing import Any

import numpy as np

from market.numerics.arrays import Flags, Ints
from market.numerics.compiling import unsigned, written_out

# Row n starts with the positions of the bits that are set in n.
_SET_BITS = np.array([sorted(range(8), key=lambda k: ~n >> k & 1) for n in range(256)], np.uint8)
# Times a word of eight flags, these leave in its top byte the flags as bits, and their sum.
_AS_BITS, _AS_SUM = (
    np.array([[128, 64, 32, 16, 8, 4, 2, 1], [1] * 8], np.uint8).view(np.uint64).flat
)
_TOP = np.uint64(56)


def count_below(rising: Any, size: int, value: float) -> int:
    """`searchsorted`: how many of the first `size` are below `value`."""
    found = 0
    size += 1
    while size > 1:
        half = size >> 1
        found += half & -int(rising[unsigned(found + half - 1)] < value)
        size -= half
    return found


def find_true(flags: Flags, found: Ints) -> int:
    """`nonzero`, eight flags at a time: their positions go to the front of `found`. Gives how many.

    Both are contiguous, and `found` is at least as long as `flags`. Its rest is spoilt.
    """
    whole, count = len(flags) // 8 * 8, 0
    words = flags[:whole].view(np.uint64)
    for turn in range(len(words)):
        word = words[turn]
        _put_eight(found, count, _SET_BITS, np.int64(word * _AS_BITS >> _TOP), 8 * turn)
        count += int(np.int64(word * _AS_SUM >> _TOP))
    for position in range(whole, len(flags)):
        found[unsigned(count)] = position
        count += int(flags[position])
    return count


def _as_one_vector(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """`_put_eight` as one load, one sum and one store. Numba would make eight of each."""
    from llvmlite import ir

    def eight(argument: int, first: Any) -> tuple[Any, Any]:
        """The type and the address of eight values in one of the arrays."""
        kind = signature.args[argument]
        assert kind.layout == "C"
        data = context.make_array(kind)(context, builder, arguments[argument]).data
        vector = ir.VectorType(context.get_data_type(kind.dtype), 8)
        return vector, builder.bitcast(builder.gep(data, [first]), vector.as_pointer())

    _, slot, _, row, base = arguments
    (vector, target), (_, source) = eight(0, slot), eight(2, builder.mul(row, row.type(8)))
    offsets, bases = builder.zext(builder.load(source, align=1), vector), vector(None)
    for lane in range(8):
        bases = builder.insert_element(bases, builder.trunc(base, vector.element), row.type(lane))
    builder.store(builder.add(offsets, bases), target, align=1)
    return context.get_dummy_value()


@written_out(_as_one_vector)
def _put_eight(found: Ints, slot: int, table: Any, row: np.int64, base: int) -> None:
    found[slot : slot + 8] = table[row].astype(np.int64) + base
