"""How much of an exchange's record a replay gives back, and what was left out or filled in."""

from collections.abc import Mapping, Sequence

from market import OrderBook, Trade
from market.flow import Step
from market.measures.ladder import Ladder
from market.orders import BUY, SELL
from scenarios.readers.lobster_files import PER_DOLLAR, Snapshot
from scenarios.readers.lobster_flow import EXECUTION
from scenarios.readers.order_flow import Flow

_LEFT_OUT = {
    "hidden_executions": "hidden executions: {hidden_executions:,}, of {hidden_shares:,} shares",
    "crosses": "crosses: {crosses:,}, of {cross_shares:,} shares",
    "halts": "halts: {halts:,}, whose orders wait until trading resumes",
}
_FILLED_IN = {
    "unplaced_cancels": "cancels of orders whose placing the file does not show",
    "unplaced_executions": "executions of orders whose placing the file does not show",
    "out_of_turn": "executions whose order was moved to the front of its queue",
    "off_the_best": "executions behind a better price, replayed as cancels",
    "dropped_orders": "orders cancelled because the market had passed their price",
    "unannounced_resumptions": "halts taken to end at an execution, with no row to say so",
    "halted_snapshots": "snapshots during a halt, which are not compared",
    "corrected_levels": "levels set from the orderbook file as they came into its depth",
}


class Fidelity:
    """Compares a book with what the exchange's did. `ladder`, if any, must be kept up."""

    def __init__(self, book: OrderBook, flow: Flow) -> None:
        self.ladder = Ladder(book, expiries=False) if flow.book_file else None
        self._flow, self._executions, self._snapshots = flow, 0, 0

    def compare(self, step: Step, trades: Sequence[Trade]) -> None:
        """`trades` are those of the step before."""
        _, _, action, snapshot, side, price, size, _ = step
        if action == EXECUTION:
            made = [(t.quantity, t.price, t.seller_price, t.aggressor is side) for t in trades]
            self._executions += made == [(size, price, price, False)]
        elif self.ladder is not None:
            self._snapshots += _shows(self.ladder, snapshot)

    @property
    def account(self) -> dict[str, int]:
        """The flow's counts and ours, once it has been played. Empty for an order file."""
        ours = {"executions_reproduced": self._executions, "snapshots_reproduced": self._snapshots}
        return {**self._flow.account, **ours} if self._flow.account else {}


def _shows(ladder: Ladder, snapshot: Snapshot) -> bool:
    for side, at in ((SELL, 0), (BUY, 2)):
        prices, units = ladder.top(side, len(snapshot) // 4)
        if units != [*filter(None, snapshot[at + 1 :: 4])]:
            return False
        if prices != [price / PER_DOLLAR for price in snapshot[at : 4 * len(units) : 4]]:
            return False
    return True


def left_out(flow: Flow) -> str | None:
    """The rows that are no request to a book of visible orders."""
    kinds = [
        text.format(**flow.account) for key, text in _LEFT_OUT.items() if flow.account.get(key)
    ]
    return f"{flow.source}: not replayed: {'; '.join(kinds)}" if kinds else None


def report(flow: Flow, accounts: Mapping[str, Mapping[str, int]]) -> list[str]:
    """Lines for the user, from the account of each rule."""
    if not flow.account:
        return []
    start = flow.book_file or "an empty book, since no orderbook file lies beside them"
    lines = [f"Read {flow.account['messages']:,} LOBSTER messages, starting from {start}."]
    lines += [
        f"  {text}: {flow.account[key]:,}" for key, text in _FILLED_IN.items() if flow.account[key]
    ]
    for rule, counts in accounts.items():
        kinds = ("executions", "snapshots")[: 2 if flow.book_file else 1]
        given = (f"{counts[f'{kind}_reproduced']:,} of {counts[kind]:,} {kind}" for kind in kinds)
        lines.append(f"Rule {rule} reproduces {' and '.join(given)}.")
    if "cda-resting" not in accounts:
        lines.append("The exchange's own rule is cda-resting.")
    return lines
