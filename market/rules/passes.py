"""The base of the sealed rules in which those who have not traded try again."""

from dataclasses import dataclass

from market.matching.ranking import is_crossed
from market.orders import as_float
from market.rule import Book, Rule


@dataclass(kw_only=True)
class RuleInPasses(Rule):
    passes: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (as_float(self.passes) >= 1 and as_float(self.passes).is_integer()):
            raise ValueError(f"passes must be a whole number, 1 or more, not {self.passes!r}")

    def on_clear(self, book: Book) -> None:
        """Make passes while any bid and ask still cross."""
        for _ in range(int(self.passes)):
            if not is_crossed(book):
                return
            self.one_pass(book)

    def one_pass(self, book: Book) -> None:
        """Give everyone who has not traded one chance."""
        raise NotImplementedError
