from market.matching.price_kernels import mcafee_fills
from market.matching.pricing import mcafee_prices
from market.matching.rank_kernel import match_by_rank
from market.matching.ranking import crossing, is_crossed
from market.rounds import Fills, Rounds
from market.rule import Book, Rule


class McAfee(Rule):
    """McAfee's (1992) truthful double auction, which may give up the least valuable trade.

    If the midpoint of the first pair that does not cross suits the last pair that does, everyone
    trades at it. If not, that last pair is dropped and sets the prices: buyers pay its bid, sellers
    receive its ask, and the auctioneer keeps the difference.
    """

    registered_as = "mcafee"
    published_price = "midpoint"  # What buyers pay would ratchet up to the highest bid.
    promises = (
        "no-deficit",
        "price-time-priority",
        "one-price",
        "order-independence",
        "truthfulness",
    )

    def on_clear(self, book: Book) -> None:
        """Trade the crossing pairs, but perhaps for the last unit."""
        if not is_crossed(book):
            return
        pairs, next_bid, next_ask = crossing(book.bids, book.asks)
        last_bid, last_ask, units = pairs[-1]
        paid, received, kept = mcafee_prices(last_bid.price, last_ask.price, next_bid, next_ask)
        if not kept:
            pairs[-1] = last_bid, last_ask, units - 1
        for bid, ask, quantity in pairs:
            if quantity:
                book.trade(bid, ask, paid, received, quantity)

    def kernel(self, rounds: Rounds) -> Fills:
        """The same trades, for many rounds at once."""
        return Fills(*mcafee_fills(rounds.limit, *match_by_rank(*rounds)))
