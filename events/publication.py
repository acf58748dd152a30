"""A step ends: traders learn from it, and prices and attractiveness are brought up to date."""

from events.clock import Clock, Event, Phase, Process
from market.numerics.arrays import Floats, Records


def publications(clock: Clock, steps: range) -> Process:
    """On either clock, at each whole time."""
    for step in steps:
        yield clock.env.at(step, Phase.PUBLICATION)
        publish(clock)


def publish(clock: Clock) -> None:
    """End the step that is under way."""
    now = clock.env.now
    sales = clock.sales.so_far
    withdrawals = clock.withdrawals.so_far
    clock.close_step()
    if not clock.is_learning_frozen:
        learn(clock, sales, withdrawals)
    shown_price = price_to_show(sales, clock.regime.published_price)
    totals = clock.city.publish(sales, shown_price, withdrawals, now, clock.counts)
    clock.record_step(sales, withdrawals, totals, shown_price)
    clock.carry_over()
    if clock.watchers:
        clock.tell(Event(now, "publication"))


def learn(clock: Clock, sales: Records, withdrawals: Records) -> None:
    """Learners take in what the buyers who have left, and the listings that have ended, earned."""
    city = clock.city
    if buyers := city.learning_buyers:
        outcomes = city.buyers_outcomes(*clock.buyers_who_left())
        clock.recorder.record_bids(buyers.learning.options, buyers.learn(outcomes))
    if sellers := city.learning_sellers:
        outcomes = city.sellers_outcomes(sales, withdrawals)
        clock.recorder.record_list_prices(sellers.learn(outcomes))


def price_to_show(sales: Records, published_price: str) -> Floats:
    """The price of each sale that counts towards its place's."""
    if published_price == "midpoint":
        midpoint: Floats = (sales["price"] + sales["seller_price"]) / 2
        return midpoint
    return sales["seller_price" if published_price == "received" else "price"]
