"""Whether buyers and sellers have adapted to the market, and warnings where they have not."""

from collections.abc import Iterator
from math import exp

import numpy as np

from events.regret import ENOUGH
from events.seller_regret import SELLERS_ENOUGH
from scenarios.results.record import Record

_WAIT = 'set run.burn_in = "auto" or, if it is set, raise run.max_steps'
# Reserves cannot matter if even one two standard deviations up is below this share of the price,
# at so many of the homes.
_FAR_BELOW = 0.5
_NEARLY_ALL = 0.9


def have_adapted(record: Record) -> bool:
    """Whether both sides have learnt all that their own multiples let them."""
    buyers = record.history.rounds.regret(record.window.burn_in, record.window.end)
    return (buyers or 0) <= ENOUGH and (record.seller_regret or 0) <= SELLERS_ENOUGH


def warnings_of_responses(record: Record) -> Iterator[str]:
    """Up to its colon, each is the same for every seed."""
    yield from _of_buyers(record)
    if record.seller_regret is not None and record.seller_regret > SELLERS_ENOUGH:
        yield (
            f"sellers are still learning: other list prices would have earned them "
            f"{record.seller_regret:.1%} more (seller_regret), so the averages are not those of "
            f"sellers who have adapted; {_WAIT}"
        )
    elif record.seller_regret is None and record.regime.behaviour.sellers.learning:
        yield f"seller_regret is blank: {record.history.why_no_seller_regret}"
    yield from _of_reserves(record)


def _of_buyers(record: Record) -> Iterator[str]:
    rounds = record.history.rounds
    window = record.window.burn_in, record.window.end
    among_own = rounds.regret(*window) or 0
    for_any_bid = rounds.regret_for_any_bid(*window) or 0
    if among_own > ENOUGH:
        yield (
            "buyers are still learning: others of their own multiples would have earned them "
            f"{among_own:.1%} more (regret), so the averages are not those of buyers who have "
            f"adapted; {_WAIT}"
        )
    if classes := rounds.classes_with_high_regret(*window):
        each = ", ".join(f"class {k} {regret:.0%}" for k, regret in classes.items())
        yield (
            f"some classes have not learnt what to bid: other bids would have earned {each} more, "
            "so do not trust their own figures; raise run.steps, or buyers.arrivals"
        )
    still_to_learn = among_own if among_own > ENOUGH else 0.0  # No fault of the multiples.
    if for_any_bid - still_to_learn > ENOUGH:
        yield (
            f"buyers.bid_multiples is too coarse for this rule: a bid just above a multiple, or "
            f"between two, would have earned buyers {for_any_bid:.1%} more (regret); give finer "
            "buyers.bid_multiples, and see whether the figures hold"
        )


def _of_reserves(record: Record) -> Iterator[str]:
    sellers = record.regime.behaviour.sellers
    if not sellers.reserve:
        return
    start = record.plan.setup.prices
    high_reserve = sellers.reserve * exp(2 * sellers.reserve_spread) * start
    price = record.average(record.history.price)
    if np.average(high_reserve < _FAR_BELOW * price, weights=record.dwellings) >= _NEARLY_ALL:
        yield (
            "reserves are too far below prices to matter: they are a share of the starting price, "
            f"which is {np.average(start, weights=record.dwellings):,.4g}, and prices have gone to "
            f"{np.average(price, weights=record.dwellings):,.4g}; set city.initial_price near that"
        )
