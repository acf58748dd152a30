from market import Rule


class AtOnce(Rule):
    """It takes no time."""

    promises = ("price-time-priority",)

    def on_clear(self, book):
        while (bid := book.best_bid) and (ask := book.best_ask) and bid.price >= ask.price:
            book.trade(bid, ask, ask.price)


class Waits(AtOnce):
    def on_clear(self, book):
        if book.best_ask and book.now - book.best_ask.time >= 1:
            super().on_clear(book)
