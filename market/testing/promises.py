"""What each property means, and which of them a rule is held to."""

import inspect
from collections.abc import Iterable
from difflib import get_close_matches

from market.rule import Property, Rule
from market.testing.findings import name_of
from market.testing.round_properties import BUILT_IN, RoundProperty

Properties = dict[str, RoundProperty | None]
"""Properties by name. A user's own has its function, and one that is built in has None."""

_OF_A_FLOW: dict[str, str] = {
    Property.WITHIN_LIMITS: (
        "What the buyer pays and what the seller receives both lie between the limits that they "
        "sent, ends included."
    ),
    Property.CONSERVATION: (
        "The rule returns, raises no exception, trades only units that are in the book, and leaves "
        "every order otherwise as it was."
    ),
    Property.DETERMINISM: (
        "The same flow and the same seed give the same trades, in any process and at any time."
    ),
    Property.NO_CROSS_LEFT: (
        "No bid rests at or above an ask after a round or, under a continuous rule, after any "
        "request."
    ),
    Property.PRICE_TIME_PRIORITY: (
        "No request fills an order while it leaves units of one on the same side that has a "
        "better limit, or the same limit and an earlier place."
    ),
    Property.ORDER_INDEPENDENCE: (
        "In any round of limit orders, no other order of arrival that keeps ties in their turn "
        "changes the units or the money that an order trades (on average, if the rule uses chance)."
    ),
    Property.TRUTHFULNESS: (
        "In any round of single-unit limit orders, no trader gains in that round by naming a limit "
        "other than its value (on average, if the rule uses chance)."
    ),
    Property.KERNEL_EQUALS_BOOK: (
        "On rounds of single-unit limit orders, the kernel and the compiled hooks make the trades "
        "that empty books make, in the same order and at exactly the same prices. So do the "
        "compiled hooks on a book that lasts, in which bids expire and asks are amended and "
        "cancelled."
    ),
}

ALWAYS_PROMISED = (Property.WITHIN_LIMITS, Property.CONSERVATION, Property.DETERMINISM)


def description_of(name: str, function: RoundProperty | None = None) -> str:
    """What a property means, on one line. That of a function is its docstring."""
    if function := function or BUILT_IN.get(name):
        return " ".join((getattr(function, "func", function).__doc__ or "").split())
    return _OF_A_FLOW[name]


def by_name(given: Iterable[object] | object) -> Properties:
    """From names and functions, or from just one. Raises ValueError for what is neither."""
    # ("one-price") without its comma is a string.
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    found: Properties = {}
    for each in several:
        name, function = (_own_name(each), each) if callable(each) else (_built_in(each), None)
        if found.setdefault(name, function) != function:
            raise ValueError(f"two properties are called {name}: rename one")
    return found


def as_given(properties: Properties) -> list[str | RoundProperty]:
    """The names and functions that `by_name` takes."""
    return [own or name for name, own in properties.items()]


def promised_by(rule: Rule, *further: object) -> Properties:
    """All that the rule is held to, and `further`. Raises ValueError if `promises` is wrong."""
    try:
        # One function without its comma would come as a method.
        declared = by_name(getattr(rule.promises, "__func__", rule.promises))
    except ValueError as error:
        raise ValueError(f"the promises of rule {rule.name}: {error}") from None
    if rule.has_kernel:
        declared[Property.KERNEL_EQUALS_BOOK] = None
    elif Property.KERNEL_EQUALS_BOOK in declared:
        raise ValueError(f"rule {rule.name} promises kernel-equals-book but defines no kernel")
    return by_name([*ALWAYS_PROMISED, *as_given(declared), *further])


def _built_in(name: object) -> Property:
    known = [each.value for each in Property]
    if name in known:
        return Property(str(name))
    nearest = get_close_matches(str(name).lower(), known, n=1)
    hint = f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(known)}"
    raise ValueError(f"there is no property {name!r}; {hint}")


def _own_name(function: RoundProperty) -> str:
    if (name := name_of(function)) in [*Property]:
        raise ValueError(f"a property called {name} is built in: give yours another name")
    if not __debug__:
        raise ValueError(f"property {name} cannot be judged: python -O drops its assertions")
    try:
        inspect.signature(function).bind("round")
    except (TypeError, ValueError) as error:
        raise ValueError(f"property {name} must take one round: {error}") from None
    return name
