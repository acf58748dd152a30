"""Households list their homes, cut their asks while they wait, and may give up."""

import numpy as np

from city.homes import cut_ask, deadline, list_price, put_on_sale, take_off_sale
from events.auctions import settle_trades
from events.clock import Clock, ContinuousClock, Kind, Phase, Process, SteppedClock
from events.clock.calendar import HOME
from events.telling import tell_of_seller
from market.numerics.arrays import Ints
from market.unit_rounds import place_ask

# The stepped clock


def revisions(clock: SteppedClock, steps: range) -> Process:
    """Each step, the sellers whose patience has run out cut their asks."""
    for step in steps:
        yield clock.env.at(step, Phase.REVISION)
        homes = clock.city.homes
        due = np.flatnonzero(homes.listed & (homes.due <= step))
        cut_ask(homes, due, step, clock.city.terms)
        announce_asks(clock, "revision", due)


def listings(clock: SteppedClock, steps: range) -> Process:
    """Each step, the households whose wait is over put their homes on sale."""
    for step in steps:
        yield clock.env.at(step, Phase.LISTING)
        homes = clock.city.homes
        terms = clock.city.terms
        due = np.flatnonzero(~homes.listed & (homes.due <= step))
        ask_ids = np.array([clock.new_ask_id(home) for home in due.tolist()], np.int64)
        reserve_shares = clock.draws.reserve_shares.take(len(due))
        draws = clock.draws.list_prices
        prices = np.array([list_price(homes, home, terms, draws.next()) for home in due.tolist()])
        put_on_sale(homes, due, step, ask_ids, terms, reserve_shares, prices)
        announce_asks(clock, "listing", due)


def withdrawals(clock: SteppedClock, steps: range) -> Process:
    """After each step's auctions, the sellers whose last it was take their homes off the market."""
    for step in steps:
        yield clock.env.at(step, Phase.WITHDRAWAL)
        homes = clock.city.homes
        on_sale = np.flatnonzero(homes.listed)
        # The step of its listing had a home's first auction, so this is its last before `deadline`.
        for home in on_sale[deadline(homes, on_sale, clock.city.terms) <= step + 1].tolist():
            withdraw(clock, home)


# The continuous clock


def household(clock: ContinuousClock, home: int) -> Process:
    """Wait, list the home, and cut its ask until it sells or the seller gives up.

    Each move sets the time of the next in `homes.due`, and puts it on the calendar.
    """
    if not clock.is_on_sale(home):
        yield clock.calendar.until_due(HOME, home)
        list_home(clock, home)
        offer(clock, home, "listing")
    while clock.is_on_sale(home):
        yield clock.calendar.until_due(HOME, home)  # A sale ends the wait early.
        if clock.is_on_sale(home):
            cut_or_withdraw(clock, home)
    clock.env.start(household(clock, home))  # That of whoever lives there now.


def list_home(clock: ContinuousClock, home: int) -> None:
    """Draw the household's reserve and its list price, and put its home on sale."""
    homes = clock.city.homes
    terms = clock.city.terms
    reserve_share = clock.draws.reserve_shares.next()
    price = list_price(homes, home, terms, clock.draws.list_prices.next())
    put_on_sale(homes, home, clock.env.now, clock.new_ask_id(home), terms, reserve_share, price)
    clock.counts.asks[homes.place[home]] += 1


def cut_or_withdraw(clock: ContinuousClock, home: int) -> None:
    """What a seller does when its time has come and its home is unsold."""
    city = clock.city
    if clock.env.now < deadline(city.homes, home, city.terms):
        cut_ask(city.homes, home, clock.env.now, city.terms)
        offer(clock, home, "revision")
    else:
        withdraw(clock, home)
        clock.schedule_next_move(home)


def offer(clock: ContinuousClock, home: int, kind: Kind) -> None:
    """Take a new ask, or one that was just cut, to the book. It may trade at once."""
    homes = clock.city.homes
    clock.schedule_next_move(home)
    announce_asks(clock, kind, [home])
    place = homes.place.item(home)
    ask_id = homes.ask_id.item(home)
    ask = homes.ask.item(home)
    with clock.book_at(place) as book:
        if ask_id in book:
            trades = book.amend(ask_id, ask)
        else:
            income_class = homes.occupant.item(home) + 1
            trades = place_ask(book, ask_id, ask, income_class, entered=homes.listed_at.item(home))
        settle_trades(clock, place, trades)


# Both clocks


def announce_asks(clock: Clock, kind: Kind, homes: Ints | list[int]) -> None:
    """A user's `pricing` has its say on asks that are new or were cut, and watchers hear."""
    if clock.city.sellers.pricing is not None:
        clock.city.apply_pricing(np.array(homes), clock.env.now, new=kind == "listing")
    for home in homes if clock.watchers else ():
        tell_of_seller(clock, kind, home)


def withdraw(clock: Clock, home: int) -> None:
    """Take a home off the market. Its household stays, and lists again later like any other."""
    homes = clock.city.homes
    withdrawal = {"time": clock.env.now, "dwelling": home}
    take_off_sale(homes, withdrawal, next_listing=clock.env.now + clock.draws.waits.next())
    clock.withdrawals.add(withdrawal)
    ask_id = homes.ask_id.item(home)
    del clock.books.home_of[ask_id]
    with clock.book_at(homes.place.item(home)) as book:
        book.cancel(ask_id)
    tell_of_seller(clock, "withdrawal", home)
