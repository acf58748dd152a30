"""The city in motion, as SimPy processes on one order book for each place.

The model is in four modules, named for what happens:

    arrivals      buyers come, bid and leave
    listings      households list their homes, cut their asks, and withdraw them
    auctions      orders meet in the books, and sales are settled
    publication   a step ends: traders learn, and new prices are published

`processes` starts them. `clock` holds what a run knows, and `recording` what it leaves behind.
`telling` keeps a user's watchers informed, and `fast` makes the same trades from compiled loops.
"""

from events.clock import Event

__all__ = ["Event"]
