import numpy as np

from market.matching.arrival_kernel import match_on_arrival
from market.orders import BUY, Order
from market.rounds import Fills, Rounds
from market.rule import Book, Rule


class CdaResting(Rule):
    """An exchange: a match trades at once, at the price of the order that was resting."""

    registered_as = "cda-resting"
    promises = ("no-deficit", "budget-balance", "no-cross-left", "price-time-priority")

    def on_order(self, book: Book, order: Order) -> None:
        """Trade with the best opposite order, at its limit, for as long as the two cross."""
        if order.side is BUY:
            while order.quantity and (ask := book.best_ask) and order.price >= ask.price:
                book.trade(order, ask, ask.price)
        else:
            while order.quantity and (bid := book.best_bid) and bid.price >= order.price:
                book.trade(bid, order, bid.price)

    def kernel(self, rounds: Rounds) -> Fills:
        """The same trades, for many rounds at once."""
        bid, ask = match_on_arrival(*rounds)
        price = rounds.limit[np.minimum(bid, ask)]
        return Fills(bid, ask, price, price)
