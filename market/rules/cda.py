from market.matching.arrival_kernel import match_on_arrival
from market.matching.price_kernels import pairwise_prices
from market.matching.pricing import weighted_price
from market.orders import BUY, Order
from market.rounds import Fills, Rounds
from market.rule import Book, Rule


class Cda(Rule):
    """The paper's continuous double auction: a match trades at once, at the ν-weighted price."""

    registered_as = "cda"
    promises = ("no-deficit", "budget-balance", "no-cross-left", "price-time-priority")

    def on_order(self, book: Book, order: Order) -> None:
        """Trade with the best opposite order for as long as the two cross."""
        if order.side is BUY:
            while order.quantity and (ask := book.best_ask) and order.price >= ask.price:
                book.trade(order, ask, weighted_price(order.price, ask.price, self.seller_power))
        else:
            while order.quantity and (bid := book.best_bid) and bid.price >= order.price:
                book.trade(bid, order, weighted_price(bid.price, order.price, self.seller_power))

    def kernel(self, rounds: Rounds) -> Fills:
        """The same trades, for many rounds at once."""
        bid, ask = match_on_arrival(*rounds)
        price = pairwise_prices(rounds.limit, bid, ask, self.seller_power)
        return Fills(bid, ask, price, price)
