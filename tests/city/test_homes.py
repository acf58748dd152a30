import pickle
from copy import deepcopy

import numpy as np
import pytest

from city.homes import new_homes


@pytest.mark.parametrize("copy", [deepcopy, lambda homes: pickle.loads(pickle.dumps(homes))])
def test_a_copy_has_the_same_values_and_the_same_layout_in_memory_of_its_own(copy):
    homes = new_homes(np.array([2, 1]), np.array([4, 5, 6]))
    homes.ask_id[:] = 7, 8, 9
    twin = copy(homes)
    for original, copied in zip(homes, twin, strict=True):
        assert copied.tolist() == original.tolist()
        assert (copied.dtype, copied.strides) == (original.dtype, original.strides)
        assert not np.shares_memory(copied, original)
