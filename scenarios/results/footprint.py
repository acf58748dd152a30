"""The memory that a run will need at its peak. The bytes for each thing are measured."""

from city.learning import Learning
from events.setup import Regime
from scenarios.common.memory import Needs
from scenarios.spec.plan import Plan

# For a step at a place: the history, its measures, and what each takes more as a table to save.
_STEP, _STEP_AND_CLASS, _MEASURED = 32, 4, 160
_SAVED_STEP, _SAVED_MEASURES, _UNPUBLISHED = 80, 205, 8
_PLACE, _PLACE_AND_CLASS, _BOOK = 150, 110, 2_000
_DWELLING, _PROCESS = 85, 800
# For an order: in arrays, more for the tape or the measures, and more in a book over several steps.
_ORDER, _DETAIL, _RESTING = 75, 50, 450
_FOR_REGRET = 1_000  # An order in each of the steps that are kept.
_LOGGED_TRADE, _LOGGED_EVENT = 250, 110  # A trade has a row in `listings` too.


def needs(
    plan: Plan,
    *,
    measures: bool = False,
    trades: bool = False,
    orders: bool = False,
    saved: bool = False,
) -> Needs:
    """A run that is `saved` makes all its tables, but streams its trades and orders to disk."""
    setup = plan.setup
    steps, places, classes = setup.steps, len(setup.places), len(setup.shares)
    regimes = setup.regimes
    built = sum(int(regime.built.sum()) for regime in regimes if regime.built is not None)
    dwellings = int(setup.places.dwellings.sum()) + built
    buyers = max(map(_buyers, regimes))
    rate = max(regime.behaviour.sellers.listing_rate for regime in regimes)
    asks = dwellings * (1 - (1 - rate) ** steps)  # If nobody buys.

    is_continuous = plan.clock == "continuous"
    has_books = is_continuous or orders or setup.engine == "book"
    order = _ORDER + _DETAIL * (measures or trades)
    ask = order + _RESTING * (is_continuous or (has_books and setup.keep_asks))
    bid = order + 2 * _RESTING * is_continuous  # Those of two steps are there at once.
    step = _STEP + _STEP_AND_CLASS * classes + _MEASURED * measures
    step += _UNPUBLISHED * any(regime.published_price != "paid" for regime in regimes)
    if saved:
        step += _SAVED_STEP + _STEP_AND_CLASS * classes + _SAVED_MEASURES * measures
    logged = trades * _LOGGED_TRADE * min(buyers, rate * dwellings)
    logged += orders * _LOGGED_EVENT * (asks + buyers)

    place = _PLACE + _PLACE_AND_CLASS * classes + _BOOK * has_books
    if any(isinstance(regime.behaviour.buyers.bidding, Learning) for regime in regimes):
        ask, bid = ask + _FOR_REGRET, bid + _FOR_REGRET
    has_processes = is_continuous and (orders or setup.engine == "book")
    homes = dwellings * (_DWELLING + _PROCESS * has_processes) + asks * ask

    length = "run.steps" if plan.burn_in is not None else "run.max_steps"
    kept = " with their market measures" if measures else ""
    return {
        f"{steps:,} steps ({length}) at {places:,} places{kept}": steps * (places + 1) * step,
        f"{places:,} places (city.size or city.table) by {classes - 1:,} classes": places * place,
        f"{dwellings:,} dwellings (city.dwellings at each place)": homes,
        f"{buyers:,} buyers a step (buyers.arrivals)": buyers * bid,
        "trades and orders, unless they go to a folder (out)": 0 if saved else steps * logged,
    }


def _buyers(regime: Regime) -> int:
    return int(regime.behaviour.buyers.arrivals.sum())
