from bisect import bisect_right
from dataclasses import dataclass

from market.rule import Book
from market.rules.passes import RuleInPasses


@dataclass(kw_only=True)
class BestOffers(RuleInPasses):
    """Each buyer offers on one listing it can afford; the best offer wins at the second price.

    The listing is picked at random, and the winner pays the larger of the ask and the second bid.
    """

    passes: int = 3

    registered_as = "best-offers"
    promises = ("no-deficit", "budget-balance", "order-independence")

    def one_pass(self, book: Book) -> None:
        """Every buyer makes one offer."""
        bids, asks = book.bids, book.asks
        prices = [ask.price for ask in asks]
        # Bids come best first, so an ask's first offer wins, and its second sets the price.
        offers, paid = [0] * len(asks), prices.copy()
        winners = []
        for bid, draw in zip(bids, book.rng.random(len(bids)).tolist(), strict=True):
            if affordable := bisect_right(prices, bid.price):
                seller = int(draw * affordable)
                offers[seller] += 1
                if offers[seller] == 1:
                    winners.append((bid, seller))
                elif offers[seller] == 2:
                    paid[seller] = bid.price
        for bid, seller in winners:
            book.trade(bid, asks[seller], paid[seller])
