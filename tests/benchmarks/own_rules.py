"""Rules as users write them, with no kernel."""

from dataclasses import dataclass

import numpy as np

from market import Rule, weighted_price


class PayTheAsk(Rule):
    """The README's."""

    def on_clear(self, book):
        while (bid := book.best_bid) and (ask := book.best_ask) and bid.price >= ask.price:
            book.trade(bid, ask, ask.price)


@dataclass
class Commission(Rule):
    """From docs/rules.md."""

    share: float = 0.05

    def on_clear(self, book):
        while (bid := book.best_bid) and (ask := book.best_ask) and bid.price >= ask.price:
            price = weighted_price(bid.price, ask.price, self.seller_power)
            book.trade(bid, ask, price, weighted_price(price, ask.price, 1 - self.share))


class OwnCda(Rule):
    def on_order(self, book, order):
        while order.quantity:
            bid, ask = (order, book.best_ask) if order.side == "buy" else (book.best_bid, order)
            if bid is None or ask is None or bid.price < ask.price:
                return
            book.trade(bid, ask, weighted_price(bid.price, ask.price, self.seller_power))


class OnePrice(Rule):
    """Loops over both sides of the book."""

    def on_clear(self, book):
        pairs = [(b, a) for b, a in zip(book.bids, book.asks, strict=False) if b.price >= a.price]
        if pairs:
            low, high = max(a.price for _, a in pairs), min(b.price for b, _ in pairs)
            for bid, ask in pairs:
                book.trade(bid, ask, weighted_price(high, low, self.seller_power))


def a_tenth_over(bidders):
    return np.minimum(bidders.reservation_price, 1.1 * bidders.price)
