"""Writing files that are whole or absent."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scenarios.storage.manifest import put
from scenarios.storage.partials import partial_for


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """A temporary path to write to, which replaces `path` only if the block succeeds.

    A writer that goes by the suffix must be told the format.
    """
    with partial_for(Path(path)) as temporary:
        yield temporary
        put(temporary, Path(path))


def write_text(text: str, path: Path) -> None:
    """Write a file in UTF-8, whole or not at all."""
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def write_json(document: dict[str, Any], path: Path) -> None:
    """Write strict JSON, laid out to be read."""
    write_text(json.dumps(document, indent=2, allow_nan=False) + "\n", path)
