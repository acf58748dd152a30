"""Running a flow through a new copy of a rule."""

from copy import deepcopy
from typing import NamedTuple

from market.book import OrderBook
from market.flow import replay
from market.orders import Trade
from market.rule import Property, Rule, RuleError
from market.testing.findings import Counterexample, FaultError, Flow, explain_error


class Run(NamedTuple):
    trades: list[Trade]
    seed: int | None
    """None if the rule drew no random number."""


def new_book(rule: Rule, seed: int) -> OrderBook:
    """A book with its own copy of the rule, which may hold state."""
    return OrderBook(deepcopy(rule), seed=seed)


def seed_if_used(book: OrderBook, seed: int) -> int | None:
    # The book makes its generator when a rule first asks for it.
    return seed if "rng" in vars(book) else None


def fault_from(error: Exception, flow: Flow, seed: int | None) -> FaultError:
    broken = error.broken if isinstance(error, RuleError) else Property.CONSERVATION
    return FaultError(broken, Counterexample(explain_error(error), flow, seed))


def run(rule: Rule, flow: Flow, seed: int) -> Run:
    book = new_book(rule, seed)
    try:
        return Run(replay(book, flow), seed_if_used(book, seed))
    except Exception as error:
        raise fault_from(error, flow, seed_if_used(book, seed)) from error


def describe(trade: Trade) -> str:
    received = "" if trade.seller_price == trade.price else f" (seller {trade.seller_price!r})"
    return f"{trade.bid_id} buys {trade.quantity} from {trade.ask_id} at {trade.price!r}{received}"
