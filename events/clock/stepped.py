"""What a run on the stepped clock knows: the step's buyers, their queue, and the asks it keeps."""

from math import floor
from typing import Any

import numpy as np

from city.buyers import Arrivals
from city.sellers import Sellers, cost_of_selling
from events.clock.clock import Clock
from events.clock.timing import Phase
from events.recording import Offers, Recorder
from events.regret import RecordedFlow
from events.setup import Regime, Setup
from market.compiler.layout import REQUEST
from market.engines.queue import Queue
from market.engines.requests import Rules, Snapshot
from market.numerics.arrays import Flags, Floats, Ints
from market.numerics.compiling import compiled, unsigned
from market.unit_rounds import Labels


class SteppedClock(Clock):
    """The paper's clock: everybody moves in lockstep, at times 1, 2, 3 ..."""

    change_phase = Phase.CHANGE_BEFORE_STEP
    waits_a_block = 1
    queue: Queue
    """The step's orders. An ask's trader is its dwelling, and a bid's is its buyer's row."""

    def __init__(self, setup: Setup, seed: int, recorder: Recorder) -> None:
        super().__init__(setup, seed, recorder)
        self.first_bid_id = 0
        self.kept = np.empty(0, np.int32)
        """With `keep_asks`: the homes that are left on sale, as they stood in the last queue."""
        self.kept_ask = np.empty(0)
        """Their asks at that time."""

    def next_change_time(self) -> float:
        """The next step."""
        return floor(self.env.now) + 1

    def bid_ids(self, rows: Any) -> Any:
        """A step's bids are numbered in the order of their rows."""
        return np.int64(self.first_bid_id) + rows

    def labels(self) -> Labels:
        """Those of the orders in the queue. An ask first entered when its home was listed."""
        homes = self.city.homes
        columns = _label(
            self.queue.rounds.is_bid,
            self.queue.trader,
            self.first_bid_id,
            self.buyers.income_class,
            homes.ask_id,
            homes.occupant,
            homes.listed_at,
            self.env.now,
        )
        return Labels(*columns)

    def keeps_step_for_regret(self) -> bool:
        """Whether regret will be measured on this step."""
        is_learning = self.city.learning_buyers is not None
        return is_learning and self.recorder.rounds.wants(int(self.env.now))

    def keep_for_regret(self, rules: Rules) -> None:
        """Record the queue, and each book's copy of the rule as the auctions begin."""
        now = self.env.now
        start = Snapshot(rules, np.empty(0, REQUEST), self.queue.kept.copy())
        flow = RecordedFlow(start, [self.queue.as_requests(self.labels(), now)])
        ids = self.bid_ids(np.arange(len(self.buyers.bid)))
        self.recorder.rounds.add(int(now), self.city, flow, ids, self.buyers)

    def buyers_who_left(self) -> tuple[Arrivals, Floats]:
        """All of the step's."""
        return self.buyers, self.prices_paid()

    def carry_over(self) -> None:
        """Note which asks stay in their books."""
        super().carry_over()
        if self.setup.keep_asks:
            homes = self.city.homes
            in_line = self.queue.trader[~self.queue.rounds.is_bid]
            self.kept = in_line[homes.listed[in_line]]
            self.kept_ask = homes.ask[self.kept]

    def _adapt(self, old: Regime, old_sellers: Sellers) -> None:
        # From a step earlier, so that this step's chance of listing is the new one.
        self.draws.adopt(self.city, old_sellers, since=max(self.env.now - 1, 0.0))
        self.driver.adapt(old)

    def _taxes(self) -> float:
        if not self.city.buyers.has_taxes:
            return 0.0
        sales = self.sales.so_far
        return float(self.city.buyers.tax(sales["buyer_class"], sales["price"]).sum())

    def _offers(self) -> tuple[Offers, Offers]:
        homes = self.city.homes
        is_bid = self.queue.rounds.is_bid.copy()
        limit = self.queue.rounds.limit.copy()
        rows = self.queue.trader[is_bid]
        sellers = self.queue.trader[~is_bid]
        value = np.empty_like(limit)
        value[is_bid] = self.buyers.reservation_price[rows]
        value[~is_bid] = cost_of_selling(homes.ask[sellers], homes.reserve[sellers])
        is_unsold = np.ones(len(homes.ask), bool)
        is_unsold[self.sales.so_far["dwelling"]] = False
        is_left = np.empty_like(is_bid)
        is_left[is_bid] = np.isnan(self.prices_paid())[rows]
        is_left[~is_bid] = is_unsold[sellers]
        offers = Offers(self.queue.book, is_bid, limit, value)
        return offers, Offers._make(column[is_left] for column in offers)


@compiled
def _label(
    is_bid: Flags,
    trader: Ints,
    first_bid_id: int,
    buyer_class: Ints,
    ask_id: Ints,
    occupant: Ints,
    listed_at: Floats,
    now: float,
) -> tuple[Ints, Ints, Floats]:
    ids = np.empty(len(trader), np.int64)
    groups = np.empty(len(trader), np.int64)
    entered = np.empty(len(trader))
    for order, who in enumerate(trader):
        if is_bid[order]:
            ids[order] = first_bid_id + who
            groups[order] = buyer_class[unsigned(who)] + 1
            entered[order] = now
        else:
            ids[order] = ask_id[unsigned(who)]
            groups[order] = occupant[unsigned(who)] + 1
            entered[order] = listed_at[unsigned(who)]
    return ids, groups, entered
