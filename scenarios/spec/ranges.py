"""The kinds of value that scenario keys take. Each refusal says what is allowed."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainValidator

# Far beyond any real value, and small enough for products of several to stay finite.
_TINY, _HUGE = 1e-60, 1e60


def within(low: float, high: float) -> AfterValidator:
    """From `low` to `high`, both included."""
    return _allowing(lambda value: low <= value <= high, f"from {_shown(low)} to {_shown(high)}")


def above(low: float, high: float = _HUGE) -> AfterValidator:
    """Above `low`, and at most `high`."""
    allowed = f"above {_shown(low)} and at most {_shown(high)}"
    return _allowing(lambda value: low < value <= high, allowed)


def or_zero(low: float, high: float) -> AfterValidator:
    """0, or from `low` to `high`."""
    allowed = f"0, or from {_shown(low)} to {_shown(high)}"
    return _allowing(lambda value: value == 0 or low <= value <= high, allowed)


def one_or_each(low: float, high: float) -> PlainValidator:
    """A number from `low` to `high`, or a list of such numbers."""

    def check(value: Any) -> object:
        each = value if isinstance(value, list) else [value]
        if not all(type(number) in (int, float) and low <= number <= high for number in each):
            raise ValueError(f"must be a number from {low:,} to {high:,}, or one for each class")
        return list(map(float, value)) if isinstance(value, list) else float(value)

    return PlainValidator(check)


def function_or(*words: str) -> PlainValidator:
    """One of these words, a function, or a reference to one."""

    def check(value: object) -> object:
        if not (callable(value) or (isinstance(value, str) and (value in words or ":" in value))):
            raise ValueError(f"must be {', '.join(words)}, or a function as file.py:function")
        return value

    return PlainValidator(check)


def one_of(*words: str) -> BeforeValidator:
    """One of these words, in any letter case."""

    def check(value: object) -> str:
        word = value.strip().lower() if isinstance(value, str) else None
        if word is None or word not in words:
            raise ValueError(f"must be one of {', '.join(words)}")
        return word

    return BeforeValidator(check)


def whole_or(word: str, low: int, high: int) -> PlainValidator:
    """This word, or a whole number from `low` to `high`."""

    def check(value: object) -> object:
        value = value.strip().lower() if isinstance(value, str) else _as_whole(value)
        if value != word and not (type(value) is int and low <= value <= high):
            raise ValueError(f'must be "{word}" or a whole number from {low:,} to {high:,}')
        return value

    return PlainValidator(check)


def _allowing(holds: Callable[[float], bool], allowed: str) -> AfterValidator:
    def check(value: float) -> float:
        if not holds(value):
            raise ValueError(f"must be {allowed}")
        return value

    return AfterValidator(check)


def _shown(bound: float) -> str:
    return f"{bound:,}" if isinstance(bound, int) else f"{bound:g}"


def _as_whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _as_function(value: Any) -> Any:
    if not (isinstance(value, str) or callable(value)):
        raise ValueError("must be file.py:function, module:function or, in Python, a function")
    return value


Whole = Annotated[int, BeforeValidator(_as_whole)]
Fraction = Annotated[float, within(0, 1)]
Positive = Annotated[float, above(0)]
NonNegative = Annotated[float, within(0, _HUGE)]
Scale = Annotated[float, within(_TINY, _HUGE)]
Coordinate = Annotated[float, within(-1e12, 1e12)]
Duration = Annotated[float, within(0.001, 1e9)]
Spread = Annotated[float, within(0, 5)]
Function = Annotated[Any, BeforeValidator(_as_function)]
