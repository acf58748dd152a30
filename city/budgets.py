"""What a buyer can spend, and the highest price that this covers once tax and duty are paid."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import erfc, expm1, log, log1p, sqrt
from typing import Any, NamedTuple

import numpy as np

from market.numerics.arrays import Floats


class Band(NamedTuple):
    """Duty is `rate` on the part of a price from `above` up to the next band."""

    above: float
    rate: float


def duty(price: Floats, bands: Sequence[Band]) -> Any:
    """D(P), which the buyer pays on top of the price.

    >>> duty(np.array([40.0, 120.0]), [Band(50, 0.05), Band(100, 0.1)]).tolist()
    [0.0, 4.5]
    """
    return sum(rise * np.maximum(price - band.above, 0.0) for band, rise in _rises(bands))


def reservation_price(budget: Floats, rate: Floats, bands: Sequence[Band]) -> Floats:
    """The P at which (1+ξ)·P + D(P) uses up the budget."""
    price: Floats = budget / (1 + rate)
    for band, rise in _rises(bands):
        price = price - np.maximum(price - band.above, 0.0) * rise / (1 + rate + band.rate)
    return price


def _rises(bands: Sequence[Band]) -> list[tuple[Band, float]]:
    """Each band, and by how much its rate exceeds the one below."""
    return [(band, band.rate - (bands[n - 1].rate if n else 0.0)) for n, band in enumerate(bands)]


@dataclass(frozen=True, eq=False)
class Mortgage:
    """The terms on which buyers borrow. Incomes are yearly."""

    rate: float
    years: float
    payment_share: float
    loan_to_income: float
    loan_to_value: float
    savings: Floats
    """By class: the median, as a multiple of income."""
    savings_spread: float

    @property
    def repayable(self) -> float:
        """The loan, over income, that yearly payments of `payment_share` of income repay."""
        annuity = -expm1(-self.years * log1p(self.rate)) / self.rate if self.rate else self.years
        return self.payment_share * annuity

    @property
    def loan(self) -> float:
        """The most that a buyer may borrow, over its income."""
        return min(self.loan_to_income, self.repayable)

    def budget(self, income: Floats, savings: Floats) -> Floats:
        """B = min(S + L, S / (1 - LTV)): savings and the loan, if savings cover the deposit."""
        deposit = 1 - self.loan_to_value
        most: Floats = np.minimum(
            savings + self.loan * income, savings / deposit if deposit else np.inf
        )
        return most

    def shares_bound(self) -> dict[str, Floats]:
        """For each of the three limits, the share of each class whose budget it sets."""
        deposit = 1 - self.loan_to_value
        spread = self.savings_spread

        def short_of_deposit(savings: float) -> float:
            has = savings * self.loan_to_value
            needs = self.loan * deposit
            if not (spread and has and needs):
                return float(has < needs)
            return erfc(log(has / needs) / spread / sqrt(2)) / 2

        short = np.array([short_of_deposit(each) for each in self.savings.tolist()])
        by_income = self.loan_to_income <= self.repayable
        return {
            "loan_to_value": short,
            "loan_to_income": (1 - short) * by_income,
            "payment_share": (1 - short) * (not by_income),
        }
