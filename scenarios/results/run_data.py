"""A finished run as plain data, which files, plots and the report are made from."""

import tomllib
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, cast

from market.measures import pool_rounds
from scenarios.spec.portable import Portable

if TYPE_CHECKING:
    import pandas as pd

Tables = Mapping[str, Callable[[], "pd.DataFrame"]]

_ASKED_FOR_BY = {"last_round": "measures", "listings": "trades"}
_LEARNT_BY = {"bidding": "buyers.bidding", "list_prices": "sellers.pricing"}


def _table(name: str, doc: str) -> "pd.DataFrame":
    """A read-only attribute that gives the run's table of this name."""
    return cast("pd.DataFrame", property(lambda run: run.table(name), doc=doc))


class RunData:
    """Each table is made when it is first used."""

    locations = _table("locations", "A row per location, averaged over the window.")
    classes = _table("classes", "A row per income class, averaged over the window.")
    totals = _table("totals", "A row per step, for the whole city.")
    steps = _table("steps", "A row per step and location.")
    trades = _table("trades", "The tape. Needs `trades=True`.")
    listings = _table("listings", "A row per listing, with how it ended. Needs `trades=True`.")
    orders = _table(
        "orders", "Every order event, with the quotes and depth after it. Needs `orders=True`."
    )
    measures = _table("measures", "Market measures by step and location. Needs `measures=True`.")
    last_round = _table(
        "last_round", "The bids, asks and trades of the last step. Needs `measures=True`."
    )
    bidding = _table("bidding", "What each class bid in the window. Needs buyers who learn.")
    list_prices = _table(
        "list_prices",
        "What the listings that ended in the window were listed at. Needs sellers who learn.",
    )

    def __init__(self, summary: dict[str, Any], tables: Tables, source: Portable) -> None:
        self.summary = summary
        self._makers, self.source = tables, source
        self._made: dict[str, pd.DataFrame] = {}

    @property
    def scenario(self) -> dict[str, Any]:
        """The resolved scenario, as the tables and keys of `scenario.toml`."""
        return tomllib.loads(self.source.toml)

    @property
    def window(self) -> tuple[int, int]:
        """The first and last of the steps that are averaged."""
        if "window_start" in self.summary:
            return self.summary["window_start"], self.summary["window_end"]
        run = self.scenario["run"]  # The first release's summaries do not say.
        return run["burn_in"] + 1, run["steps"]

    @property
    def market(self) -> dict[str, float]:
        """The market measures, pooled over the city and the window. Needs `measures=True`."""
        window = self.measures[self.measures["step"] >= self.window[0]]
        return pool_rounds({name: window[name].to_numpy() for name in window.columns[2:]})

    def has(self, name: str) -> bool:
        """Whether the run kept this table."""
        return name in self._makers

    def table(self, name: str) -> "pd.DataFrame":
        """A table by its name."""
        if name in _LEARNT_BY and name not in self._makers:
            raise AttributeError(f'this run had no learners: set {_LEARNT_BY[name]} = "learning"')
        if name not in self._makers:
            flag = _ASKED_FOR_BY.get(name, name)
            raise AttributeError(f"this run kept no {name}: run it with {flag}=True (--{flag})")
        if name not in self._made:
            self._made[name] = self._makers[name]()
        return self._made[name]
