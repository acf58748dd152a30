"""What one location of a city sends to its book, on each of the two clocks.

Ids are whole numbers, and each order is for one unit. A buyer's group is its income class, and all
of a class bid alike. Sellers list above the going price, and cut their asks while they wait.
"""

from itertools import count
from random import Random

from market.flow import Request
from market.testing.generation.vocabulary import Vocabulary

_LONGEST_LISTING = 8


class _Location:
    def __init__(self, chance: Random, vocabulary: Vocabulary) -> None:
        self.chance, self.ids = chance, count(chance.choice((0, 0, 48_000, 900_000)))
        unit, classes = chance.choice((1.0, 1.0, 5000.0)), chance.choice((1, 3, 10, 11))
        self.bids = [unit * (30 + 11.86 * rank) for rank in range(classes)]
        self.price = chance.choice(self.bids) * chance.uniform(0.6, 1.0)
        self.steps = vocabulary.size(chance, (12, 40, 160, 160, 210), 600)
        self.buyers = chance.choice((3, 8, 20) if self.steps < 100 else (2, 4))

    def buyer(self, time: float, expires: float | None = None) -> Request:
        group = self.chance.randrange(len(self.bids))
        bid = next(self.ids), "buy", self.bids[group], 1
        return Request(time, "limit", *bid, group=group + 1, expires=expires)

    def seller(self, time: float) -> Request:
        ask = next(self.ids), "sell", self.price * 1.1, 1
        return Request(time, "limit", *ask, group=self.chance.randint(1, len(self.bids)))

    def end_step(self) -> None:
        self.price = min(self.price * self.chance.uniform(0.95, 1.05), self.bids[-1])

    def some(self, usual: int) -> range:
        return range(self.chance.randint(0, 2 * usual))


def _cut(ask: Request) -> Request:
    cut: Request = ask._replace(price=0.95 * (ask.price or 0.0))
    return cut


def stepped_city(chance: Random, vocabulary: Vocabulary) -> list[Request]:
    """A step's orders share a time. Bids last a step; asks are kept, or sent again each step."""
    place, keeps_asks = _Location(chance, vocabulary), chance.random() < 0.4
    flow: list[Request] = []
    listed: list[Request] = []
    for step in range(place.steps):
        now = float(step)
        for index, ask in enumerate(listed):
            if (now - ask.time) % 2 == 0:
                listed[index] = _cut(ask)
                if keeps_asks:
                    flow.append(Request(now, "amend", ask.id, None, listed[index].price))
        new = [place.seller(now) for _ in place.some(place.buyers // 3 + 1)]
        bids = [place.buyer(now) for _ in place.some(place.buyers)]
        again = [] if keeps_asks else [ask._replace(time=now) for ask in listed]
        arrivals = again + new + bids
        chance.shuffle(arrivals)
        flow += [*arrivals, Request(now, "clear")]
        listed += new
        gone = {a.id for a in listed if chance.random() < 0.4 or now - a.time >= _LONGEST_LISTING}
        leaving = bids + [ask for ask in listed if ask.id in gone or not keeps_asks]
        flow += [Request(now, "cancel", each.id) for each in leaving]
        listed = [ask for ask in listed if ask.id not in gone]
        place.end_step()
    return flow


def continuous_city(chance: Random, vocabulary: Vocabulary) -> list[Request]:
    """Orders come at any moment. Bids expire, asks are amended, and auctions keep an interval."""
    place, patience = _Location(chance, vocabulary), chance.choice((1.0, 1.0, 0.25, 3.0))
    per_step = chance.choice((1, 1, 2, 10) if place.steps < 100 else (1,))
    flow: list[Request] = []
    for step in range(place.steps):
        for _ in place.some(place.buyers):
            now = step + chance.random()
            flow.append(place.buyer(now, now + patience))
        for _ in place.some(place.buyers // 3 + 1):
            flow.append(ask := place.seller(step + chance.random()))
            for wait in range(2, _LONGEST_LISTING, 2):
                ask = _cut(ask)
                flow.append(Request(ask.time + wait, "amend", ask.id, None, ask.price))
            flow.append(Request(ask.time + _LONGEST_LISTING, "cancel", ask.id))
        flow += [Request(round(step + (n + 1) / per_step, 9), "clear") for n in range(per_step)]
        place.end_step()
    return sorted((each for each in flow if each.time <= place.steps), key=lambda each: each.time)
