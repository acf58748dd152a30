"""The tables that grow with every order. They stay in memory, or stream to a Parquet file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from city.homes import Homes
from events.recording import Detail
from market import OrderEvent
from market.numerics.arrays import Records
from scenarios.common.input_error import InputError

_ROWS_A_GROUP = 100_000
_LEAST_ROWS = 100
"""A step's arrays take as much memory as so many rows, even when they are empty."""
_SALE_FIELDS = """time place dwelling ask_id buyer_class seller_class price seller_price ask
    aggressor listed_at""".split()  # noqa: SIM905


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
        self._last_rows = self.schema.empty_table()
        """They come after all that are added."""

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
            if self._writer is not None and self._writer.is_open and len(self._last_rows):
                self._writer.write_table(self._last_rows)
        finally:
            if self._writer is not None:
                self._writer.close()

    def frame(self) -> pd.DataFrame:
        """The whole table."""
        if self._file is None:
            table = self._shown(pa.concat_tables([*self._groups, self._last_rows]))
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

    def add(self, step: int, detail: Detail) -> None:
        """Take in a step's trades."""
        sales = detail.sales
        columns = {
            **{name: sales[name] for name in _SALE_FIELDS},
            "step": np.full(len(sales), step),
            "bid_id": detail.bid_id,
            "bid": detail.buyers.bid,
            "reservation_price": detail.buyers.reservation_price,
        }
        self._hold(columns, max(len(sales), _LEAST_ROWS))

    def _columns(self, held: list[Any]) -> dict[str, Any]:
        sales = {name: np.concatenate([step[name] for step in held]) for name in held[0]}
        return sales | {
            "location": self._names.take(sales["place"]),
            "buyer_class": sales["buyer_class"] + 1,
            "seller_class": sales["seller_class"] + 1,
            "aggressor": pa.array(["sell", None, "buy"]).take(sales["aggressor"] + 1),
            "time_on_market": sales["time"] - sales["listed_at"],
        }


class ListingLog(Log):
    schema = _schema(
        location="string",
        **dict.fromkeys(("dwelling", "ask_id", "seller_class"), "int64"),
        **dict.fromkeys(("listed_at", "ended_at", "reserve", "first_ask", "last_ask"), "double"),
        cuts="int64",
        outcome="string",
        price="double",
        seller_price="double",
    )

    def add(self, sales: Records, withdrawals: Records) -> None:
        """Take in the listings that ended in a step."""
        ended = np.append(sales, withdrawals)
        ended["price"][len(sales) :] = ended["seller_price"][len(sales) :] = np.nan
        self._hold(ended, max(len(ended), _LEAST_ROWS))

    def end_with(self, homes: Homes) -> None:
        """The last rows are those of the homes that are still on sale."""
        unsold = {name: column[homes.listed] for name, column in homes._asdict().items()}
        blank = np.full(len(unsold["ask"]), np.nan)
        unsold |= {
            "dwelling": np.flatnonzero(homes.listed),
            "seller_class": unsold["occupant"],
            **dict.fromkeys(("time", "price", "seller_price"), blank),
        }
        self._last_rows = pa.table(self._from_fields(unsold), schema=self.schema)

    def _columns(self, held: list[Any]) -> dict[str, Any]:
        ended = np.concatenate(held)
        return self._from_fields({name: ended[name].copy() for name in ended.dtype.names or ()})

    def _from_fields(self, listings: dict[str, Any]) -> dict[str, Any]:
        has_ended = ~np.isnan(listings["time"])
        was_sold = ~np.isnan(listings["price"])
        outcomes = pa.array(["on sale", "withdrawn", "sold"])
        return listings | {
            "location": self._names.take(listings["place"]),
            "seller_class": listings["seller_class"] + 1,
            "ended_at": listings["time"],
            "last_ask": listings["ask"],
            "outcome": outcomes.take(has_ended.astype(int) + was_sold),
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
