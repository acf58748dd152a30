"""A sweep's finished runs, in SQLite: each is saved whole or not at all, whatever happens."""

import errno
import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from scenarios.common.input_error import InputError
from scenarios.storage.manifest import changing
from scenarios.sweeps.replicate import Outcome

STORE = "runs.sqlite"
STORE_FILES = (STORE, f"{STORE}-wal")
FORMAT = 1

_TABLE = """CREATE TABLE IF NOT EXISTS {} (
    cell INTEGER, seed INTEGER, figures TEXT, locations BLOB, error TEXT, PRIMARY KEY (cell, seed)
)"""
_OF_CELL = "WHERE cell = ? AND seed BETWEEN ? AND ?"


class Store:
    def __init__(
        self, connection: sqlite3.Connection, table: str = "runs", digests: Sequence[str] = ()
    ) -> None:
        self._connection, self._table, self._digests = connection, table, digests
        connection.execute(_TABLE.format(table))

    def settled(self) -> "Store":
        """Beside these runs, the same ones taken on until they settled."""
        return Store(self._connection, "settled_runs")

    def by_digest(self, digests: Sequence[str]) -> "Store":
        """For sweeps that share the store: cells are kept under these digests, not by number."""
        return Store(self._connection, self._table, digests)

    def _key(self, cell: int) -> int:
        return int(self._digests[cell][:15], 16) if self._digests else cell

    def add(self, outcome: Outcome) -> None:
        """Save a finished run."""
        cell, seed, figures, locations, error, *_ = outcome
        key = self._key(cell)
        query = f"INSERT OR REPLACE INTO {self._table} VALUES (?, ?, ?, ?, ?)"
        self._connection.execute(query, (key, seed, json.dumps(figures), locations, error))

    def missing(self, cell: int, seeds: range) -> list[int]:
        """A run that failed counts as missing, since its cause may have passed."""
        query = f"SELECT seed FROM {self._table} {_OF_CELL} AND error IS NULL"
        rows = self._connection.execute(query, (self._key(cell), seeds[0], seeds[-1]))
        done = {seed for (seed,) in rows}
        return [seed for seed in seeds if seed not in done]

    def finished(self) -> Iterator[dict[str, Any]]:
        """The figures of every saved run that did not fail."""
        query = f"SELECT figures FROM {self._table} WHERE error IS NULL"
        return (json.loads(figures) for (figures,) in self._connection.execute(query))

    def outcomes(self, cell: int, seeds: range) -> Iterator[Outcome]:
        """A cell's saved runs, in order of seed."""
        query = (
            f"SELECT seed, figures, locations, error FROM {self._table} {_OF_CELL} ORDER BY seed"
        )
        rows = self._connection.execute(query, (self._key(cell), seeds[0], seeds[-1]))
        for seed, figures, *rest in rows:
            yield Outcome(cell, seed, json.loads(figures), *rest)


@contextmanager
def open_store(folder: Path | None) -> Iterator[Store]:
    """The folder's store, locked against other sweeps; without a folder, one in memory."""
    path = ":memory:" if folder is None else folder / STORE
    recorded = nullcontext() if folder is None else changing(folder, STORE_FILES)
    try:
        with recorded, closing(_connect(path)) as connection:
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version not in (0, FORMAT):
                raise InputError(f"{path} has format {version}, and this citybook reads {FORMAT}")
            connection.execute(f"PRAGMA user_version = {FORMAT}")
            yield Store(connection)
    except sqlite3.OperationalError as error:
        raise OSError(errno.EIO, f"{error}; the runs saved so far are safe", str(path)) from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is damaged ({error}); remove it to start afresh") from None


def refuse_if_busy(folder: Path) -> None:
    """Raise `InputError` if another sweep is writing in the folder."""
    if (folder / STORE).is_file():
        with suppress(sqlite3.DatabaseError):
            _connect(folder / STORE).close()


def _connect(path: Path | str) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=0, isolation_level=None)
    try:
        # Held alone, a write-ahead log needs no shared memory, which network disks lack.
        for pragma in ("locking_mode = EXCLUSIVE", "journal_mode = WAL", "synchronous = NORMAL"):
            connection.execute(f"PRAGMA {pragma}")
    except sqlite3.DatabaseError as error:
        connection.close()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(f"another sweep is writing to {Path(path).parent}") from None
        raise
    return connection
