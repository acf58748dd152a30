"""Telling watchers, the functions that a user has given to `Simulation.watch`, what happens."""

from typing import Any

import numpy as np

from events.clock import Clock, Event, Kind


def tell_of_seller(clock: Clock, kind: Kind, home: int) -> None:
    """Of something that has happened to a home's ask."""
    if clock.watchers:
        homes = clock.city.homes
        event = Event(
            clock.env.now,
            kind,
            place=homes.place.item(home),
            ask_id=homes.ask_id.item(home),
            price=homes.ask.item(home),
            income_class=homes.occupant.item(home) + 1,
        )
        clock.tell(event)


def tell_of_buyer(clock: Clock, kind: Kind, row: int) -> None:
    """Of something that has happened to a buyer's bid."""
    if clock.watchers:
        event = Event(
            clock.env.now,
            kind,
            place=clock.buyers.place.item(row),
            bid_id=int(clock.bid_ids(row)),
            price=clock.buyers.bid.item(row),
            income_class=clock.buyers.income_class.item(row) + 1,
        )
        clock.tell(event)


def tell_of_sale(clock: Clock, sale: Any) -> None:
    """Of a sale that has been settled."""
    event = Event(
        clock.env.now,
        "trade",
        place=int(sale["place"]),
        bid_id=int(clock.bid_ids(sale["buyer"])),
        ask_id=int(sale["ask_id"]),
        price=float(sale["price"]),
        income_class=int(sale["buyer_class"]) + 1,
    )
    clock.tell(event)


def tell_of_auctions(clock: Clock) -> None:
    """On the stepped clock: of the step's sales, and then of the other bids, which expire."""
    if clock.watchers:
        for sale in clock.sales.so_far:
            tell_of_sale(clock, sale)
        for row in np.flatnonzero(np.isnan(clock.prices_paid())).tolist():
            tell_of_buyer(clock, "expiry", row)
