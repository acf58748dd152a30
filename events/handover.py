"""What books would hold after a kernel's steps, for a later rule that runs on books or hooks."""

import numpy as np

from city.state import City
from events.queueing import Queue
from events.recording import Recorder
from market.compiler.layout import REQUEST, REST, SELLING, Records
from market.numerics.arrays import Floats, Ints
from market.numerics.compiling import at, compiled


class Handover:
    """A kernel keeps no book, and so gives no order a sequence. This does, at little cost."""

    def __init__(self, city: City, history: Recorder, keep_asks: bool) -> None:
        self._city, self._history, self._keep_asks = city, history, keep_asks
        dwellings = len(city.homes.ask) if keep_asks else 0
        self._last = np.zeros(len(city.places), np.int64)
        self._sequence, self._limit = np.zeros(dwellings, np.int64), np.zeros(dwellings)

    def note(self, queue: Queue) -> None:
        """With kept asks, this must see each step that a kernel clears."""
        if built := len(self._city.homes.ask) - len(self._limit):
            self._sequence, self._limit = (
                np.pad(self._sequence, (0, built)),
                np.pad(self._limit, (0, built)),
            )
        orders = queue.rounds.starts, queue.kept, queue.trader, queue.rounds.limit
        _number(*orders, self._last, self._sequence, self._limit)

    def sequences(self) -> Ints:
        """The last that each book would have given."""
        if self._keep_asks:
            return self._last
        past = self._history.until(self._history.done)
        orders: Ints = past.bids.sum(axis=0) + past.asks.sum(axis=0)
        return orders

    def asks(self, kept: Ints) -> Records:
        """Those of the dwellings `kept`, as requests that put them back in their books."""
        homes, asks = self._city.homes, np.zeros(len(kept), REQUEST)
        kept = kept[self._sequence[kept].argsort()]
        asks["action"], asks["side"], asks["book"] = REST, SELLING, homes.place[kept]
        asks["id"], asks["group"], asks["position"] = (
            homes.ask_id[kept],
            homes.occupant[kept] + 1,
            kept,
        )
        asks["price"], asks["sequence"] = self._limit[kept], self._sequence[kept]
        asks["time"] = homes.listed_at[kept]
        return asks


@compiled
def _number(
    starts: Ints, kept: Ints, trader: Ints, limit: Floats, last: Ints, sequence: Ints, was: Floats
) -> None:
    """A book numbers each new order, and each kept ask whose limit is not what it `was`."""
    for place in range(len(kept)):
        given, first_new = last[place], starts[place] + kept[place]
        for slot in range(at(starts[place]), at(starts[place + 1])):
            who = trader[slot]
            if slot >= at(first_new) or limit[slot] != was[at(who)]:
                given += 1
                if who >= 0:
                    sequence[at(who)], was[at(who)] = given, limit[slot]
        last[place] = given
