"""The headline figures of a run, and what its reader should be warned of."""

from collections.abc import Iterator
from math import ceil, isnan
from typing import Any

import numpy as np

from city.inequality import by_income, gini, segregation
from market.numerics.arrays import Flags, Floats
from scenarios.common.printing import some
from scenarios.common.version import VERSIONS, citybook_version
from scenarios.results.drift import (
    MIX,
    PRICES,
    SEGREGATION,
    SHORTEST,
    drifts,
    is_frozen,
    is_stuck,
    out_of_reach,
    sales_at_whole_budget,
)
from scenarios.results.housing_figures import HOUSING_FIGURES, housing_figures
from scenarios.results.record import Record
from scenarios.results.responses import have_adapted, warnings_of_responses
from scenarios.results.settling import Window
from scenarios.spec.plan import Plan, acts_from

FORMAT = 1
FIGURES = (
    "trade_price",
    "mean_price",
    "segregation",
    "segregation_polynomial",
    "observed_segregation",
    "trades_per_step",
    "housed_share",
    "priced_out_per_step",
    "auctioneer_revenue_per_step",
    "public_revenue_per_step",
    "regret",
    "gini",
    "price_drift",
    "orders",
    *HOUSING_FIGURES,
    "seller_regret",
)
"""The keys of a summary that are numbers to average."""
OF_THE_WINDOW = ("window_start", "window_end", "settled")
# Patterns for kinds of warning, which is all that a sweep keeps of them.
GAVE_UP = "the city has not settled by"
STILL_MOVING = f"still drifts? in the averaging window|{GAVE_UP}"
FROZEN = "the market has (?:all but )?frozen"
FREEZING = "places are freezing one by one"
WILL_FREEZE = "places are on their way to freezing"
OUT_OF_REACH = "places are priced out of every buyer's reach"
STALE = "the published price is not what buyers pay"
DOUBTFUL_FIT = "segregation_polynomial is"

_DRIFTS = {
    PRICES: "prices still drift in the averaging window: {:+.1%}",
    SEGREGATION: "segregation still drifts in the averaging window: {:+.3f} in H^R",
    MIX: "the mix of classes still drifts in the averaging window: by {:.1%} of households",
}
# `drifting`: the trend of prices over the window is this much of their level, and stands this many
# standard deviations clear of the swings around it.
_DRIFT_OVER_LEVEL, _DRIFT_OVER_NOISE = 0.02, 2.0
_STALE_GAP, _OFTEN_IDLE = 0.05, 0.05
_FAINT = "; attractiveness is all but 0 in places, so check that distances and radii are in km"


class StoredSummary(dict[str, Any]):
    """A summary from a file. A figure that the release which wrote it lacked reads as None."""

    def __missing__(self, key: str) -> None:
        if key not in FIGURES:
            raise KeyError(key)


def summarise(record: Record) -> dict[str, Any]:
    """Plain values that JSON can hold. What is undefined is None."""
    history, plan, buyers = record.history, record.plan, record.regime.behaviour.buyers
    arrivals, housed = record.average(history.arrivals).sum(), record.average(history.housed).sum()
    domestic = buyers.incomes[:-1], buyers.arrivals[:-1]
    burn_in, end, moving = record.window
    drift, drifting = price_drift(record.mean_price[burn_in:])
    if end - burn_in >= SHORTEST:
        gaps = drifts(history, record.inhabited, burn_in, end)
    else:
        gaps = {PRICES: drift} if drift and drifting else {}
    dead = out_of_reach(plan, history, burn_in, end)
    omens = 0 if dead.any() else sales_at_whole_budget(plan, history, burn_in, end)
    unsteady = moving or gaps or dead.any() or omens or not have_adapted(record)
    mean_price = float(record.average(record.mean_price))
    paid = float(record.average(history.turnover) / housed) if housed else None
    housing = housing_figures(history, record.average)
    polynomial = record.segregation("polynomial")
    # Up to its colon, a warning is the same for every seed, so that a sweep can count it.
    warnings = [
        *_of_movement(record.window, gaps),
        *_of_lack_of_trade(record, dead),
        *_of_changes(plan, record.window),
    ]
    if polynomial.caveat:
        state = "blank" if polynomial.value is None else "unreliable"
        warnings += [f"{DOUBTFUL_FIT} {state}, since {polynomial.caveat}; use segregation (ranks)"]
    if omens:
        warnings += [_of_freezing_to_come(omens)]
    warnings += [*_of_stale_prices(record, mean_price, paid), *warnings_of_responses(record)]
    if why := record.why_on_books:
        warnings += [
            f"the run fell back to real books, with the same trades but more slowly: {why}"
        ]
    return {
        "mean_price": mean_price,
        "trade_price": paid,
        "segregation": record.segregation("ranks").value,
        "segregation_polynomial": polynomial.value,
        "observed_segregation": _observed_segregation(record),
        "trades_per_step": float(housed),
        "housed_share": float(housed / arrivals) if arrivals else None,
        "priced_out_per_step": float(record.average(history.priced_out).sum()),
        "auctioneer_revenue_per_step": float(record.average(history.auctioneer_revenue)),
        "public_revenue_per_step": float(record.average(history.public_revenue)),
        **{name: None if isnan(value) else float(value) for name, value in housing.items()},
        "regret": history.rounds.regret_for_any_bid(burn_in, end),
        "seller_regret": record.seller_regret,
        "gini": gini(*domestic) if domestic[1].any() else None,
        "price_drift": drift,
        "drifting": drifting,
        "orders": int(history.bids.sum() + history.asks.sum()),
        "window_start": burn_in + 1,
        "window_end": end,
        "settled": not (unsteady or is_stuck(plan, history, burn_in, end)),
        "seed": record.seed,
        "rule": record.regime.rule.name,
        "clock": plan.clock,
        "engine": record.engine,
        "warnings": [*warnings, *plan.warnings],
        "version": citybook_version(),
        **VERSIONS,
        "format": FORMAT,
    }


def price_drift(price: Floats) -> tuple[float | None, bool]:
    """A fitted line's rise from the first step to the last, over the mean; and if it matters."""
    level = price.mean()
    if len(price) < 3 or not level > 0:
        return None, False
    time, excess = np.linspace(-0.5, 0.5, len(price)), price / level - 1
    drift = float(np.sum(time * excess) / np.sum(time**2))
    noise = float(np.std(excess - drift * time, ddof=2))
    return drift, abs(drift) > max(_DRIFT_OVER_LEVEL, _DRIFT_OVER_NOISE * noise)


def _observed_segregation(record: Record) -> float | None:
    observed, incomes = record.plan.observed, record.plan.setup.regime.behaviour.buyers.incomes
    return None if observed is None else segregation(by_income(observed, incomes[:-1]))


def _of_movement(window: Window, gaps: dict[str, float]) -> Iterator[str]:
    if window.moving:
        yield (
            f"{GAVE_UP} run.max_steps: after {window.end} steps there is no steady state in "
            f"{' or '.join(window.moving)}, so the averages of {_steps(window)} are not one"
        )
        return
    for name, gap in gaps.items():
        yield (
            f"{_DRIFTS[name].format(gap)} over {_steps(window)}, so the averages are not a steady "
            'state; set run.burn_in = "auto"'
        )


def _of_lack_of_trade(record: Record, dead: Flags) -> Iterator[str]:
    sold, window = record.average(record.history.trades), record.window
    if is_frozen(record.history, window.burn_in, window.end):
        away, arrivals = map(record.average, (record.history.priced_out, record.history.arrivals))
        yield (
            f"the market has all but frozen: {away.sum() / arrivals.sum():.1%} of buyers can "
            "afford no location and stay away, and a price without trades does not move"
        )
    elif record.plan.burn_in is None and not sold.any():  # A fixed window says so below.
        yield f"the market has frozen: nothing was sold in {_steps(window)}"
    elif dead.any():
        yield _of_dead_places(record, dead)
    elif idle := np.count_nonzero(record.inhabited & (sold == 0)):
        yield (
            f"some places had no trade in the averaging window: the prices of {idle:,} of "
            f"{record.inhabited.sum():,} are left from before it"
            + (_FAINT if record.plan.setup.places.underflows else "")
        )


def _of_changes(plan: Plan, window: Window) -> Iterator[str]:
    for time in sorted({time for time, _ in plan.setup.changes}):
        if acts_from(time, plan.clock) >= window.end:
            yield f"the change at time {time:g} has no effect: the run ends at {window.end}"
        elif acts_from(time, plan.clock) > window.burn_in:
            yield (
                f"the change at time {time:g} lies inside the averaging window: the averages of "
                f"{_steps(window)} mix before and after"
            )


def _steps(window: Window) -> str:
    return f"steps {window.burn_in + 1} to {window.end}"


def _of_dead_places(record: Record, dead: Flags) -> str:
    """They are freezing if their own trades took them beyond the buyers that there are."""
    plan = record.plan
    names = [plan.setup.places.names[place] for place in np.flatnonzero(dead).tolist()]
    starts = (acts_from(time, plan.clock) for time, _ in plan.setup.changes)
    since = max((int(start) for start in starts if start < record.window.end), default=0)
    if since and plan.clock == "continuous":
        since += 1 + ceil(record.regime.bid_patience)  # Bids from before it were still waiting.
    freezing = record.history.trades[since:, dead].any()
    cause = f"{FREEZING}: the prices of {len(names):,} of {record.inhabited.sum():,} have risen to"
    if not freezing:
        cause = f"{OUT_OF_REACH}: the prices of {len(names):,} of {record.inhabited.sum():,} stand"
    cure = (
        'with market.idle_price = "lowest-ask" they fall only as fast as sellers cut'
        if record.regime.behaviour.shows_lowest_ask
        else 'market.idle_price = "lowest-ask" lets a price fall without a trade'
    )
    return (
        f"{cause} where nobody can pay, at {some(names)}, so the averages "
        f"of {_steps(record.window)} are no steady state; {cure}"
    )


def _of_freezing_to_come(omens: int) -> str:
    return (
        f"{WILL_FREEZE}: in {omens:,} of the window's sales, a place's only bidder paid its whole "
        "budget, and once one of the richest does so, nobody can pay that place's price again; so "
        'the averages are no steady state; market.idle_price = "lowest-ask" lets a price fall '
        "without a trade"
    )


def _of_stale_prices(record: Record, mean_price: float, paid: float | None) -> list[str]:
    """Busy places weigh more in any city's price paid. This is for a gap that idle steps make."""
    if not paid or abs(mean_price / paid - 1) <= _STALE_GAP:
        return []
    history, window = record.history, slice(record.window.burn_in, None)
    traded = history.trades[window] > 0
    fresh, idle = history.price[window].mean(where=traded), 1 - traded[:, record.inhabited].mean()
    if idle < _OFTEN_IDLE and abs(mean_price - fresh) < abs(mean_price - paid) / 2:
        return []
    return [
        f"{STALE}: it is {mean_price / paid - 1:+.0%} from the price paid, since a place stands "
        f"idle in {idle:.0%} of steps, and its last price still counts"
    ]
