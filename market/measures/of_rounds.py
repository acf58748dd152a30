"""Microstructure measures of many rounds at once, against the competitive equilibrium."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Flags, Floats, Ints
from market.orders import Trade


class Schedules(NamedTuple):
    """Supply and demand: a row per order. `limit` is taken as its true value or cost."""

    round: Ints
    is_bid: Flags
    limit: Floats
    quantity: Floats


class Tape(NamedTuple):
    """A row per trade. `bid` and `ask` are the limits of its two orders in `Schedules`."""

    round: Ints
    bid: Floats
    ask: Floats
    price: Floats
    seller_price: Floats
    quantity: Floats
    time_on_market: Floats


class Round(NamedTuple):
    """One round as plain lists. `bids` and `asks` hold (limit, quantity), traded or not."""

    bids: Sequence[tuple[float, int]]
    asks: Sequence[tuple[float, int]]
    trades: Sequence[Trade]
    spread: float | None


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, and NaN where it is undefined."""
    quotient = np.full(np.shape(numerator), np.nan)
    np.divide(numerator, denominator, out=quotient, where=denominator > 0)
    return quotient


def share(part: float, whole: float) -> float:
    """`ratio` for single numbers."""
    return part / whole if whole > 0 else np.nan


def equilibrium_prices(orders: Schedules, rounds: int) -> Floats:
    """The middle of each round's range of clearing prices; NaN if a side is empty.

    With B units bid, that range runs from the Bth to the (B+1)th lowest of all the limits.
    """
    demand = np.bincount(orders.round, orders.quantity * orders.is_bid, rounds)
    units = np.bincount(orders.round, orders.quantity, rounds)
    two_sided = (demand > 0) & (units > demand)
    rising = np.lexsort((orders.limit, orders.round))
    passed = np.cumsum(orders.quantity[rising])
    rank = (np.cumsum(units) - units + demand)[two_sided]
    low, high = (orders.limit[rising[np.searchsorted(passed, rank + up)]] for up in (0, 1))
    prices = np.full(rounds, np.nan)
    prices[two_sided] = low + (high - low) / 2
    return prices


def measure_rounds(orders: Schedules, tape: Tape, spread: Floats) -> dict[str, Floats]:
    """Each measure by round, NaN where it is undefined. `spread` is what each round left."""
    rounds = len(spread)

    def over_orders(values: Floats | Flags) -> Floats:
        return np.bincount(orders.round, orders.quantity * values, rounds).astype(float)

    def over_trades(values: Floats | float) -> Floats:
        return np.bincount(tape.round, tape.quantity * values, rounds).astype(float)

    demand, supply, volume = over_orders(orders.is_bid), over_orders(~orders.is_bid), over_trades(1)
    equilibrium = equilibrium_prices(orders, rounds)
    gain = np.where(orders.is_bid, 1, -1) * (orders.limit - equilibrium[orders.round])
    willing = gain >= 0
    possible = over_orders(np.where(willing, gain, 0.0))
    mean_price = ratio(over_trades(tape.price), volume)

    def deviation_from(centre: Floats) -> Floats:
        relative = ratio(tape.price - centre[tape.round], centre[tape.round])
        return np.sqrt(ratio(over_trades(relative**2), volume))

    buyers = over_trades(tape.bid - tape.price)
    sellers = over_trades(tape.seller_price - tape.ask)
    realised = over_trades(tape.bid - tape.ask)
    return {
        "demand": demand,
        "supply": supply,
        "tightness": ratio(demand, supply),
        "volume": volume,
        "trade_price": mean_price,
        "spread": spread,
        "equilibrium_price": equilibrium,
        "equilibrium_volume": np.minimum(
            over_orders(willing & orders.is_bid), over_orders(willing & ~orders.is_bid)
        ),
        "possible_surplus": possible,
        "buyer_surplus": buyers,
        "seller_surplus": sellers,
        "auctioneer_surplus": over_trades(tape.price - tape.seller_price),
        # The two sums round differently, and an efficiency never exceeds 1.
        "efficiency": np.minimum(ratio(realised, possible), 1.0),
        "buyer_share": ratio(buyers, realised),
        "seller_share": ratio(sellers, realised),
        "smiths_alpha": 100 * deviation_from(equilibrium),
        "price_dispersion": deviation_from(mean_price),
        "time_on_market": ratio(over_trades(tape.time_on_market), volume),
    }


def measure_listed(rounds: Sequence[Round]) -> dict[str, Floats]:
    """`measure_rounds` for rounds that are held as lists."""
    orders = [
        (number, is_bid, *order)
        for number, round in enumerate(rounds)
        for is_bid, side in ((True, round.bids), (False, round.asks))
        for order in side
    ]
    trades = [
        (number, t.bid, t.ask, t.price, t.seller_price, t.quantity, t.time_on_market)
        for number, round in enumerate(rounds)
        for t in round.trades
    ]
    order_round, is_bid, limit, quantity = np.array(orders, float).reshape(-1, 4).T
    trade_round, *of_trades = np.array(trades, float).reshape(-1, 7).T
    return measure_rounds(
        Schedules(order_round.astype(int), is_bid.astype(bool), limit, quantity),
        Tape(trade_round.astype(int), *of_trades),
        np.array([round.spread for round in rounds], float),
    )


def pool_rounds(measures: dict[str, Floats]) -> dict[str, float]:
    """One figure a measure for a set of rounds: ratios of totals, or means weighted by volume."""
    volume = measures["volume"]
    total = {name: float(np.nansum(values)) for name, values in measures.items()}
    realised = total["buyer_surplus"] + total["seller_surplus"] + total["auctioneer_surplus"]

    def mean(name: str, weights: Floats) -> float:
        known = ~np.isnan(measures[name])
        return share(float(np.sum(measures[name][known] * weights[known])), weights[known].sum())

    by_volume = ("trade_price", "smiths_alpha", "price_dispersion", "time_on_market")
    return {
        "efficiency": float(np.minimum(share(realised, total["possible_surplus"]), 1.0)),
        "buyer_share": share(total["buyer_surplus"], realised),
        "seller_share": share(total["seller_surplus"], realised),
        "auctioneer_share": share(total["auctioneer_surplus"], realised),
        "tightness": share(total["demand"], total["supply"]),
        "spread": float(mean("spread", np.ones_like(volume))),
        **{name: float(mean(name, volume)) for name in by_volume},
    }
