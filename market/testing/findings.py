"""What a search reports."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import zip_longest
from traceback import walk_tb

from market.book import OrderBook
from market.flow import Request
from market.orders import Trade
from market.rule import Property, RuleError
from market.testing.rule_code import Line, cited, is_library, is_ours
from market.testing.tracing import StuckError

Flow = tuple[Request, ...]
_MOST_ROWS = 30


@dataclass(frozen=True)
class Counterexample:
    """A flow that breaks a property when it is replayed through a new book with `seed`."""

    explanation: str
    flow: Flow
    seed: int | None = None
    """None if the rule drew no random number, so that any seed will do."""
    altered: Flow | None = None
    """The flow to compare with: the same orders with a misreport, or in another order."""
    after: Flow | None = None
    """A flow that changes the trades of `flow`, if another book in the process runs it first."""
    hash_seeds: tuple[int, ...] = ()
    """Values of PYTHONHASHSEED under which the trades differ."""
    endless: bool = False
    """Whether the rule never returns, so that a replay has to be interrupted."""
    in_property: bool = False
    """Whether a user's property went wrong on the flow, which says nothing of the rule."""

    def __str__(self) -> str:
        lines = [self.explanation, *_rows(self.flow)]
        if self.altered:
            pairs = zip_longest(self.flow, self.altered)
            same = next((n for n, (one, other) in enumerate(pairs) if one != other), 0)
            same *= len(self.flow) > _MOST_ROWS
            lines += [f"altered, after the first {same} requests:" if same else "altered:"]
            lines += _rows(self.altered[same:])
        if self.after and self.after != self.flow:
            lines += ["on the other book:", *_rows(self.after)]
        if self.seed is not None:
            lines.append(f"with seed {self.seed}")
        return "\n".join(lines)


@dataclass(frozen=True)
class Finding:
    """The result of the search for a counterexample to one property."""

    property: str
    """A `Property`, or the name of a user's function."""
    promised: bool
    cases: int
    """The distinct cases on which the property was judged, up to the first that broke it."""
    counterexample: Counterexample | None
    proved: bool = False
    """Whether it held in every one of the small rounds: see `Findings.scope`."""
    description: str = ""
    too_few: bool = False
    """Whether it was judged on too few cases for the lack of a counterexample to be a pass."""

    def __str__(self) -> str:
        if self.counterexample:
            heading = f"{self.property} fails. {self.description}".rstrip()
            return f"{heading}\n{self.counterexample}"
        return f"{self.property}: {verdict(self)}"


class Findings(dict[str, Finding]):
    """A finding for each property, and what else the search learnt."""

    scope: str = ""
    """The small rounds, all of which were tried; empty if nothing was proved on them."""
    unreached: tuple[str, ...] = ()
    """The lines of the rule, and of the user's properties, that no case ran."""
    caveats: tuple[str, ...] = ()
    """What else was not tested, and why."""
    compiles: bool | None = None
    """None if kernel-equals-book was not asked for, or the search ended before it could tell."""
    obstacle: str | None = None
    """If the rule does not compile: what stops it, and what to write."""

    def __missing__(self, key: object) -> Finding:
        """A user's property is found by its function as well as by its name."""
        if callable(key):
            return self[name_of(key)]
        raise KeyError(key)


def name_of(function: object) -> str:
    """What a user's property is called. It may be a `partial`, or an object that can be called."""
    function = getattr(function, "func", function)
    return getattr(function, "__name__", type(function).__name__)


def verdict(finding: Finding) -> str:
    """A finding in a few words."""
    cases = f"{finding.cases} case{'s' * (finding.cases != 1)}"
    if finding.counterexample:
        return "fails"
    if not finding.cases:
        return "not tested: no case applied"
    if finding.too_few:
        return f"hardly tested: only {cases} applied"
    return f"no counterexample in {cases}"


class FaultError(Exception):
    """The rule did something after which its book cannot be trusted, so the run ends."""

    def __init__(self, broken: Property, counterexample: Counterexample) -> None:
        super().__init__(counterexample.explanation)
        self.broken, self.counterexample = broken, counterexample


def fault_from(error: BaseException, flow: Flow, seed: int | None) -> FaultError:
    """What a rule raised, as a breach of within-limits or of conservation."""
    broken = Property.CONSERVATION
    if isinstance(error, RuleError) and error.broken is Property.WITHIN_LIMITS:
        broken = error.broken
    endless = isinstance(error, StuckError)
    return FaultError(broken, Counterexample(explain_error(error), flow, seed, endless=endless))


def seed_if_used(book: OrderBook, seed: int) -> int | None:
    """None unless the rule has asked for the book's generator, which is only then made."""
    return seed if "rng" in vars(book) else None


def limits_in(flow: Flow) -> list[float]:
    """The distinct limits that a flow names, rising."""
    return sorted({each.price for each in flow if each.price is not None})


def describe(trade: Trade) -> str:
    """A trade in words."""
    received = "" if trade.seller_price == trade.price else f" (seller {trade.seller_price!r})"
    return f"{trade.bid_id} buys {trade.quantity} from {trade.ask_id} at {trade.price!r}{received}"


def amount(exact: Fraction | int) -> str:
    """A sum of money, which may be too large for a float."""
    try:
        return repr(float(exact))
    except OverflowError:
        return f"{Decimal(int(exact)):.16e}"


def first_difference(ours: list[str], theirs: list[str]) -> tuple[str, str]:
    """The first pair of lines in which two tapes differ."""
    pairs = zip_longest(ours, theirs, fillvalue="that trade is missing")
    return next(pair for pair in pairs if pair[0] != pair[1])


def explain_error(error: BaseException) -> str:
    """An exception on one line, with the last place outside the libraries that it came through."""
    if isinstance(error, RuleError):
        return str(error)
    if isinstance(error, StuckError):
        return f"the rule {error}{where(stack_of(error), with_text=True)}"
    return f"the rule raised {type(error).__name__}: {error}{where(stack_of(error))}"


def stack_of(error: BaseException) -> list[Line]:
    """The lines that an exception came through, the innermost first."""
    return [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__)][::-1]


def where(stack: Iterable[Line], *, with_text: bool = False) -> str:
    """The user's line in a stack that has the innermost first, in brackets."""
    outside: list[Line] = []
    for line in stack:
        if is_ours(line[0]) and line[0].endswith("worker_side.py") and outside:
            break  # Beyond this lies the caller, from whom the worker was forked.
        outside += [] if is_ours(line[0]) else [line]
    theirs = [line for line in outside if not is_library(line[0])] or outside[-1:]
    return f" ({cited(theirs[0], with_text=with_text)})" if theirs else ""


def _rows(flow: Flow) -> list[str]:
    if len(flow) <= _MOST_ROWS:
        return [*map(_row, flow)]
    return [*map(_row, flow[:6]), f"  ... {len(flow) - 18} more ...", *map(_row, flow[-12:])]


def _row(request: Request) -> str:
    time, action, id, side, price, quantity = request
    what = action if id is None else f"{action} {id}"
    limit = None if price is None else f"at {price!r}"
    parts: list[object] = [what, side, quantity and f"x{quantity}", limit]
    parts += [request.condition, request.group and f"group {request.group}"]
    parts += [request.expires and f"until t={_time(request.expires)}"]
    return f"  t={_time(time)} {' '.join(map(str, filter(None, parts)))}"


def _time(time: float) -> str:
    return repr(time).removesuffix(".0")
