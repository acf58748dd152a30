"""A Hypothesis state machine that trades on a book under a rule."""

from collections.abc import Collection
from functools import cache
from typing import Any, ClassVar

from hypothesis import stateful
from hypothesis import strategies as st

from market.flow import Request
from market.orders import CONDITIONS, FILL_OR_KILL, Action
from market.rule import Rule
from market.rules import as_rule
from market.testing.auditor import Audit
from market.testing.findings import FaultError
from market.testing.generation.validity import within
from market.testing.generation.vocabulary import Capacity
from market.testing.promises import as_given, by_name, promised_by
from market.testing.round_properties import RoundProperty
from market.testing.strategies import flows, prices

_SIDES = st.sampled_from(["sell", "buy"])
_QUANTITIES = st.sampled_from([1, 2, 3, 10])
# So few that ids are often used again, and often name an order that has gone.
_IDS = st.sampled_from("abcdefgh")
_GROUPS = st.integers(0, 11)
_CONDITIONS = st.sampled_from([None] * 6 + [*CONDITIONS])
_MOST_UNITS = 1000


@cache
def _histories(machine: Any) -> st.SearchStrategy[list[Request]]:
    return st.just([]) | flows(rule=machine.rule)


class RuleMachine(stateful.RuleBasedStateMachine):
    """Places, cancels, amends and expires orders, and fails at the first broken promise.

    It starts from an empty book, or from what one of `flows` leaves. It holds the rule to the
    promises that one run can break. A subclass sets `rule`, and may add `properties` of a round,
    and invariants over `book` and `trades`.
    """

    rule: ClassVar[Rule | str]
    properties: ClassVar[Collection[str | RoundProperty]] = ()

    def __init__(self) -> None:
        super().__init__()
        self._start(0)

    @stateful.initialize(
        seed=st.integers(0, 63),
        history=st.runner().flatmap(lambda self: _histories(self.__class__)),
    )
    def open_book(self, seed: int, history: Collection[Request] = ()) -> None:
        """A new book, which has been through `history`."""
        self._start(seed)
        # A rule may work unit by unit on some paths only, and here no worker would stop it.
        for request in within(tuple(history), Capacity(units=_MOST_UNITS)):
            self._submit(request)

    @stateful.rule(
        id=_IDS,
        side=_SIDES,
        price=prices(),
        quantity=_QUANTITIES,
        life=st.sampled_from([0, 1, 2]),
        group=_GROUPS,
        condition=_CONDITIONS,
    )
    def limit(
        self, id: str, side: str, price: float, quantity: int, life: int, **terms: Any
    ) -> None:
        """A `life` of 0 is an order that never expires."""
        if terms.get("condition") == FILL_OR_KILL and self.book.rule.sealed:
            del terms["condition"]
        expires = self.book.now + life if life else None
        self._send("limit", self._free(id), side, price, quantity, expires=expires, **terms)

    @stateful.rule(id=_IDS, side=_SIDES, quantity=_QUANTITIES, group=_GROUPS)
    def market(self, id: str, side: str, quantity: int, group: int = 0) -> None:
        """Place an order with no limit."""
        self._send("market", self._free(id), side, None, quantity, group=group)

    @stateful.rule(id=_IDS, quantity=st.none() | _QUANTITIES)
    def cancel(self, id: str, quantity: int | None = None) -> None:
        """Withdraw an order, or some of its units."""
        self._send("cancel", id, None, None, quantity)

    @stateful.rule(id=_IDS, price=prices(), quantity=st.none() | _QUANTITIES)
    def reprice(self, id: str, price: float, quantity: int | None) -> None:
        """Amend an order's limit, and perhaps its size."""
        self._send("amend", id, None, price, quantity)

    @stateful.rule(id=_IDS, quantity=_QUANTITIES)
    def resize(self, id: str, quantity: int) -> None:
        """Amend an order's size."""
        self._send("amend", id, None, None, quantity)

    @stateful.rule(after=st.sampled_from([0, 1]))
    def clear(self, after: int) -> None:
        """End a round, `after` some time."""
        self._submit(Request(self.book.now + after, "clear"))

    def _start(self, seed: int) -> None:
        rule = as_rule(self.rule)
        promises = promised_by(rule, *as_given(by_name(type(self).properties)))
        self._audit = Audit(rule, seed, promises)
        self.book = self._audit.book
        self.trades = self._audit.trades

    def _free(self, id: str) -> str:
        while id in self._audit.ledger.live:
            id += "'"
        return id

    def _send(self, action: Action, *fields: Any, **terms: Any) -> None:
        self._submit(Request(self.book.now, action, *fields, **terms))

    def _submit(self, request: Request) -> None:
        try:
            self._audit.submit(request)
        except FaultError as fault:
            self._audit.breaches[fault.broken] = fault.counterexample
        for broken, counterexample in self._audit.breaches.items():
            if counterexample.in_property:
                raise ValueError(f"property {broken} has an error: {counterexample.explanation}")
            raise AssertionError(f"{broken} fails: {counterexample.explanation}")
