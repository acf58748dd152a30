from market.matching.pricing import weighted_price
from market.matching.ranking import is_crossed
from market.orders import Order
from market.rule import Book, Rule


class MaxVolume(Rule):
    """A sealed auction that makes the most trades possible, each at its ν-weighted price."""

    registered_as = "max-volume"
    promises = (
        "no-deficit",
        "budget-balance",
        "no-cross-left",
        "price-time-priority",
        "greatest-volume",
        "order-independence",
    )

    def on_clear(self, book: Book) -> None:
        """Pair the highest bids with the dearest of the asks that can all trade."""
        if not is_crossed(book):
            return
        bids, asks = book.bids, book.asks
        volume = _greatest_volume(bids, asks)
        offered, buyer = [], 0
        for ask in asks:
            if volume <= 0:
                break
            offered.append((ask, min(ask.quantity, volume)))  # The last may trade only in part.
            volume -= ask.quantity
        # The dearest of the asks that trade needs the highest bid.
        for ask, units in offered[::-1]:
            while units:
                bid = bids[buyer]
                quantity = min(bid.quantity, units)
                price = weighted_price(bid.price, ask.price, self.seller_power)
                book.trade(bid, ask, price, quantity=quantity)
                units -= quantity
                buyer += not bid.quantity


def _greatest_volume(bids: list[Order], asks: list[Order]) -> int:
    """Every trade uses an ask below p or a bid of p or more; the tightest such bound is met."""
    above, supply_below = len(bids), 0
    tightest = demand_above = sum(bid.quantity for bid in bids)
    for ask in asks:
        while above and bids[above - 1].price < ask.price:
            above -= 1
            demand_above -= bids[above].quantity
        tightest = min(tightest, supply_below + demand_above)
        supply_below += ask.quantity
    return min(tightest, supply_below)
