from market.matching.pricing import weighted_price
from market.rule import Book
from market.rules.passes import RuleInPasses


class RandomPairs(RuleInPasses):
    """Random bilateral meetings: a pair trades at its ν-weighted price if bid >= ask."""

    registered_as = "random-pairs"
    promises = ("no-deficit", "budget-balance", "order-independence")

    def one_pass(self, book: Book) -> None:
        """Pair bids and asks at random."""
        bids, asks = book.bids, book.asks
        buyers, sellers = book.rng.permutation(len(bids)), book.rng.permutation(len(asks))
        for buyer, seller in zip(buyers, sellers, strict=False):
            bid, ask = bids[buyer], asks[seller]
            if bid.price >= ask.price:
                book.trade(bid, ask, weighted_price(bid.price, ask.price, self.seller_power))
