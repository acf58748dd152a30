"""The columns that a kind of table has, and how a header row is matched against them."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from enum import Enum, auto

from scenarios.common.input_error import InputError

# So programs write a code, for a spreadsheet to keep its leading zeros.
_GUARDED = re.compile(r'="[\w.+-]*"')


class Kind(Enum):
    """What a column holds."""

    TEXT = auto()
    NUMBER = auto()
    WHOLE = auto()
    DEGREES = auto()


@dataclass(frozen=True)
class Layout:
    """The columns to look for. A name that ends in an underscore is a prefix for many."""

    kinds: Mapping[str, Kind]
    required: tuple[str, ...]
    aliases: Mapping[str, str] = field(default_factory=dict)
    spare: Mapping[str, Kind] = field(default_factory=dict)
    """Columns of numbers that are not needed, but may show the file's decimal mark."""
    other_forms: tuple["Layout", ...] = ()
    """Other sets of columns that the same kind of table comes with."""
    loose: tuple[str, ...] = ()
    """Columns that serve if they are there. One may be repeated, and no other is a slip for it."""
    headless: str = ""
    """What a file without a header must have instead, if there is such a form."""
    patterns: Mapping[str, str] = field(default_factory=dict)
    """For a name in `kinds` that stands for many columns, a regular expression of theirs."""

    def form_of(self, header: Sequence[object]) -> "Layout":
        """The form that has all its required columns in the header, and the most besides."""
        return max((self, *self.other_forms), key=lambda form: _fit(form, header))

    def is_complete(self, header: Sequence[object]) -> bool:
        """Whether a header has every column that one of the forms requires."""
        return _fit(self.form_of(header), header)[0]

    def kind_of(self, name: str) -> Kind | None:
        """What a column holds, or None if it is not one of ours."""
        prefix, underscore, suffix = name.partition("_")
        family = self.kinds.get(prefix + underscore) if suffix else None
        return family or (None if name.endswith("_") else self.kinds.get(self.known_as(name)))

    def known_as(self, name: str) -> str:
        """The name of the pattern that a column fits, or else its own."""
        return next((key for key, each in self.patterns.items() if re.fullmatch(each, name)), name)

    def names(self, header: Sequence[object]) -> list[str]:
        """The header in our own spelling."""
        names = [keyword(cell) if isinstance(cell, str) else "" for cell in header]
        usable = {alias: name for alias, name in self.aliases.items() if name not in names}
        return [usable.get(name, name) for name in names]

    def likeness(self, row: Sequence[object]) -> int:
        """How many of our columns a row names. The header is the row that names the most."""
        return max(_fit(form, row)[1] for form in (self, *self.other_forms))

    def ignored(self, header: Sequence[object]) -> tuple[str, ...]:
        """The header's other columns, as they are written."""
        pairs = zip(header, self.names(header), strict=True)
        others = (cell for cell, name in pairs if cell is not None and not self.kind_of(name))
        return tuple(dict.fromkeys(filter(None, (trimmed(str(cell)) for cell in others))))

    def locate(self, header: Sequence[object], where: str) -> dict[str, int]:
        """The position of each of our columns in the header. Other columns are ignored."""
        names = self.names(header)
        found: dict[str, int] = {}
        for position, name in enumerate(names):
            if name in found and self.known_as(name) not in self.loose:
                raise InputError(f"{where}: there are two columns named {name}")
            if self.kind_of(name):
                found.setdefault(name, position)
        for name in names:
            if name not in found and (meant := self._misspelt(name, found)):
                raise InputError(
                    f"{where}, column {name}: did you mean {meant}? "
                    "Correct it, or give it a quite different name to have it ignored"
                )
        if missing := _missing(self, found):
            present = ", ".join(filter(None, names))
            raise InputError(f"{where}: there is no column {missing[0]}; the header has {present}")
        return found

    def no_header(self, source: str) -> InputError:
        """The error for a table in which no header was found."""
        cause = f"there is no header row that names {', '.join(self.required)}"
        return InputError(f"{source}: {cause}" + (self.headless and f"; {self.headless}"))

    def _misspelt(self, name: str, found: Mapping[str, int]) -> str | None:
        """Ignoring a misspelt column would silently put a default in its place."""
        families = [known for known in self.kinds if known.endswith("_")]
        if parts := re.fullmatch(r"([^\W\d_]+)(?:[\W_]+|(?=\d))(.+)", name):
            prefix, suffix = parts.groups()
            for family in get_close_matches(f"{prefix}_", families, 1, 0.9):
                # Beside households_0, a column household_size is no slip for another bracket.
                kin = [each for each in found if each.startswith(family)]
                if _has_digit(suffix) or not any(map(_has_digit, kin)):
                    return family + suffix
        no_slips = (*found, *families, *self.loose, *self.patterns)
        absent = [known for known in self.kinds if known not in no_slips]
        # A unit, as in x (m), cannot be dropped: it may not be ours.
        bare = re.sub(r"_?[(\[].*|\W+$", "", name)
        return next(iter(get_close_matches(self.aliases.get(bare, bare), absent, 1, 0.86)), None)


def _fit(form: Layout, header: Sequence[object]) -> tuple[bool, int]:
    names = set(form.names(header))
    silent = set(form.loose) - set(form.required)
    telling = [name for name in names if form.known_as(name) not in silent]
    known = sum(form.kind_of(name) is not None or name in form.spare for name in telling)
    return not _missing(form, names), known


def _missing(form: Layout, names: Collection[str]) -> list[str]:
    families = {name.partition("_")[0] + "_" for name in names if form.kind_of(name)}
    families |= set(map(form.known_as, names))
    return [name for name in form.required if name not in names and name not in families]


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def trimmed(text: str) -> str:
    """The text without the spaces, visible or not, at its ends, and 012 for ="012"."""
    text = text.strip().strip("\u200b\ufeff").strip()
    return text[2:-1] if text[:1] == "=" and _GUARDED.fullmatch(text) else text


def keyword(text: str) -> str:
    """A header or keyword in lower case, with an underscore for each inner run of spaces."""
    return re.sub(r"[\s_]+", "_", trimmed(unicodedata.normalize("NFKC", text)).casefold())
