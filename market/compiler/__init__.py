"""A rule's own `on_order` and `on_clear`, compiled against books that are arrays."""

from market.compiler.building import why_not_compilable
from market.compiler.compiled_books import CompiledBooks
from market.compiler.compiled_rules import NeedsBookError
from market.compiler.sources import UnsupportedError

__all__ = ["CompiledBooks", "NeedsBookError", "UnsupportedError", "why_not_compilable"]
