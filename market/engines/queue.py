"""A round for each of many books, in the order in which the orders reach them."""

from typing import Any, NamedTuple

import numpy as np

from market.compiler.layout import BUYING, CANCEL_BIDS, CLEAR, LIMIT, REQUEST, REST, SELLING
from market.numerics.arrays import Ints, Records
from market.numerics.compiling import compiled_in_place
from market.rounds import Rounds
from market.unit_rounds import Labels


class Queue(NamedTuple):
    """The orders, book after book."""

    rounds: Rounds
    kept: Ints
    """By book: the asks at the front of its round, which are in it already from the last."""
    trader: Ints
    """By order: the sender's own number for the buyer, or for the seller."""

    @property
    def book(self) -> Ints:
        """By order."""
        return np.arange(len(self.kept)).repeat(np.diff(self.rounds.starts))

    def as_requests(self, labels: Labels, now: float) -> Records:
        """The rounds as requests. A kept ask is put to `REST` as it now stands.

        An ask's position is its trader's number, and a bid's is its place in the queue.
        """
        requests = np.zeros(len(self.trader) + 2 * len(self.kept), REQUEST)
        _write_requests(self, labels, now, requests)
        return requests


@compiled_in_place
def _write_requests(queue: Queue, labels: Labels, now: float, requests: Records) -> None:
    entered: Any = labels.entered
    rounds = queue.rounds
    row = 0
    for book in range(len(queue.kept)):
        first = rounds.starts[book]
        for order in range(first, rounds.starts[book + 1]):
            request = requests[row]
            request["action"] = REST if order < first + queue.kept[book] else LIMIT
            request["side"] = BUYING if rounds.is_bid[order] else SELLING
            request["book"] = book
            request["position"] = order if rounds.is_bid[order] else queue.trader[order]
            request["group"] = labels.groups[order]
            request["id"] = labels.ids[order]
            request["price"] = rounds.limit[order]
            request["time"] = now
            request["entered"] = entered[order]
            request["sequence"] = order - first + 1
            row += 1
        for action in (CLEAR, CANCEL_BIDS):
            requests[row]["action"] = action
            requests[row]["book"] = book
            requests[row]["time"] = now
            row += 1
