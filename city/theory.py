"""The paper's steady state: one class of buyers, in a continuous, circular city."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import expm1, inf, log, nan, pi, sqrt
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from market.numerics.arrays import Flags, Floats

_POSITIVE = ("above 0 and finite", lambda value: 0 < value < inf)
_FRACTION = ("from 0 to 1", lambda value: 0 <= value <= 1)
_RANGES: dict[str, tuple[str, Callable[[float], bool]]] = {
    "attractiveness_weight": _FRACTION,
    "seller_power": _FRACTION,
    "discount": _FRACTION,
    "listing_rate": ("above 0 and at most 1", lambda value: 0 < value <= 1),
    "markup": ("0 or more and finite", lambda value: 0 <= value < inf),
}


class PriceLimits(NamedTuple):
    """The limits of P* before it is capped. Infinity means that the price rises without end."""

    unattractive: float
    """As A(r)/Z goes to 0."""
    tight: float
    """As q goes to 1."""
    sticky: float
    """As λ^(1/τ) goes to 1."""


@dataclass(frozen=True, kw_only=True)
class SteadyState:
    """The theory of a city whose `arrivals` (Γ) buyers a step all earn `income` (Y).

    The other parameters are the scenario keys of the same names, with the same defaults.

    >>> theory = SteadyState(income=15, arrivals=400, attractiveness_weight=1)
    >>> theory.price([0, 3, 5]).round(2).tolist()
    [15.0, 7.78, 2.07]
    """

    income: float
    arrivals: float
    attractiveness_weight: float
    budget_multiple: float = 1.0
    size: float = 11
    dwellings: float = 100
    spacing: float = 1.0
    radius: float = 3.0
    listing_rate: float = 0.1
    markup: float = 0.1
    discount: float = 0.95
    patience: float = 2
    seller_power: float = 0.1

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            wanted, fits = _RANGES.get(name, _POSITIVE)
            if not (isinstance(value, Real) and fits(float(value))):
                raise ValueError(f"{name} must be a number, {wanted}, not {value!r}")

    @property
    def city_radius(self) -> float:
        """R_max: the circle has the area of the grid. Nobody searches beyond it."""
        return self.size * self.spacing / sqrt(pi)

    @property
    def limits(self) -> PriceLimits:
        """νY, and twice νY/(1 - (1+μ)(1-ν)): in both of those, no ask is ever cut."""
        floor = self.seller_power * self._bid
        rest = 1 - self._pass_through
        uncut = floor / rest if rest > 0 else inf
        return PriceLimits(floor, uncut, uncut)

    def price(self, distance: ArrayLike) -> Floats:
        """P*(r), capped at the bid: the closed form at β = 1, and else the fixed point."""
        if self.attractiveness_weight == 1:
            return self._price_given(self._buyers(distance))
        return self._fixed_point_price(distance)

    def tightness(self, distance: ArrayLike) -> Floats:
        """q = n_b/n_s. It is above 1, or infinite, where buyers outnumber new listings.

        It is NaN if, with β < 1, the whole city is at the cap: then there is no fixed point.
        """
        if self.attractiveness_weight < 1 and self._log_scale == inf:
            return np.full_like(_distances(distance), nan)
        return self._tightness_given(self._buyers(distance))

    def valid(self, distance: ArrayLike) -> Flags:
        """Where the derivation holds: inside the city, with q ≤ 1 and P* < Y."""
        inside = _distances(distance) <= self.city_radius
        return inside & (self.tightness(distance) <= 1) & (self.price(distance) < self._bid)

    def segregated_radius(self, lowest_income: float, *, as_printed: bool = False) -> float:
        """r_s: how far out these buyers (Γ_2, Y_2) price out a class that earns Y_1. Needs β = 1.

        It lies from 0 to R_max. `as_printed` keeps the paper's wrong sign and sets no bounds, and
        gives NaN where that formula has no value.

        >>> rich = SteadyState(income=20, arrivals=500, attractiveness_weight=1)
        >>> round(rich.segregated_radius(15), 4)
        3.0447
        """
        if self.attractiveness_weight != 1:
            raise ValueError("the segregated radius is known only for attractiveness_weight = 1")
        if not (isinstance(lowest_income, Real) and 0 < float(lowest_income) < self.income):
            wanted = f"above 0 and below income ({self.income:g})"
            raise ValueError(f"lowest_income must be a number, {wanted}, not {lowest_income!r}")
        ratio = lowest_income / self.income
        if ratio <= self.seller_power or self._stickiness == 1:  # Too dear even without demand.
            return nan if as_printed else self.city_radius
        excess = self._central_excess(ratio, sign=1 if as_printed else -1)
        if excess < 1:
            return nan if as_printed else 0.0
        radius = self.radius * sqrt(log(excess))
        return radius if as_printed else min(radius, self.city_radius)

    def _central_excess(self, ratio: float, sign: int) -> float:
        """The argument of r_s's logarithm: buyers at the centre, over those that make P* = Y_1.

        `ratio` is Y_1/Y_2, and `sign` is that of λ^(1/τ) in the first term.
        """
        rate = self.listing_rate
        sticky = self._stickiness
        power = self.seller_power
        first = ratio * ((1 - rate + sign * sticky) / rate + self._pass_through)
        second = power * (1 - rate - sticky) / rate
        supply = self._total_attractiveness * self._density * (1 - sticky) * (ratio - power)
        return self.arrivals * (first - second) / supply

    @property
    def _bid(self) -> float:
        """ζY, for which the paper's theory writes Y."""
        return self.budget_multiple * self.income

    @property
    def _density(self) -> float:
        """n = N/a²."""
        return self.dwellings / self.spacing**2

    @property
    def _stickiness(self) -> float:
        """λ^(1/τ): the cuts, spread evenly over the steps."""
        return float(self.discount ** (1 / self.patience))

    @property
    def _pass_through(self) -> float:
        """(1-ν)(1+μ): how much of a price passes into the next through an uncut ask."""
        return (1 - self.seller_power) * (1 + self.markup)

    @property
    def _total_attractiveness(self) -> float:
        """Z = 2π∫r·A(r)dr = πR²(1 - exp(-R_max²/R²))."""
        return -pi * self.radius**2 * expm1(-((self.city_radius / self.radius) ** 2))

    @property
    def _saturation(self) -> float:
        """The n_b at which P* reaches Y."""
        cut = 1 - self._stickiness
        rate = self.listing_rate
        if cut == 0 or self.seller_power == 1:
            return 0.0
        return rate * self._density * cut / (rate * self.markup + cut)

    def _buyers(self, distance: ArrayLike) -> Floats:
        """n_b = Γ·V(r)/Z, where V = A at β = 1."""
        if self.attractiveness_weight == 1:
            scale = log(self.arrivals / self._total_attractiveness)
            return self._pull(_distances(distance), scale)
        return self._buyers_given(self._pull(_distances(distance), self._log_scale))

    def _tightness_given(self, buyers: Floats) -> Floats:
        """q = n_b/n_s, with n_s = n - n_b·(1-α)/α."""
        sellers = self._density - buyers * (1 - self.listing_rate) / self.listing_rate
        tightness: Floats = np.divide(
            buyers, sellers, out=np.full_like(buyers, inf), where=sellers > 0
        )
        return tightness

    def _mean_discount(self, tightness: Floats) -> Floats:
        """E[λ^(age/τ)] = q/(1 - λ^(1/τ)·(1-q)), as a listing sells with chance q in each step."""
        return tightness / (1 - self._stickiness * (1 - tightness))

    def _price_given(self, buyers: Floats) -> Floats:
        """P* = νY/(1 - (1-ν)(1+μ)·E[λ^(age/τ)]), or Y.

        The cap is decided from n_b, since past its pole the formula is negative, not above Y.
        """
        price = np.full_like(buyers, self._bid)
        slack = buyers < self._saturation
        rest = 1 - self._pass_through * self._mean_discount(self._tightness_given(buyers[slack]))
        power = self.seller_power
        price[slack] = self._bid * power / np.maximum(rest, power) if power else 0.0
        return price

    def _pull(self, distance: Floats, log_scale: float) -> Floats:
        """Γ/Z·A(r)^β, with A = exp(-r²/R²). In logarithms, since a steep A underflows."""
        exponent = log_scale - self.attractiveness_weight * (distance / self.radius) ** 2
        return np.where(distance <= self.city_radius, np.exp(np.minimum(exponent, 300)), 0.0)

    def _demand(self, pull: Floats, price: Floats) -> Floats:
        """n_b = Γ·V/Z, with V = (Y - P)^(1-β)·A^β."""
        return np.asarray(pull * (self._bid - price) ** (1 - self.attractiveness_weight))

    def _buyers_given(self, pull: Floats) -> Floats:
        """The n_b that is the demand at its own price."""
        most = self._demand(pull, np.zeros_like(pull))
        if self.attractiveness_weight < 1:
            most = np.asarray(np.minimum(most, self._saturation))
        return _fixed_point(lambda buyers: self._demand(pull, self._price_given(buyers)), most)

    def _fixed_point_price(self, distance: ArrayLike) -> Floats:
        """The P* that is the price of its own demand."""
        pull = self._pull(_distances(distance), self._log_scale)
        price = _fixed_point(
            lambda price: self._price_given(self._demand(pull, price)),
            np.full_like(pull, self._bid),
        )
        # A city that cannot house its buyers is at the cap, however close to it the search came.
        return np.where((pull > 0) & (self._log_scale == inf), self._bid, price)

    @cached_property
    def _log_scale(self) -> float:
        """ln(Γ/Z*), such that the buyers add up to Γ. Infinite if they saturate the whole city.

        Their sum rises with Γ/Z*, so the root is unique and needs no guess from a simulation.
        """
        from scipy.integrate import simpson
        from scipy.optimize import brentq

        steps = np.linspace(0, 1, 2001)
        distance = self.city_radius * steps**2  # Closer together where a steep A changes.
        ring = 4 * pi * self.city_radius**2 * steps**3

        def surplus(log_scale: float) -> float:
            buyers = self._buyers_given(self._pull(distance, log_scale))
            return float(simpson(ring * buyers, x=steps) - self.arrivals)

        if surplus(inf) <= 0:
            return inf
        low = -1.0
        high = 1.0
        while surplus(low) > 0:
            low *= 2
        while surplus(high) < 0:
            high *= 2
        return float(brentq(surplus, low, high))


def _fixed_point(falling: Callable[[Floats], Floats], most: Floats) -> Floats:
    """Each x from 0 to `most` at which x = falling(x), by bisection."""
    low = np.zeros_like(most)
    high = most
    for _ in range(52):
        middle = np.asarray((low + high) / 2)
        above = falling(middle) > middle
        low = np.where(above, middle, low)
        high = np.where(above, high, middle)
    return high


def _distances(distance: ArrayLike) -> Floats:
    values = np.asarray(distance, float)
    if not np.all((values >= 0) & (values < inf)):
        raise ValueError("distance must be finite and 0 or more")
    return values
