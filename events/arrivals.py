"""Buyers come to the city, each with a budget, a place to look at and a bid."""

from city.demand import arrive
from events.auctions import settle_trades
from events.clock import ContinuousClock, Phase, Process, SteppedClock
from events.clock.calendar import ARRIVAL, EXPIRY, PRICED_OUT
from events.clock.visits import EXPIRED, WAITING
from events.telling import tell_of_buyer
from market.orders import BUY

# The stepped clock


def arrivals(clock: SteppedClock, steps: range) -> Process:
    """Each step, Γ buyers come. They go to the auctions together."""
    for step in steps:
        yield clock.env.at(step, Phase.ARRIVAL)
        arrive_together(clock)


def arrive_together(clock: SteppedClock) -> None:
    """Draw the step's table of buyers."""
    city = clock.city
    clock.counts.arrivals[:] = city.buyers.arrivals
    clock.buyers = arrive(city, city.buyers.arrivals, clock.counts.priced_out)
    clock.first_bid_id = clock.next_id
    clock.next_id += len(clock.buyers.bid)
    for row in range(len(clock.buyers.bid)) if clock.watchers else ():
        tell_of_buyer(clock, "arrival", row)


# The continuous clock


def demand(clock: ContinuousClock) -> Process:
    """As each step begins, draw the buyers who will come in it, and the time of each.

    All decide from what was last published, so they can be drawn at once.
    """
    while clock.steps_planned < clock.setup.steps:
        yield clock.env.at(clock.steps_planned, Phase.PLANNING)
        clock.plan_next_step()


def buyer(clock: ContinuousClock, row: int) -> Process:
    """Arrive, bid, and wait. `row` is the buyer's in the table of buyers."""
    yield clock.calendar.until_due(ARRIVAL, row)
    bid_id = bid(clock, row)
    if bid_id in clock.books.row_of:
        yield from waiting_buyer(clock, bid_id)


def waiting_buyer(clock: ContinuousClock, bid_id: int) -> Process:
    """Leave when patience ends, unless a home was found by then."""
    yield clock.calendar.until_due(EXPIRY, bid_id)
    row = clock.books.row_of.pop(bid_id, None)
    if row is not None:
        clock.visits.state[row] = EXPIRED
        clock.books[clock.buyers.place[row]].advance(clock.env.now)  # The bid expires in it.
        tell_of_buyer(clock, "expiry", row)


def bid(clock: ContinuousClock, row: int) -> int:
    """Place a bid that is good for as long as the buyer's patience. Gives its id."""
    place = clock.buyers.place.item(row)
    income_class = clock.buyers.income_class.item(row)
    price = clock.buyers.bid.item(row)
    expires = clock.env.now + clock.regime.bid_patience
    bid_id = clock.new_id()
    clock.visits.id[row] = bid_id
    clock.visits.state[row] = WAITING
    clock.books.row_of[bid_id] = row
    clock.counts.bids[place] += 1
    clock.counts.arrivals[income_class] += 1
    tell_of_buyer(clock, "arrival", row)
    with clock.book_at(place) as book:
        trades = book.limit(bid_id, BUY, price, expires=expires, group=income_class + 1)
        settle_trades(clock, place, trades)
    if bid_id in clock.books.row_of:
        clock.visits.expires[row] = expires
        clock.calendar.set(expires, EXPIRY, bid_id)
    return bid_id


def priced_out(clock: ContinuousClock, income_class: int) -> Process:
    """Buyers of one class who can afford no place. They are counted, and stay away."""
    while True:
        yield clock.calendar.until_due(PRICED_OUT, income_class)
        clock.counts.arrivals[income_class] += 1
        clock.counts.priced_out[income_class] += 1
