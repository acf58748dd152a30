"""The error for bad input, and the wording that such errors share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Something that the user gave is wrong. The message names the key, file, row or column."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """ "; did you mean ...?" if a known word is close, and otherwise the list of them."""
    choices = list(known)
    by_lower = {choice.lower(): choice for choice in reversed(choices)}
    if nearest := get_close_matches(word.lower(), by_lower, n=1):
        return f"; did you mean {by_lower[nearest[0]]}?"
    return f"; choose from {', '.join(choices)}" if choices else ""


@contextmanager
def errors_in(place: object) -> Iterator[None]:
    """Put the name of a key or a file in front of any `InputError` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__
