"""The tables that grow with every order. They stay in memory, or stream to a Parquet file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from events.recording import Deals
from market import OrderEvent
from scenarios.common.input_error import InputError

_ROWS_A_GROUP = 100_000


class Log:
    """A subclass gathers rows in `_held`, and says how they become columns."""

    schema: ClassVar[pa.Schema]
    left_out: Sequence[str] = ()
    """Columns that would only repeat another in this run."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = pa.array(list(names), pa.string())
        self._writer: parquet.ParquetWriter | None = None
        self._file: Path | None = None
        self._groups = [self.schema.empty_table()]
        self._held: list[Any] = []
        self._rows = 0

    def stream_to(self, file: Path) -> None:
        """Call it before the first row."""
        self._writer = parquet.ParquetWriter(file, self._shown(self._groups[0]).schema)

    def moved_to(self, file: Path) -> None:
        """Say where the streamed file now lies, for `frame` to read."""
        self._file = file.resolve()
        self._written = file.stat().st_mtime_ns

    def close(self) -> None:
        """Write what is still held."""
        try:
            self._flush()
        finally:
            if self._writer is not None:
                self._writer.close()

    def frame(self) -> pd.DataFrame:
        """The whole table."""
        if self._file is None:
            table = self._shown(pa.concat_tables(self._groups))
        elif self._file.exists() and self._file.stat().st_mtime_ns == self._written:
            table = parquet.read_table(self._file)
        else:
            raise InputError(f"{self._file} was moved or replaced after this run wrote it")
        frame: pd.DataFrame = table.to_pandas()
        return frame

    def _hold(self, item: object, rows: int) -> None:
        self._held.append(item)
        self._rows += rows
        if self._rows >= _ROWS_A_GROUP:
            self._flush()

    def _flush(self) -> None:
        held, self._held, self._rows = self._held, [], 0
        if held:
            group = pa.table(self._columns(held), schema=self.schema)
            if self._writer is None:
                self._groups.append(group)
            else:
                self._writer.write_table(self._shown(group))

    def _shown(self, table: pa.Table) -> pa.Table:
        return table.drop_columns(list(self.left_out))

    def _columns(self, held: list[Any]) -> dict[str, Any]:
        raise NotImplementedError


def _schema(**kinds: str) -> pa.Schema:
    return pa.schema([(name, pa.type_for_alias(kind)) for name, kind in kinds.items()])


class TradeLog(Log):
    schema = _schema(
        step="int64",
        time="double",
        location="string",
        **dict.fromkeys(("dwelling", "bid_id", "ask_id", "buyer_class", "seller_class"), "int64"),
        **dict.fromkeys(("price", "seller_price", "bid", "ask"), "double"),
        aggressor="string",
        time_on_market="double",
        reservation_price="double",
    )

    def add(self, step: int, deals: Deals) -> None:
        """Take in a step's trades."""
        # A step's arrays take memory even when it has no trade.
        self._hold((np.full(len(deals.time), step), *deals), max(len(deals.time), 100))

    def _columns(self, held: list[Any]) -> dict[str, Any]:
        step, *fields = map(np.concatenate, zip(*held, strict=True))
        deals = Deals(*fields)
        return deals._asdict() | {
            "step": step,
            "location": self._names.take(deals.place),
            "buyer_class": deals.buyer_class + 1,
            "seller_class": deals.seller_class + 1,
            "aggressor": pa.array(["sell", None, "buy"]).take(deals.aggressor + 1),
        }


class OrderLog(Log):
    schema = _schema(
        location="string",
        time="double",
        action="string",
        id="int64",
        side="string",
        price="double",
        quantity="int64",
        expired="bool",
        best_bid="double",
        best_ask="double",
        bid_depth="int64",
        ask_depth="int64",
        group="int64",
        expires="double",
    )

    def add(self, place: int, event: OrderEvent) -> None:
        """Take in one request to one place's book."""
        self._hold((place, *event, event.group, event.expires), 1)

    def _columns(self, held: list[Any]) -> dict[str, Any]:
        place, *fields = map(list, zip(*held, strict=True))
        columns = dict(zip(self.schema.names[1:], fields, strict=True))
        return {"location": self._names.take(place), **columns}
