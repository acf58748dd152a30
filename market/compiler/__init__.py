"""A rule's own `on_order` and `on_clear`, compiled against books that are arrays."""

from market.compiler.building import obstacle
from market.compiler.compiled_books import CompiledBooks, NeedsBookError
from market.compiler.sources import UnsupportedError

__all__ = ["CompiledBooks", "NeedsBookError", "UnsupportedError", "obstacle"]
