"""The buyers who are in the city on the continuous clock, and the sales since it last published."""

from math import inf
from typing import Any

import numpy as np

from city.buyers import Arrivals, Buyers
from city.homes import Homes
from city.loops import Sales
from events.entries import EXPIRED, GONE, HOUSED, NEXT_ID, SALE, SOLD, TO_COME, WAITING, Visits
from events.recording import Deals, Detail, Offers
from market.numerics.arrays import Floats, Ints, joined


class Interval:
    """Its arrays are those of a `Step`, whose entries fill them in."""

    def __init__(self, terms: Buyers) -> None:
        whole, real = np.empty(0, np.int64), np.empty(0)
        self.buyers = Arrivals(whole, whole, real, real, whole)
        self.visits = Visits(whole, whole, real)
        self.sold, self.tally = np.empty((len(SALE), 0)), np.array([1, 0, 0, 0])
        self._terms = [(0, terms)]  # From which id on bids were made under which taxes.

    def expect(self, new: Arrivals) -> Ints:
        """Add buyers who are still to come. Gives their rows."""
        known, coming, sold = len(self.buyers.bid), len(new.bid), self._columns()
        no_id, state = np.zeros(coming, np.int64), np.full(coming, TO_COME)
        self.buyers = joined(self.buyers, new)
        self.visits = joined(self.visits, Visits(no_id, state, np.full(coming, inf)))
        self.sold = np.empty((len(SALE), known + coming))
        self.sold[:, : sold.shape[1]] = sold
        return np.arange(known, known + coming)

    def change_terms(self, terms: Buyers) -> None:
        """Bids from now on are made on these terms."""
        multiples = (
            getattr(each.bidding, "multiples", None) for each in (terms, self._terms[-1][1])
        )
        if len(set(multiples)) > 1:
            self.buyers.way[:] = -1  # What the waiting bids earn is no guide to other ways.
        self._terms.append((self.tally.item(NEXT_ID), terms))

    def learners_since(self, first_id: int) -> tuple[Ints, Arrivals]:
        """The learners who have come with this id or a later one, and their ids."""
        came = (self.visits.id >= first_id) & (self.buyers.way >= 0)
        return self.visits.id[came], self.buyers.rows(came)

    def learners_who_left(self) -> tuple[Arrivals, Floats]:
        """Those who were housed or gave up, and what each paid; NaN for the latter."""
        state, paid = self.visits.state, np.full(len(self.buyers.bid), np.nan)
        paid[self._whole("buyer")] = self.column("price")
        left = ((state == HOUSED) | (state == EXPIRED)) & (self.buyers.way >= 0)
        return self.buyers.rows(left), paid[left]

    def column(self, name: str) -> Floats:
        """One of `SALE`, with a value for each sale so far."""
        values: Floats = self._columns()[SALE.index(name)]
        return values

    def sales(self) -> Sales:
        """The sales so far."""
        buyer = self._whole("buyer")
        place, buyer_class = self.buyers.place[buyer], self.buyers.income_class[buyer]
        return Sales(place, buyer_class, self._whole("seller_class"), self.column("price"))

    def taxes(self, sales: Sales) -> float:
        """A buyer pays on the terms under which it bid, for its budget may cover no others."""
        if not any(terms.has_taxes for _, terms in self._terms):
            return 0.0
        firsts, ids = [first for first, _ in self._terms], self.visits.id[self._whole("buyer")]
        under, owed = np.searchsorted(firsts, ids, "right") - 1, np.empty(len(ids))
        for number in np.unique(under).tolist():
            own = under == number
            owed[own] = self._terms[number][1].tax(sales.buyer_class[own], sales.price[own])
        return float(owed.sum())

    def detail(self, homes: Homes) -> Detail:
        """As on the stepped clock, a bid counts in one step, the one in which it trades or
        expires, and an ask in every step in which it is on sale."""
        buyers, visits, buyer = self.buyers, self.visits, self._whole("buyer")
        columns: dict[str, Any] = {
            name: self.column(name) for name in ("time", "seller_price", "ask")
        }
        columns |= {name: self._whole(name) for name in ("dwelling", "ask_id", "aggressor")}
        deals = Deals(
            **self.sales()._asdict(),
            **columns,
            bid_id=visits.id[buyer],
            bid=buyers.bid[buyer],
            time_on_market=self.column("time") - self.column("listed_at"),
            reservation_price=buyers.reservation_price[buyer],
        )
        by_id, unsold = visits.id.argsort(), (homes.place[homes.listed], homes.ask[homes.listed])
        expired, waiting = (by_id[visits.state[by_id] == state] for state in (EXPIRED, WAITING))
        asks = np.append(unsold[0], deals.place), np.append(unsold[1], deals.ask)
        offers = _offers(buyers.rows(np.append(expired, buyer)), *asks)
        return Detail(deals, offers, _offers(buyers.rows(waiting), *unsold))

    def carry_over(self) -> None:
        """Begin the next step, with the buyers that it still has a use for, in order of id."""
        ids, state, expires = self.visits
        (stay,) = ((state == WAITING) | (expires < inf)).nonzero()
        stay = stay[ids[stay].argsort()]
        self.buyers, self.tally[SOLD] = self.buyers.rows(stay), 0
        self.visits = Visits(
            ids[stay], np.where(state[stay] == WAITING, WAITING, GONE), expires[stay]
        )

    def _columns(self) -> Floats:
        return self.sold[:, : self.tally[SOLD]]

    def _whole(self, name: str) -> Ints:
        return self.column(name).astype(np.int64)


def _offers(bids: Arrivals, ask_place: Ints, ask: Floats) -> Offers:
    place = np.append(bids.place, ask_place)
    limits = np.append(bids.bid, ask), np.append(bids.reservation_price, ask)
    return Offers(place, np.arange(len(place)) < len(bids.place), *limits)
