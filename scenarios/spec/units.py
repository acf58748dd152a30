"""Settings that are allowed, but seem to be in another unit, or to do more than is meant."""

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from city.places import Places
from events.setup import Regime, Setup
from market.numerics.arrays import Floats, Ints
from scenarios.spec.schema import Buyers, Scenario

if TYPE_CHECKING:
    from scenarios.readers.place_table import PlacesTable

# The largest urban areas span about this many degrees, and lie within this many km of a centre.
_CITY_IN_DEGREES, _CITY_IN_KM = 3, 200
# Beyond this many radii, attractiveness is below a ten-thousandth of its peak.
_REACH = 3.04
# The baseline's radius over the median distance of its dwellings.
_USUAL_RADIUS = 0.7
# A few places may well be too dear for all. The run warns of those when it ends.
_MANY = 0.25
# Prices ratchet up unless an ask can fall to this share of the price at which it was listed.
_WELL_BELOW = 0.95
_MONEY = (
    "set buyers.incomes, in the unit of the prices, and buyers.budget_multiple, a bid over an "
    "income; or set city.initial_price, in the unit of the incomes"
)


def unit_warnings(scenario: Scenario, table: "PlacesTable | None", setup: Setup) -> tuple[str, ...]:
    """What to warn of before the run. Up to its colon, each is the same for any figures."""
    return (
        *(() if table is None else _of_distances(scenario, table, setup.places)),
        *_of_prices(setup, from_table=table is not None and table.price is not None),
        *_of_incomes(scenario.buyers),
        *(() if table is None else _of_shares(scenario.buyers.shares, table)),
        *_of_percentages(setup),
        *_of_borrowing(setup),
        *_of_early_withdrawal(setup),
    )


def _of_distances(scenario: Scenario, table: "PlacesTable", places: Places) -> Iterator[str]:
    city, is_planar = scenario.city, table.origin is None
    typical = _median(places.distance, places.dwellings)
    radius = max((c.radius or city.radius for c in city.centres or ()), default=city.radius)
    is_beyond_reach = table.attractiveness is None and typical > _REACH * radius
    found = f"half of the dwellings lie {_rounded(typical)} km or more from a centre"
    if is_planar and (span := _span_of_degrees(places.x, places.y)):
        yield (
            f"x and y look like degrees: they are read as km, which makes the city "
            f"{_rounded(1000 * span)} m across; name the columns lon and lat or, if they are km, "
            "measure them from the city's middle"
        )
    elif is_planar and typical > _CITY_IN_KM:
        if is_beyond_reach or table.attractiveness is not None:
            yield (
                f"x and y look like metres or feet: they are read as km, so {found}; give them, "
                "and any city.centres, in km or, if they are km, set city.radius"
            )
    elif is_beyond_reach:
        keys = f"set city.radius, to {_rounded(_USUAL_RADIUS * typical)} say, or city.centres"
        if city.centres:
            keys = "check the positions and the radii of city.centres"
        yield (
            f"attractiveness is all but 0 in most of the city: {found}, and the radius is "
            f"{radius:g} km; {keys}"
        )


def _span_of_degrees(x: Floats, y: Floats) -> float | None:
    """Positions in km lie around their origin. Degrees are a small patch, far from theirs."""
    span, (near, far) = float(max(np.ptp(x), np.ptp(y))), sorted((abs(x).max(), abs(y).max()))
    is_on_earth = near <= 90 and far <= 360
    return span if is_on_earth and span < _CITY_IN_DEGREES and far > max(3, 5 * span) else None


def _of_prices(setup: Setup, *, from_table: bool) -> Iterator[str]:
    everyone = [r.behaviour.buyers for r in setup.regimes]
    bids = np.concatenate([buyers.reservation_prices for buyers in everyone])
    arrivals = np.concatenate([buyers.arrivals for buyers in everyone])
    if not arrivals.any():
        return
    prices = setup.prices[setup.places.dwellings > 0]
    price, highest = float(np.median(prices)), float(bids[arrivals > 0].max())
    if (dear := np.count_nonzero(prices >= highest)) >= _MANY * len(prices):
        yield (
            f"prices start {'far ' * (price > 2 * highest)}above every bid: no buyer can afford "
            f"{dear:,} of the {len(prices):,} places, as the highest bid is {_rounded(highest)} "
            f"and the median price {_rounded(price)}; {_MONEY}"
        )
    elif from_table and 0 < 100 * price < (bid := _median(bids, arrivals)):
        yield (
            f"prices start far below the bids: the median is {_rounded(price)} and the median bid "
            f"{_rounded(bid)}; {_MONEY}"
        )


def _of_incomes(buyers: Buyers) -> Iterator[str]:
    usual = Buyers().income_step
    if buyers.income_step == usual and buyers.lowest_income >= 100 * usual and buyers.shares[1:]:
        yield (
            f"the classes' incomes are all but equal: buyers.lowest_income is "
            f"{_rounded(buyers.lowest_income)}, and buyers.income_step still {usual:g}; "
            "set both in one unit"
        )


def _of_shares(shares: list[float], table: "PlacesTable") -> Iterator[str]:
    if table.words_moved and table.households is not None:
        own = table.households.sum(axis=0) / table.households.sum()
        if np.allclose(sorted(shares), sorted(own)) and not np.allclose(shares, own):
            yield (
                "buyers.shares are the table's shares in another order: its classes run "
                f"{', '.join(table.brackets)}, poorest first; reorder or remove buyers.shares"
            )


def _of_percentages(setup: Setup) -> Iterator[str]:
    rates = [_rates_of(regime) for regime in setup.regimes]
    for key in rates[0]:
        if (highest := max(each[key] for each in rates)) >= 1:
            yield (
                f"{key} looks like a percentage: rates are shares, so {highest:g} is taken as "
                f"{highest:,.0%}; for {highest:g}%, write {highest / 100:g}"
            )


def _rates_of(regime: Regime) -> dict[str, float]:
    """The highest value of each key that is a share, and whose range lets a percentage through."""
    buyers = regime.behaviour.buyers
    return {
        "policy.rates": float(buyers.rates[:-1].max()),
        "a rate of policy.duty": max((band.rate for band in buyers.duty_bands), default=0),
        "foreigners.surcharge": float(buyers.rates[-1]),
        "sellers.markup": regime.behaviour.sellers.markup,
        "mortgage.rate": 0 if buyers.mortgage is None else buyers.mortgage.rate,
    }


def _of_borrowing(setup: Setup) -> Iterator[str]:
    borrows = [regime.behaviour.buyers.mortgage is not None for regime in setup.regimes]
    if (False, True) in pairwise(borrows):
        yield (
            "a change brings in mortgages, so its effect is that of borrowing at all: to change "
            "only their terms, give the scenario a [mortgage] from the start"
        )
    if (True, False) in pairwise(borrows):
        yield (
            "a change ends borrowing altogether: it unsets the last key of [mortgage] that was "
            "given; to keep mortgages, set that key to the value that you want"
        )


def _of_early_withdrawal(setup: Setup) -> Iterator[str]:
    last_asks = [
        sellers.last_ask_over_price()
        for sellers in (regime.behaviour.sellers for regime in setup.regimes)
        if sellers.withdraw_after < np.inf and sellers.pricing is None and not sellers.learning
    ]
    if (last_ask := max(last_asks, default=0)) > _WELL_BELOW:
        yield (
            "sellers withdraw before their cuts have undone the markup: their last ask is "
            f"{last_ask:.0%} of the price at listing, so prices ratchet up until most listings "
            "are withdrawn; raise sellers.withdraw_after, or lower sellers.markup"
        )


def _median(values: Floats, weights: Ints) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _rounded(value: float) -> str:
    return format(value, ",.0f" if 100 <= value < 1e15 else ".3g")
