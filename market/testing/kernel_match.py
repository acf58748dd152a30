"""Holding a rule's fast forms to the book: its own kernel, and its hooks as they are compiled."""

from collections.abc import Hashable, Sequence
from contextlib import nullcontext
from copy import deepcopy
from functools import cache, partial
from itertools import count

import numpy as np

from market.book import OrderBook
from market.compiler import CompiledBooks, NeedsBookError, UnsupportedError
from market.compiler.layout import columns
from market.engines.array_books import ArrayBooks
from market.engines.requests import RequestNotes
from market.flow import Request, closed, submit
from market.orders import Trade
from market.rounds import Fills, Rounds
from market.rule import RuleError
from market.testing.findings import Counterexample, Flow, explain_error, first_difference
from market.testing.runner import RuleRunner
from market.testing.worker_side import watched
from market.unit_rounds import Labels

Batch = list[list[Request]]


def as_a_city_sends(flow: Flow) -> Flow:
    """Limit orders for single units, with ids that are whole numbers. Only a bid expires, and only
    an ask is amended or cancelled."""
    ids = [each.id for each in flow if each.action == "limit"]
    keeps_ids = all(type(id) is int for id in ids) and len(set(ids)) == len(ids)
    numbers = count(1)
    asks: dict[Hashable, Hashable] = {}
    sent: list[Request] = []
    for each in flow:
        now = float(each.time)
        if each.action == "limit":
            id = each.id if keeps_ids else next(numbers)
            order = Request(now, "limit", id, each.side, each.price, 1, group=each.group)
            if each.side == "sell":
                asks[each.id] = id
            elif each.expires is not None and float(each.expires) > now:
                order = order._replace(expires=float(each.expires))
            sent.append(order)
        elif each.action == "clear":
            sent.append(Request(now, "clear"))
        elif each.id in asks and (each.action == "cancel" or each.price is not None):
            sent.append(Request(now, each.action, asks[each.id], None, each.price))
    return tuple(sent)


def _separate_rounds(flow: Flow) -> tuple[Flow, Batch]:
    """Those orders on the stepped clock: one time a round, and a book that is emptied after it.

    Gives that flow, and the orders of each of its rounds.
    """
    separated: list[Request] = []
    rounds: Batch = []
    orders: list[Request] = []
    leaving: list[Request] = []
    for each in closed(flow):
        if each.action == "limit":
            orders.append(each)
        elif each.action == "clear":
            rounds.append([order._replace(time=each.time, expires=None) for order in orders])
            separated += [*leaving, *rounds[-1], each]
            leaving = [Request(each.time, "cancel", order.id) for order in orders]
            orders = []
    return tuple(separated), rounds


@cache
def compiled_form(runner: RuleRunner) -> tuple[CompiledBooks, np.random.Generator] | None:
    """The rule's compiled hooks and their generator, or None if they do not compile."""
    rng = np.random.default_rng(0)
    try:
        return CompiledBooks(runner.rule, 1, rng), rng
    except UnsupportedError:
        return None


def find_kernel_difference(
    runner: RuleRunner, flow: Flow, seed: int, known: Counterexample | None
) -> Counterexample | None:
    """A trade of the kernel, or of the compiled hooks in either form, that is not the book's."""
    separated, rounds = _separate_rounds(flow)
    return (
        _in_kernel(runner, separated, rounds, seed)
        or _in_compiled_form(runner, separated, rounds, seed)
        or _in_books_that_last(runner, flow, seed)
    )


def _in_kernel(runner: RuleRunner, flow: Flow, rounds: Batch, seed: int) -> Counterexample | None:
    if not (rounds and runner.rule.has_kernel):
        return None
    runs = [runner.run(tuple(orders), seed) for orders in rounds if orders]
    from_book = _sales([trade for each in runs for trade in each.trades])
    used = seed if any(each.seed is not None for each in runs) else None
    runner.begin(flow, seed, in_kernel=True)
    try:
        from_kernel = _kernel_sales(runner, rounds)
    except BaseException as error:
        return Counterexample(f"in its kernel, {explain_error(error)}", flow, used)
    return _difference(from_book, from_kernel, "in the kernel", flow, used)


@watched
def _kernel_sales(runner: RuleRunner, rounds: Batch) -> list[str]:
    arrays, given, rule = _arrays(rounds), _arrays(rounds), deepcopy(runner.rule)
    with runner.tracer or nullcontext():
        fills = rule.kernel(given)
    if not all(map(np.array_equal, arrays, given)):
        raise ValueError("a kernel must leave the arrays that it is given as they are")
    fills = Fills._make(map(np.asarray, fills))
    if len(fills.bid) and any(each.dtype.kind not in "iu" for each in fills[:2]):
        raise ValueError("a kernel must return whole numbers in Fills.bid and Fills.ask")
    return _filled(fills, [order.id for each in rounds for order in each])


def _in_compiled_form(
    runner: RuleRunner, flow: Flow, rounds: Batch, seed: int
) -> Counterexample | None:
    """Two compiled books take the rounds in turn: the second gets each as it is, and the first,
    which must not disturb it, gets the round before."""
    if not (rounds and (form := compiled_form(runner))):
        return None
    (books, rng), (trades, used) = form, runner.run(flow, seed)
    rng.bit_generator.state = np.random.default_rng(seed).bit_generator.state
    times = [each.time for each in flow if each.action == "clear"]
    # Books share their generator, so a rule that draws from it gets only one.
    batches = [
        [[r._replace(id=r.id + 2**52) for r in before], orders] if used is None else [orders]  # type: ignore[operator]
        for before, orders in zip([[], *rounds], rounds, strict=False)
    ]
    runner.begin(flow, seed, in_kernel=True)
    books.restart(len(batches[0]))
    sales: list[str] = []
    try:
        for now, batch in zip(times, batches, strict=True):
            sales += _compiled_sales(books, batch, now)
    except NeedsBookError:
        return None  # From here on a city would use the book.
    except RuleError as error:
        return Counterexample(str(error), flow, used)
    return _difference(_sales(trades), sales, "when compiled", flow, used)


@watched
def _compiled_sales(books: CompiledBooks, batch: Batch, now: float) -> list[str]:
    orders = [order for each in batch for order in each]
    ids, groups = [each.id for each in orders], [each.group for each in orders]
    labels = Labels(np.array(ids, np.int64), np.array(groups, np.int64))
    fills, _ = books.clear(_arrays(batch), now, lambda: labels)
    in_last = fills.bid >= len(orders) - len(batch[-1])
    return _filled(Fills._make(column[in_last] for column in fills), ids)


@cache
def _empty_book_of_arrays(runner: RuleRunner) -> tuple[ArrayBooks, np.random.Generator] | None:
    rng = np.random.Generator(np.random.SFC64(0))
    try:
        return (ArrayBooks(runner.rule, 1, rng, seed=0), rng) if compiled_form(runner) else None
    except (UnsupportedError, NeedsBookError):
        return None


def _in_books_that_last(runner: RuleRunner, flow: Flow, seed: int) -> Counterexample | None:
    """That is the compiled form of the continuous clock, and of kept asks."""
    if not (empty := _empty_book_of_arrays(runner)):
        return None
    used = runner.run(flow, seed).seed  # This finds the rule's own faults.
    runner.begin(flow, seed, in_kernel=True)
    try:
        from_book, sales = _sales_both_ways(runner, flow, seed, *deepcopy(empty))
    except NeedsBookError:
        return None
    return _difference(from_book, sales, "when compiled for a book that lasts", flow, used)


@watched
def _sales_both_ways(
    runner: RuleRunner, flow: Flow, seed: int, books: ArrayBooks, rng: np.random.Generator
) -> tuple[list[str], list[str]]:
    rng.bit_generator.state = np.random.SFC64(seed).state
    book = OrderBook(deepcopy(runner.rule), seed=deepcopy(rng))
    notes = RequestNotes(books.start.orders)
    book.watch(partial(notes.add, 0))
    trades = [trade for request in closed(flow) for trade in submit(book, request)]
    requests = notes.requests()
    ids, requests["position"] = np.unique(requests["id"], return_inverse=True)
    books.begin(bids=np.array([len(ids)]), asks=np.array([len(ids)]))
    bid, ask, price, seller_price, _ = columns(books.send_all(requests))
    return _sales(trades), _filled(Fills(bid, ask, price, seller_price), ids.tolist())


def _arrays(rounds: Batch) -> Rounds:
    orders = [order for each in rounds for order in each]
    return Rounds(
        np.cumsum([0, *map(len, rounds)], dtype=np.int64),
        np.array([order.side == "buy" for order in orders], np.bool_),
        np.array([order.price for order in orders], np.float64),
    )


def _filled(fills: Fills, ids: Sequence[Hashable]) -> list[str]:
    names = dict(enumerate(ids))
    return [
        _sale(names.get(bid, f"order {bid}"), names.get(ask, f"order {ask}"), paid, received)
        for bid, ask, paid, received in zip(*(each.tolist() for each in fills), strict=True)
    ]


def _sales(trades: list[Trade]) -> list[str]:
    return [_sale(each.bid_id, each.ask_id, each.price, each.seller_price) for each in trades]


def _sale(bid: object, ask: object, paid: float, received: float) -> str:
    # Two floats have the same repr only if they have the same bits.
    return f"{bid} pays {float(paid)!r} and {ask} receives {float(received)!r}"


def _difference(
    from_book: list[str], sales: list[str], where: str, flow: Flow, seed: int | None
) -> Counterexample | None:
    if sales == from_book:
        return None
    ours, theirs = first_difference(from_book, sales)
    return Counterexample(f"in the book {ours}; {where} {theirs}", flow, seed)
