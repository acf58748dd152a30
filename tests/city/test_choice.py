import numpy as np
import pytest

from city.choice import NOWHERE, Menu, pick_by_budget
from market.numerics.streams import state_of

COST, BUYERS = np.array([1.0, 5, 9.9, 9.99, 20]), 20_000


@pytest.mark.parametrize("exponent", [0.0, 0.5, 0.8, 1.0])
@pytest.mark.parametrize(
    "log_weight",
    [[0, 1, 2, 0, 3], [-9, -np.inf, 0, 1, 0], [-2000, -2001, -1999, -np.inf, 0]],
    ids=["usual", "most draws are rejected", "weights underflow"],
)
def test_a_buyer_picks_by_weight_and_by_what_its_own_budget_leaves(log_weight, exponent):
    menu = Menu(COST[None], np.array([log_weight], float), exponent)
    budget, chance = np.tile([10.0, 1], BUYERS), state_of(np.random.Generator(np.random.SFC64(0)))
    picked = pick_by_budget(menu, np.zeros(len(budget), int), budget, chance)
    weight = np.exp(np.array(log_weight[:4]) - max(log_weight[:4])) * (10 - COST[:4]) ** exponent
    share = weight / weight.sum()
    error = np.sqrt(share * (1 - share) / BUYERS)
    assert (np.abs(np.bincount(picked[::2], minlength=4) / BUYERS - share) <= 4 * error).all()
    assert (picked[1::2] == NOWHERE).all()
