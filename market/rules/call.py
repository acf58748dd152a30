from market.matching.price_kernels import call_prices
from market.matching.pricing import call_price
from market.matching.rank_kernel import match_by_rank
from market.matching.ranking import crossing, is_crossed
from market.rounds import Fills, Rounds
from market.rule import Book, Rule


class Call(Rule):
    """A sealed auction with one price, ν of the way up the range that clears the market."""

    registered_as = "call"
    promises = (
        "no-deficit",
        "budget-balance",
        "no-cross-left",
        "price-time-priority",
        "one-price",
        "greatest-surplus",
        "order-independence",
    )

    def on_clear(self, book: Book) -> None:
        """Trade all crossing pairs at one price."""
        if not is_crossed(book):
            return
        pairs, next_bid, next_ask = crossing(book.bids, book.asks)
        last_bid, last_ask, _ = pairs[-1]
        price = call_price(last_bid.price, last_ask.price, next_bid, next_ask, self.seller_power)
        for bid, ask, quantity in pairs:
            book.trade(bid, ask, price, quantity=quantity)

    def kernel(self, rounds: Rounds) -> Fills:
        """The same trades, for many rounds at once."""
        bid, ask, ends, next_bid, next_ask = match_by_rank(*rounds)
        price = call_prices(rounds.limit, bid, ask, ends, next_bid, next_ask, self.seller_power)
        return Fills(bid, ask, price, price)
