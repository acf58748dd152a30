"""Reading KEY=VALUE from the command line."""

import re
import tomllib
from collections.abc import Iterable
from typing import Any

from scenarios.common.input_error import InputError
from scenarios.spec.toml_text import as_typed, is_lookalike, named, parse_toml


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself as a bare word."""
    text = text.strip()
    value = _as_value(text)
    # Text that is a value but for a pasted character is no bare word.
    if value is None and _as_value(as_typed(text)) is not None:
        raise InputError(f"cannot read {text!r}: {named(next(filter(is_lookalike, text)))}")
    return text if value is None else value


def _as_value(text: str) -> Any:
    try:
        parsed = parse_toml(f"value = {text}")
    except tomllib.TOMLDecodeError:
        if re.fullmatch(r"[-+]?(\d+\.|\.\d+)([eE][-+]?\d+)?", text):  # As TOML does not allow.
            return float(text)
        return {"true": True, "false": False}.get(text.lower())
    except InputError as error:
        raise InputError(f"cannot read {text[:20]}...: {error}") from None
    return parsed["value"] if len(parsed) == 1 else None


def check_flags(arguments: Iterable[str]) -> None:
    """A shell splits at plain spaces only, and knows no dash but the hyphen."""
    for word in arguments:
        if pasted := re.search(r"^--[\w-]+([^\S -~])|([^\S -~])--\w|^([–—])-?[a-z]", word):
            character = next(filter(None, pasted.groups()))
            if is_lookalike(character):
                raise InputError(f"cannot read {word!r}: {named(character)}")


def parse_values(text: str) -> list[Any]:
    """Values between commas. A comma inside brackets, braces or quotes belongs to its value."""
    parts, depth = [""], 0
    for token in re.findall(r"""\"(?:\\.|[^"\\])*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and not depth:
            parts.append("")
        else:
            parts[-1] += token
    if not all(part.strip() for part in parts):
        raise InputError(f"a value is missing beside a comma in {text!r}")
    return [parse_value(part) for part in parts]


def split_assignment(assignment: str, flag: str) -> tuple[str, str]:
    """The key and the text of a KEY=VALUE that was given to `flag`."""
    key, equals, text = assignment.partition("=")
    if not (equals and key.strip() and text.strip()):
        raise InputError(f"{flag} takes KEY=VALUE, not {assignment!r}")
    return key.strip(), text


def parse_assignments(assignments: Iterable[str] | None) -> dict[str, Any]:
    """The values of repeated `--set` flags by key. The last one for a key holds."""
    pairs = (split_assignment(assignment, "--set") for assignment in assignments or ())
    return {key: parse_value(text) for key, text in pairs}
