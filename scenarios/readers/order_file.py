"""Order files: a row for each request to a book."""

import re
from collections.abc import Hashable, Iterable, Iterator
from functools import partial
from itertools import chain, compress, count, repeat
from operator import not_
from pathlib import Path
from typing import Any, get_args

from market import Request, Side
from market.flow import NO_TERMS, Step, Terms
from market.orders import CONDITIONS, FILL_OR_KILL, IMMEDIATE_OR_CANCEL, TERMS, Action
from scenarios.common.input_error import InputError, suggestion
from scenarios.readers.columns import keyword, trimmed
from scenarios.readers.order_columns import ORDER_LAYOUT, refuse_ignoring
from scenarios.readers.table import Table
from scenarios.readers.table_parts import read_parts
from scenarios.storage.csv_text import csv_lines

_ACTIONS: dict[str, str] = {action: action for action in get_args(Action)}
_SIDES: dict[str, Side | None] = {"": None} | {side.value: side for side in Side}
_CONDITIONS: dict[str, str | None] = {
    **dict.fromkeys(("", "gtc", "gtd", "day", "none")),
    **{each.replace("-", "_"): each for each in CONDITIONS},
    "ioc": IMMEDIATE_OR_CANCEL,
    "fok": FILL_OR_KILL,
}
# Control characters, half a surrogate pair, or lines so full of commas that they look like rows.
_UNREADABLE = re.compile(r"[\x00-\x08\r\x1a\ud800-\udfff]|\n(.*,){5}")
_MOST_LOCATIONS_NAMED = 5


def read_orders(path: str | Path, location: str | None = None) -> list[Request]:
    """The requests in an order file. If it holds several locations, one must be chosen."""
    parts = read_parts(path, ORDER_LAYOUT, lambda width: ())
    steps = chain.from_iterable(order_steps(next(parts), parts, location))
    requests = []
    for _, time, action, id, side, price, quantity, terms in steps:
        quantity = quantity or (1 if action in ("limit", "market") else None)
        fields: Any = time, action, id or None, side and str(side), price, quantity
        requests.append(Request(*fields, **(terms._asdict() if action != "amend" else {})))
    return requests


def order_steps(
    first: Table, rest: Iterator[Table], location: str | None, *, integer_ids: bool = False
) -> Iterator[list[Step]]:
    """The checked rows of each part of an order file."""
    now = 0.0
    refuse_ignoring(first)
    first.warn_of_the_rest(first.names)
    for table in _one_location(first, rest, location):
        blank = [None] * len(table)
        columns: list[list[Any]] = [
            table.times("time"),
            table.words("action", _action),
            table.texts("id"),
            table.words("side", _side),
            table.numbers("price"),
            table.whole_numbers("quantity") if "quantity" in table.names else blank,
        ]
        terms = _terms(table, *columns[:2])
        ids = _as_integers(table, columns[2]) if integer_ids else columns[2]
        steps: list[Any] = [*zip(table.rows, *columns[:2], ids, *columns[3:], terms, strict=False)]
        if steps and not _is_plainly_sound(now, *columns):
            for index, row in enumerate(zip(*columns, strict=True)):
                if fault := _fault(now, *row):
                    raise table.error(index, *fault)
                now = row[0]
        now = steps[-1][1] if steps else now
        yield steps
        del table, columns, ids, steps  # See `PART`.


def order_file_text(requests: Iterable[Request]) -> str:
    """An order file that `read_orders` reads back, with the ids as text."""

    flow = [each if isinstance(each, Request) else Request(*each) for each in requests]
    names = _id_texts(each.id for each in flow if each.action != "clear")
    terms = [name for name in TERMS if any(name in each.terms for each in flow)]
    rows = [
        (
            *each._replace(id=None if each.action == "clear" else names[each.id]),
            *map(each.terms.get, terms),
        )
        for each in flow
    ]
    return csv_lines(zip((*Request._fields, *terms), *rows, strict=True))


def _id_texts(ids: Iterable[Hashable]) -> dict[Hashable, str]:
    """A text for each id that reads back as it is. Different ids, such as 1 and "1", stay apart."""
    texts: dict[Hashable, str] = {}
    taken: set[str] = set()
    for id in dict.fromkeys(ids):
        text = str(id)
        if not text or text != trimmed(text) or _UNREADABLE.search(text):
            text = ascii(text)
        texts[id] = next(
            each for n in count(1) if (each := f"{text}#{n}" if n > 1 else text) not in taken
        )
        taken.add(texts[id])
    return texts


def _one_location(first: Table, rest: Iterator[Table], location: str | None) -> Iterator[Table]:
    if "location" not in first.names:
        if location is not None:
            raise InputError(f"{first.source} has no column location to choose {location!r} from")
        yield from chain([first], rest)
        return
    names: dict[str, None] = {}
    blank = None
    for table in chain([first], rest):
        locations = table.texts("location")
        if "" not in names and "" in locations:
            blank = table.error(locations.index(""), "location", "it is blank")
        names |= dict.fromkeys(locations)
        if blank and len(names) > 1:
            raise blank
        if location is not None:
            yield table.only([index for index, name in enumerate(locations) if name == location])
        elif len(names) <= 1:
            yield table
    some = ", ".join(map(repr, [*names][:_MOST_LOCATIONS_NAMED]))
    some += " ..." * (len(names) > _MOST_LOCATIONS_NAMED)
    if location is None and len(names) > 1:
        raise InputError(
            f"{first.source} holds {len(names)} locations ({some}); choose one with --location"
        )
    if location is not None and location not in names:
        raise InputError(f"{first.source} has no location {location!r}; it has {some or 'none'}")


def _as_integers(table: Table, ids: list[str]) -> list[int | None]:
    for index, id in enumerate(ids):
        if id and not re.fullmatch(r"-?[0-9]{1,100}", id):
            raise table.error(index, "id", f"{id!r} is not a whole number, as --integer-ids needs")
    return [int(id) if id else None for id in ids]


def _meaning(meanings: dict[str, Any], text: str) -> Any:
    """What a text means, however it is spelt. One that means nothing stays text."""
    return meanings.get(keyword(text.replace("-", " ")) or text, keyword(text))


_action, _side, _condition = (partial(_meaning, each) for each in (_ACTIONS, _SIDES, _CONDITIONS))


def _terms(table: Table, times: list[Any], actions: list[str]) -> Iterable[Terms]:
    """A row that places no order may repeat its order's terms, which it cannot change."""
    if not set(TERMS) & set(table.names):
        return repeat(NO_TERMS)
    blank = [None] * len(table)
    rows = zip(
        table.times("expires") if "expires" in table.names else blank,
        table.whole_numbers("group") if "group" in table.names else blank,
        table.words("condition", _condition) if "condition" in table.names else blank,
        strict=True,
    )
    terms = []
    for index, (expires, group, condition) in enumerate(rows):
        action, time = actions[index], times[index]
        if condition is not None and condition not in CONDITIONS:
            cause = f"{condition!r} is not a condition{suggestion(condition, CONDITIONS)}"
            raise table.error(index, "condition", cause)
        if group and group < 0:
            raise table.error(index, "group", f"a group must be 0 or more, not {group}")
        if action == "limit" and None not in (expires, time) and expires <= time:
            cause = f"{expires!r} is not after the order's time, {time!r}; for none, leave it blank"
            raise table.error(index, "expires", cause)
        if action == "market" and condition not in (None, IMMEDIATE_OR_CANCEL):
            raise table.error(index, "condition", f"only a limit order can be {condition}")
        if action == "market" and expires is not None:
            raise table.error(index, "expires", "only a limit order has an expiry")
        if action == "amend" and (expires is not None or condition):
            terms.append(Terms(expires, 0, condition))
        elif action in ("limit", "market") and (expires or group or condition):
            terms.append(Terms(expires, group or 0, condition if action == "limit" else None))
        else:
            terms.append(NO_TERMS)
    return terms


def _is_plainly_sound(now: float, *columns: list[Any]) -> bool:
    """Whether `_fault` would pass every row. It is asked only about each shape of row."""
    times, actions, ids, sides, prices, quantities = columns
    try:
        if times[0] < now or times != sorted(times):
            return False
    except TypeError:  # A time is blank.
        return False
    shapes = set(zip(actions, sides, map(type, prices), quantities, strict=True))
    if not all(ids) and {"clear"} != set(compress(actions, map(not_, ids))):
        return False
    return min(filter(None, prices), default=0) >= 0 and not any(
        _fault(0, 0, action, "id", side, 1.0 if kind is float else None, quantity)
        for action, side, kind, quantity in shapes
    )


def _fault(
    now: float,
    time: float | None,
    action: str,
    id: str,
    side: str | None,
    price: float | None,
    quantity: int | None,
) -> tuple[str, str] | None:
    """The column that is wrong in a row, and why."""
    if time is None:
        return "time", "it is blank"
    if time < now:
        return "time", f"{time!r} is before {now!r}; time starts at 0 and must not run back"
    if action not in _ACTIONS:
        cause = f"{action!r} is not an action" if action else "it is blank"
        return "action", f"{cause}{suggestion(action, _ACTIONS)}"
    if action == "clear":
        return None
    if not id:
        return "id", f"it is blank, and {action} needs an id"
    if side is None and action in ("limit", "market"):
        return "side", f"it is blank, and a {action} order needs a side: buy or sell"
    if side is not None and side not in _SIDES:
        return "side", f"{side!r} is not a side{suggestion(side, filter(None, _SIDES))}"
    # A feed that gives what is left of an order gives 0 for a cancel.
    if quantity is not None and quantity < (action != "cancel"):
        return "quantity", f"a quantity must be 1 or more, not {quantity}"
    if action == "cancel":
        return None
    if price is not None and price < 0:
        return "price", f"a price must be 0 or more, not {price!r}"
    if action == "limit" and price is None:
        return "price", "it is blank, and a limit order needs a price"
    if action == "market" and price:
        return "price", "a market order has no price; leave it blank, or make the action limit"
    if action == "amend" and price is None and quantity is None:
        return "price", "an amendment needs a price or a quantity"
    return None
