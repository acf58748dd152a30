import numpy as np
import pytest

from market.numerics.compiling import compiled
from market.numerics.nonzero import find_true

EVERY_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)).astype(bool)


@compiled
def find_compiled(flags, found):
    return find_true(flags, found)


@pytest.mark.parametrize("find", [find_true, find_compiled], ids=["python", "compiled"])
@pytest.mark.parametrize("kind", [np.int32, np.int64])
def test_the_true_flags_are_found_and_nothing_is_written_outside(find, kind):
    lengths = range(20)
    for flags in EVERY_BYTE, *(EVERY_BYTE[1000:][:n] for n in lengths), *map(np.ones, lengths):
        room = np.full(len(flags) + 16, -1, kind)
        with np.errstate(over="ignore"):
            count = find(flags.astype(bool), room[8:-8])
        assert room[8:][:count].tolist() == flags.nonzero()[0].tolist()
        assert {*room[:8], *room[-8:]} == {-1}
