"""Carrying out a flow's steps on a book, with errors that name the row."""

from collections.abc import Callable, Iterable, Sequence

from market import OrderBook, OrderError, Rule, RuleError, Trade
from market.flow import NO_TERMS, Step
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.readers.lobster_flow import HALTED, RESUMED
from scenarios.readers.order_flow import Flow
from scenarios.replays.fidelity import Fidelity
from scenarios.replays.placed_ids import REMEMBERED, PlacedIds
from scenarios.usercode.references import where_it_failed

Observer = Callable[[Step, Sequence[Trade]], object]


class Player:
    """`observers` are told of each step that the book has carried out, with its trades."""

    def __init__(self, flow: Flow, rule: Rule, seed: int) -> None:
        self.book = OrderBook(rule, seed=seed)
        self.observers: list[Observer] = []
        self.on_halt: Callable[[float, bool], object] = lambda time, is_halted: None
        self.fidelity = Fidelity(self.book, flow)
        self._source, self._is_lobster = flow.source, bool(flow.account)
        self._has_expiries = "expires" in flow.terms
        self._trades: Sequence[Trade] = ()
        self._placed, self._slips = PlacedIds(), 0
        self._first_slip = ""
        if self.fidelity.ladder is not None:
            self.observers.append(self.fidelity.ladder.note)

    def play(self, steps: Iterable[Step]) -> list[Trade]:
        """The tape of these steps. This is `market.flow.submit`, unrolled for speed."""
        book, observers, trades = self.book, self.observers, self._trades
        limit, cancel, remember = book.limit, book.cancel, self._placed.newest.append
        tape: list[Trade] = []
        expiries = self._has_expiries
        for step in steps:
            _, time, action, id, side, price, quantity, terms = step
            try:
                if expiries:
                    book.advance(time)
                else:
                    book.now = time  # The readers have seen to it that time does not run back.
                if action == "limit":
                    if terms is NO_TERMS:
                        trades = limit(id, side, price, quantity or 1)
                    else:
                        trades = limit(id, side, price, quantity or 1, *terms)
                    remember(id)
                elif action == "cancel":
                    trades = ()
                    if side or terms is not NO_TERMS:
                        self._check_against_its_order(step)
                    if not cancel(id, quantity or None):
                        self._miss(step)
                        continue
                elif action == "amend":
                    trades = ()
                    if id not in book:
                        self._miss(step)
                        continue
                    self._check_against_its_order(step)
                    trades = book.amend(id, price, quantity)
                elif action == "market":
                    trades = book.market(id, side, quantity or 1, terms.group)
                    remember(id)
                elif action == "clear":
                    trades = book.clear()
                elif action in (HALTED, RESUMED):
                    self.on_halt(time, action == HALTED)
                    continue
                else:
                    self.fidelity.compare(step, trades)
                    continue
            except Exception as error:
                raise self._explained(error, step) from error
            if trades:
                tape += trades
            if observers:
                for observer in observers:
                    observer(step, trades)
        self._trades = trades
        self._placed.put_away(book)
        return tape

    def warn_of_slips(self) -> None:
        """A row that cancels or amends an id that was never placed is likely one."""
        if self._slips:
            warn(self._first_slip + f" ({self._slips} such rows)" * (self._slips > 1))

    def _miss(self, step: Step) -> None:
        id = step[3]
        if self._is_lobster or id in self._placed:
            return
        self._slips += 1
        if not self._first_slip:
            lately = f"is in the book, or among the last {REMEMBERED:,} placed"
            what = lately if self._placed.has_forgotten else "has been placed"
            self._first_slip = f"{self._where(step)}: no order {id!r} {what}"

    def _check_against_its_order(self, step: Step) -> None:
        """A row may repeat an order's side and terms, but not change them."""
        order, side, terms = self.book.get(step[3]), step[4], step[7]
        if order is None:
            return
        if side and side is not order.side:
            cause = f"{order.id!r} is an order to {order.side}; give that side, or leave it blank"
            raise _RowError(f"{self._where(step)}, column side: {cause}")
        for name in ("expires", "condition"):
            if getattr(terms, name) not in (None, getattr(order, name)):
                cause = "an amendment cannot change it; cancel the order, and place another"
                raise _RowError(f"{self._where(step)}, column {name}: {cause}")

    def _where(self, step: Step) -> str:
        return f"{self._source}, {step[0] if isinstance(step[0], str) else f'row {step[0]}'}"

    def _explained(self, error: Exception, step: Step) -> Exception:
        where = self._where(step)
        if isinstance(error, _RowError):
            return InputError(str(error))
        if isinstance(error, OrderError):
            is_taken = step[2] in ("limit", "market") and step[3] in self.book
            return InputError(f"{where}{', column id' * is_taken}: {error}")
        if isinstance(error, RuleError):
            return RuleError(f"{where}: {error}", error.broken)
        return RuleError(f"{where}: rule {self.book.rule.name} failed: {where_it_failed(error)}")


class _RowError(Exception):
    """Ours, as against an `InputError` that a user's rule has raised."""
