from market.matching.price_kernels import pairwise_prices
from market.matching.pricing import weighted_price
from market.matching.rank_kernel import match_by_rank
from market.matching.ranking import crossing, is_crossed
from market.rounds import Fills, Rounds
from market.rule import Book, Rule


class CallPairwise(Rule):
    """A sealed auction that pairs orders by rank, each pair at its own ν-weighted price."""

    registered_as = "call-pairwise"
    promises = (
        "no-deficit",
        "budget-balance",
        "no-cross-left",
        "price-time-priority",
        "greatest-surplus",
        "order-independence",
    )

    def on_clear(self, book: Book) -> None:
        """Trade the best bid with the best ask, and so on down."""
        if not is_crossed(book):
            return
        pairs, _, _ = crossing(book.bids, book.asks)
        for bid, ask, quantity in pairs:
            price = weighted_price(bid.price, ask.price, self.seller_power)
            book.trade(bid, ask, price, quantity=quantity)

    def kernel(self, rounds: Rounds) -> Fills:
        """The same trades, for many rounds at once."""
        bid, ask, *_ = match_by_rank(*rounds)
        price = pairwise_prices(rounds.limit, bid, ask, self.seller_power)
        return Fills(bid, ask, price, price)
