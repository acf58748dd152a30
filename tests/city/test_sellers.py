from dataclasses import replace

import numpy as np
import pytest

from city.sellers import Sellers, opening_ask, revised_ask

SELLERS = Sellers(listing_rate=0.1, markup=0.2, discount=0.9, patience=2, first_cut=2)


def test_an_ask_is_marked_up_once_and_discounted_at_each_cut():
    ask = opening_ask(50, 0.2)
    assert ask == pytest.approx(60)
    assert revised_ask(revised_ask(ask, 0.9), 0.9) == pytest.approx(48.6)


@pytest.mark.parametrize("rate", [0, 0.1, 0.7, 1])
@pytest.mark.parametrize("time", [1, 3])
def test_waits_end_as_often_as_households_list_on_the_stepped_clock(rate, time):
    waits = replace(SELLERS, listing_rate=rate).times_to_listing(50_000, np.random.default_rng(0))
    chance = 1 - (1 - rate) ** time
    assert abs((waits <= time).mean() - chance) <= 4 * np.sqrt(chance * (1 - chance) / len(waits))
