import numpy as np
import pytest

from market import Rounds
from market.equilibrium.batches import clear_rounds
from market.numerics.streams import repeating
from market.rules import RandomPairs


class OnTheBook(RandomPairs):
    def __deepcopy__(self, memo):  # No rule with this compiles.
        return self


def test_a_stream_begun_again_is_the_one_that_numpy_gives_from_that_state():
    rng, streams = repeating(np.random.default_rng(0), 4, 2)
    draws = []
    for number in range(4):
        streams.begin(number)
        state = rng.bit_generator.state
        assert state["state"]["state"].view(np.int64).tolist() == [*streams.starts[number, :4]]
        assert not state["has_uint32"]
        draws.append(rng.integers(2**32, size=3, dtype=np.uint32).tolist())
    assert draws[0] == draws[1] != draws[2] == draws[3]


@pytest.mark.parametrize("repeats", [1, 3])
def test_repeated_rounds_share_their_luck_compiled_as_on_the_book(repeats):
    # Each middle round is not crossed, and so draws nothing.
    crossed, apart = [9.0, 8, 7, 1, 2, 3], [1.0, 2, 3, 9, 8, 7]
    limit = np.tile(crossed + apart + crossed, 20)
    rounds = Rounds(np.arange(61) * 6, np.arange(360) % 6 < 3, limit)
    fast, slow = (
        clear_rounds(rule(), rounds, np.random.default_rng(0), repeats)
        for rule in (RandomPairs, OnTheBook)
    )
    assert np.array_equal(fast, slow)
    first, last = fast.price.reshape(20, 2, 3).swapaxes(0, 1)
    assert np.array_equal(first, last) == (repeats == 3)
    assert len(np.unique(first, axis=0)) > 5
