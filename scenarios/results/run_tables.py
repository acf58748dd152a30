"""The tables of a run. Classes count from 1 and steps from 1."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from city.learning import MARKETS, SELLERS_LEARNING
from events.recording import Detail
from market.measures import ratio
from market.numerics.arrays import Floats, Ints
from scenarios.results.housing_figures import housing_figures
from scenarios.results.record import Record


def tables_of(record: Record) -> dict[str, Callable[[], pd.DataFrame]]:
    """Each table's maker by name: most callers want few of them."""
    makers = {make.__name__: partial(make, record) for make in (locations, classes, totals, steps)}
    if (detail := record.history.last_round) is not None:
        makers["measures"] = partial(_by_step_and_place, record, record.history.measures)
        makers["last_round"] = partial(last_round, record, detail)
    if any(step > record.window.burn_in for step in record.history.bid_choices):
        makers["bidding"] = partial(bidding, record)
    if any(step > record.window.burn_in for step in record.history.list_choices):
        makers["list_prices"] = partial(list_prices, record)
    return dict(makers)


def locations(record: Record) -> pd.DataFrame:
    """A row per place, averaged over the window."""
    return pd.DataFrame(location_columns(record))


def location_columns(record: Record) -> dict[str, Any]:
    """The columns of `locations`, for a worker that has no use for pandas."""
    places, history, window = record.plan.setup.places, record.history, record.window.burn_in
    income = np.einsum("tpk,tk->p", history.households[window:], history.incomes[window:])
    observed = record.plan.observed
    paid = record.average(history.price * history.trades + history.unpublished)
    return {
        "name": list(places.names),
        "x": places.x,
        "y": places.y,
        "distance": places.distance,
        "price": record.average(history.price),
        "attractiveness": record.average(history.attractiveness),
        **_by_class("households", record.households[:, : record.classes]),
        "dwellings": record.dwellings.astype(np.int64),
        "mean_income": ratio(income / (history.done - window), record.households.sum(axis=1)),
        "trades": record.average(history.trades),
        **({} if observed is None else _by_class("observed", observed.astype(np.int64))),
        "trade_price": ratio(paid, record.average(history.trades)),
    }


def classes(record: Record) -> pd.DataFrame:
    """A row per income class."""
    history, buyers = record.history, record.regime.behaviour.buyers
    arrivals, housed = record.average(history.arrivals), record.average(history.housed)
    number, households = np.arange(1, len(arrivals) + 1), record.households.sum(axis=0)
    table: dict[str, Any] = {
        "class": number,
        "foreign": number == len(number),
        "income": buyers.incomes,
        "rate": buyers.rates,
        "bid": buyers.reservation_prices,
        "arrivals": arrivals,
        "priced_out": record.average(history.priced_out),
        "housed": housed,
        "housed_share": ratio(housed, arrivals),
        "households": households,
        "city_share": households / households.sum(),
        "budget": buyers.budgets,
    }
    if buyers.mortgage is not None:
        table |= {f"bound_by_{name}": by for name, by in buyers.mortgage.shares_bound().items()}
    if brackets := record.plan.brackets:
        table["bracket"] = [*brackets, None]
    return pd.DataFrame({name: values[: record.classes] for name, values in table.items()})


def totals(record: Record) -> pd.DataFrame:
    """A row per step, for the whole city."""
    history = record.history
    counts = ("trades", "bids", "asks", "arrivals", "priced_out")
    return pd.DataFrame(
        {
            "step": np.arange(1, history.done + 1),
            "mean_price": record.mean_price,
            "segregation": record.segregation_by_step(),
            **{name: getattr(history, name).sum(axis=1, dtype=np.int64) for name in counts},
            "auctioneer_revenue": history.auctioneer_revenue,
            "trade_price": record.trade_price,
            "public_revenue": history.public_revenue,
            "dwellings": history.dwellings,
            "withdrawals": history.withdrawals,
            **housing_figures(history, lambda by_step: by_step.astype(float)),
        }
    )


def steps(record: Record) -> pd.DataFrame:
    """A row per step and place."""
    history = record.history
    income = np.einsum("tpk,tk->tp", history.households, history.incomes)
    columns = {
        "price": history.price,
        "attractiveness": history.attractiveness,
        **_by_class("households", history.households[:, :, : record.classes]),
        "mean_income": ratio(income, history.households.sum(axis=2, dtype=float)),
        "bids": history.bids,
        "asks": history.asks,
        "trades": history.trades,
    }
    if built := [each.built for each in record.plan.setup.regimes if each.built is not None]:
        stages = np.cumsum([record.plan.setup.places.dwellings, *built], axis=0)
        columns["dwellings"] = stages[stages.sum(axis=1).searchsorted(history.dwellings)]
    return _by_step_and_place(record, columns)


def bidding(record: Record) -> pd.DataFrame:
    """How many learners a step bid each multiple, by class and state of the market."""
    steps = _in_window(record, record.history.bid_choices)
    multiples = np.unique(np.concatenate([step.multiples for step in steps]))
    buyers = np.zeros((record.classes, len(MARKETS), len(multiples)))
    for step in steps:
        own = multiples.searchsorted(step.multiples)
        buyers[:, :, own] += step.counts[: record.classes] / record.window.length
    keys = range(1, record.classes + 1), MARKETS, multiples
    rows = pd.MultiIndex.from_product(keys, names=["class", "market", "multiple"])
    share = ratio(buyers, buyers.sum(axis=2, keepdims=True))
    return pd.DataFrame({"buyers": buyers.ravel(), "share": share.ravel()}, rows).reset_index()


def list_prices(record: Record) -> pd.DataFrame:
    """How many of learners' listings a step had each multiple, by the state of the market."""
    listings = (
        np.sum(_in_window(record, record.history.list_choices), axis=0) / record.window.length
    )
    keys = MARKETS, SELLERS_LEARNING.multiples
    rows = pd.MultiIndex.from_product(keys, names=["market", "multiple"])
    share = ratio(listings, listings.sum(axis=1, keepdims=True))
    return pd.DataFrame({"listings": listings.ravel(), "share": share.ravel()}, rows).reset_index()


def last_round(record: Record, detail: Detail) -> pd.DataFrame:
    """The last step's bids and asks, and then its trades in the order that they were made."""
    sales = detail.sales
    offers = detail.offers
    kind = np.append(offers.is_bid, np.full(len(sales), 2))
    return pd.DataFrame(
        {
            "location": _names(record).take(np.append(offers.place, sales["place"])),
            "kind": pd.Index(["ask", "bid", "trade"]).take(kind),
            "price": np.append(offers.limit, sales["price"]),
            "seller_price": np.append(np.full(len(offers.place), np.nan), sales["seller_price"]),
        }
    )


def _in_window(record: Record, by_step: Mapping[int, Any]) -> list[Any]:
    window = record.window
    return [each for step, each in by_step.items() if window.burn_in < step <= window.end]


def _by_step_and_place(record: Record, columns: Mapping[str, Floats | Ints]) -> pd.DataFrame:
    count, places = record.history.price.shape
    keys: dict[str, Any] = {
        "step": np.arange(1, count + 1).repeat(places),
        "location": _names(record).take(np.tile(np.arange(places), count)),
    }
    flat = {name: values.flatten() for name, values in columns.items()}
    return pd.DataFrame(keys | flat, copy=False)


def _names(record: Record) -> "pd.Index[str]":
    return pd.Index(list(record.plan.setup.places.names))


def _by_class(prefix: str, counts: Floats | Ints) -> dict[str, Any]:
    return {f"{prefix}_{k + 1}": counts[..., k] for k in range(counts.shape[-1])}
