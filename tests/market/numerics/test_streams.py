import numpy as np
import pytest

from market.numerics.compiling import compiled
from market.numerics.streams import DrawnAhead, random_fractions, random_words, state_of


@compiled
def words_then_fractions(state, count):
    return random_words(state, count), random_fractions(state, count)


@pytest.mark.parametrize("count", [0, 1, 5000])
@pytest.mark.parametrize("seed", [0, 2**70])
def test_a_compiled_loop_draws_what_numpy_would_and_leaves_its_generator_there(seed, count):
    ours, numpys = (np.random.Generator(np.random.SFC64(seed)) for _ in range(2))
    assert ours.integers(9, dtype=np.uint32) == numpys.integers(9, dtype=np.uint32)  # Half a word.
    words, fractions = words_then_fractions(state_of(ours), count)
    assert words.tolist() == numpys.bit_generator.random_raw(count).tolist()
    assert fractions.tolist() == numpys.random(count).tolist()
    assert ours.permutation(50).tolist() == numpys.permutation(50).tolist()


@pytest.mark.parametrize("counts", [[], [0], [3, 0, 5], [1, 8192, 1], [5000] * 4, [7, 30_000, 2]])
def test_drawing_ahead_changes_no_number_before_or_after_it_is_closed(counts):
    ours, numpys = (np.random.Generator(np.random.SFC64(0)) for _ in range(2))
    ahead = DrawnAhead(lambda count, rng: rng.standard_exponential(count), ours)
    for count in counts:
        assert ahead.take(count).tolist() == numpys.standard_exponential(count).tolist()
    ahead.close()
    assert ours.random() == numpys.random()
