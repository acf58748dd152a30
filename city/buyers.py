"""Demand: who comes to the city, where they look, and what they bid."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from city.places import Places
from market.arrays import Floats, Ints


class Search(NamedTuple):
    """What buyers know as they choose. Values by class are columns, so that they broadcast."""

    income: Floats
    """Y_k, of shape (classes, 1)."""
    consumption: Floats
    """z = Y_k - (1+ξ_k)·P/ζ, of shape (classes, places); 0 where the class cannot pay."""
    price: Floats
    attractiveness: Floats
    attractiveness_weight: float
    distance: Floats
    dwellings: Ints
    rng: np.random.Generator


Choice = Callable[[Search], ArrayLike]


@dataclass(frozen=True, eq=False)
class Buyers:
    """A value per class in each array. The last class is the foreigners."""

    incomes: Floats
    arrivals: Ints
    rates: Floats
    """ξ: a tax if positive, a subsidy if negative."""
    attractiveness_weight: float
    budget_multiple: float
    foreign_radius: float
    choice: Choice | None = None

    @cached_property
    def bids(self) -> Floats:
        """P^d = ζ·Y/(1+ξ)."""
        return self.budget_multiple * self.incomes / (1 + self.rates)

    def consumption(self, price: Floats) -> Floats:
        """z = Y - (1+ξ)·P/ζ by domestic class and place, or 0.

        It is worked out from the bid, so that a price equal to the bid leaves exactly nothing.
        """
        left = self.bids[:-1, None] - price
        np.maximum(left, 0.0, out=left)
        left *= self._cost_of_price
        return left

    @cached_property
    def _cost_of_price(self) -> Floats:
        return (1 + self.rates[:-1, None]) / self.budget_multiple


def apportion(total: int, shares: ArrayLike) -> Ints:
    """Γ_k: `total` split by largest remainder. Of equal remainders, the poorer class's wins.

    >>> apportion(10, [0.25, 0.25, 0.5]).tolist()
    [3, 2, 5]
    """
    # As the decimals that were written: in binary, equal remainders come out unequal.
    exact = [Fraction(repr(share)) for share in np.asarray(shares, float).tolist()]
    whole = sum(exact)
    counts, remainders = zip(*(divmod(total * share, whole) for share in exact), strict=True)
    largest = sorted(range(len(exact)), key=remainders.__getitem__, reverse=True)
    rounded = np.array(counts)
    rounded[largest[: total - sum(counts)]] += 1
    return rounded


def utility(consumption: Floats, attractiveness: Floats, attractiveness_weight: float) -> Floats:
    """V = z^(1-β)·A^β where z is positive, and 0 elsewhere, at β = 1 too."""
    if attractiveness_weight == 1:
        return (consumption > 0) * attractiveness
    return consumption ** (1 - attractiveness_weight) * attractiveness**attractiveness_weight


def faint_utility(consumption: Floats, places: Places, social: Floats, weight: float) -> Floats:
    """V over its greatest value for each class, through logarithms: for an A0 that underflows."""
    appeal = weight * (places.log_intrinsic + np.log(social)) if weight else np.zeros(len(places))
    appeal = np.where((consumption > 0) & (places.dwellings > 0), appeal, -np.inf)
    best = np.nan_to_num(appeal.max(axis=1, keepdims=True), neginf=0.0)
    relative: Floats = consumption ** (1 - weight) * np.exp(appeal - best)
    return relative


def pick_places(weights: Floats, counts: Ints, rng: np.random.Generator) -> tuple[Ints, Ints, Ints]:
    """π: each of `counts[k]` buyers picks a place with a chance in proportion to `weights[k]`.

    Gives the class and the place of each buyer, and by class those who had nowhere to go.
    """
    classes = np.arange(len(weights))
    cumulative = weights.cumsum(axis=1)
    total = cumulative[:, -1:]
    can_buy = total > 0
    coming = counts * can_buy[:, 0]
    # Class k's distribution is laid out on [k, k+1), so one search serves every class. Sorted
    # draws make that search several times as quick.
    ladder = cumulative / np.where(can_buy, total, 1.0)
    ladder += classes[:, None]
    buyer_class = classes.repeat(coming)
    draws = rng.random(len(buyer_class))
    draws *= 1 - 2.0**-40  # So that k + draw never rounds up to k + 1.
    draws += buyer_class
    draws.sort()
    place = ladder.ravel().searchsorted(draws, side="right")
    place -= buyer_class * weights.shape[1]
    return buyer_class, place, counts - coming
