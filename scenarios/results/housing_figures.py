"""The figures by which housing markets are judged, for each step or over a window of steps."""

from collections.abc import Callable

import numpy as np

from events.recording import Recorder
from market.measures import ratio
from market.numerics.arrays import Floats, Ints

HOUSING_FIGURES = (
    "price_received",
    "on_sale_share",
    "steps_of_supply",
    "time_on_market",
    "sale_to_list",
    "above_list_share",
    "withdrawn_share",
)


def housing_figures(
    history: Recorder, total: Callable[[Floats | Ints], Floats]
) -> dict[str, Floats]:
    """Each is a ratio of two counts or sums, which `total` takes from their values by step.

    It is NaN where there is nothing to divide by.
    """
    sales = history.sales
    sold = total(history.housed.sum(axis=1))
    on_sale = total(history.asks.sum(axis=1, dtype=np.int64))
    withdrawn = total(history.withdrawals)
    return {
        "price_received": ratio(total(history.turnover - history.auctioneer_revenue), sold),
        "on_sale_share": ratio(on_sale, total(history.dwellings)),
        "steps_of_supply": ratio(on_sale, sold),
        "time_on_market": ratio(total(sales["time_on_market"]), sold),
        "sale_to_list": ratio(total(sales["sale_to_list"]), total(sales["with_list_price"])),
        "above_list_share": ratio(total(sales["above_list"]), sold),
        "withdrawn_share": ratio(withdrawn, withdrawn + sold),
    }
