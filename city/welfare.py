"""What a policy costs each class, in income."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from market.arguments import names_wrong_types
from market.numerics.arrays import Flags, Floats


class Averages(NamedTuple):
    """A run's time averages, with a row per place."""

    price: ArrayLike
    attractiveness: ArrayLike
    households: ArrayLike
    """A column per class."""


@dataclass(frozen=True, eq=False)
class Welfare:
    """The compensating variation CV. It is a loss: a class gains where it is negative.

    Tables have a row per place and a column per class. An empty place's row is NaN.
    """

    policy_term: Floats
    """ξ_k·P^ξ/ζ: the tax paid, or minus the subsidy."""
    price_term: Floats
    """(P^ξ - P)/ζ."""
    social_term: Floats
    """(Y_k - P/ζ)·((A/A^ξ)^(β/(1-β)) - 1)."""
    affordable: Flags
    """Where the class could pay without the policy. Elsewhere its utility was 0, and CV only
    extends the formula; the paper's means count those places too, and so do these."""
    by_class: Floats
    """CV_k: the plain mean over the inhabited places."""
    utilitarian: float
    """Σ Γ_k·CV_k/Γ."""
    rawlsian: float
    """CV_k of the poorest class that has buyers."""

    @property
    def by_place(self) -> Floats:
        """CV_k(X): the sum of the three terms."""
        return self.policy_term + self.price_term + self.social_term


@names_wrong_types
def compensating_variation(
    without: Averages,
    with_policy: Averages,
    *,
    incomes: ArrayLike,
    arrivals: ArrayLike,
    rates: ArrayLike,
    attractiveness_weight: float,
    budget_multiple: float = 1.0,
    social: bool = True,
    exact: bool = False,
) -> Welfare:
    """CV: the income that would give back, under the policy ξ, the utility had without any.

    `incomes` (Y_k), `arrivals` (Γ_k, or shares) and `rates` (ξ_k) have a value per column of
    households. Foreigners are a column like any other; with 0 arrivals they stay out of the two
    social figures. As printed, A/A^ξ is the ratio of the place's mean incomes, as if the city's
    mean did not move; `exact` takes attractiveness itself. `social` is the scenario's key.

    >>> before, after = Averages([10], [1], [[5, 5]]), Averages([12], [1], [[5, 5]])
    >>> compensating_variation(
    ...     before, after, incomes=[20, 40], arrivals=[3, 1], rates=[-0.25, 0],
    ...     attractiveness_weight=0.5,
    ... ).by_class.tolist()
    [-1.0, 2.0]
    """
    exponent = _exponent(attractiveness_weight)
    if not 0 < budget_multiple < np.inf:
        raise ValueError(f"budget_multiple must be above 0 and finite, not {budget_multiple!r}")
    income = _numbers("incomes", incomes, (np.size(incomes),), above=0)
    buyers = _numbers("arrivals", arrivals, income.shape)
    rate = _numbers("rates", rates, income.shape, above=-1)
    if not buyers.any():
        raise ValueError("arrivals must not all be 0")
    shape = np.size(without.price), len(income)
    old = _Run.of("without", without, shape)
    new = _Run.of("with_policy", with_policy, shape)
    inhabited = old.households.sum(axis=1) > 0
    if not inhabited.any() or np.any(inhabited != new.households.any(axis=1)):
        raise ValueError("both runs must have households, and in the same places")
    old = old.at(inhabited)
    new = new.at(inhabited)

    ratio = _attractiveness_ratio(old, new, income, social, exact) if exponent else np.ones(1)
    cost = old.price[:, None] / budget_multiple
    new_cost = new.price[:, None] / budget_multiple
    terms = np.full((3, *shape), np.nan)
    terms[0, inhabited] = rate * new_cost
    terms[1, inhabited] = new_cost - cost
    terms[2, inhabited] = _social_term(income - cost, ratio[:, None], exponent)
    affordable = np.zeros(shape, bool)
    affordable[inhabited] = income > cost
    by_class = terms.sum(axis=0)[inhabited].mean(axis=0)
    return Welfare(
        policy_term=terms[0],
        price_term=terms[1],
        social_term=terms[2],
        affordable=affordable,
        by_class=by_class,
        utilitarian=float(buyers @ by_class / buyers.sum()),
        rawlsian=float(by_class[np.where(buyers > 0, income, np.inf).argmin()]),
    )


class _Run(NamedTuple):
    """`Averages`, checked."""

    price: Floats
    attractiveness: Floats
    households: Floats

    @staticmethod
    def of(name: str, averages: Averages, shape: tuple[int, int]) -> "_Run":
        return _Run(
            _numbers(f"{name}.price", averages.price, shape[:1]),
            _numbers(f"{name}.attractiveness", averages.attractiveness, shape[:1]),
            _numbers(f"{name}.households", averages.households, shape),
        )

    def at(self, places: Flags) -> "_Run":
        return _Run(*(values[places] for values in self))


def _exponent(weight: float) -> float:
    """β/(1-β)."""
    if weight == 1:
        raise ValueError(
            "the compensating variation is undefined at attractiveness_weight = 1: "
            "income does not enter utility, so no sum can compensate"
        )
    if not 0 <= weight < 1:
        raise ValueError(f"attractiveness_weight must be 0 or more and below 1, not {weight!r}")
    return weight / (1 - weight)


def _social_term(consumption: Floats, ratio: Floats, exponent: float) -> Floats:
    """z·((A/A^ξ)^(β/(1-β)) - 1)."""
    with np.errstate(over="ignore", invalid="ignore"):
        term: Floats = consumption * (ratio**exponent - 1)
    if not np.isfinite(term).all():
        raise ValueError(
            "the compensating variation overflows: attractiveness_weight is too near 1"
        )
    return term


def _attractiveness_ratio(
    old: _Run, new: _Run, income: Floats, social: bool, exact: bool
) -> Floats:
    """A/A^ξ, or as printed Ȳ(X)/Ȳ^ξ(X)."""
    ratio = np.ones(len(old.price))
    if social:
        ratio = _mean_income(old.households, income) / _mean_income(new.households, income)
    if not exact:
        return ratio
    # A0 cancels, so where it has underflowed the social factors still give the ratio.
    if social:
        ratio *= _mean_income(new.households.sum(axis=0), income)
        ratio /= _mean_income(old.households.sum(axis=0), income)
    known = np.maximum(old.attractiveness, new.attractiveness) > 1e-290
    if not (old.attractiveness[known].all() and new.attractiveness[known].all()):
        raise ValueError("a place's attractiveness is 0 in only one run, so no sum can compensate")
    np.divide(old.attractiveness, new.attractiveness, out=ratio, where=known)
    return ratio


def _mean_income(households: Floats, income: Floats) -> Floats:
    """Ȳ."""
    mean: Floats = households @ income / households.sum(axis=-1)
    return mean


def _numbers(
    name: str, given: ArrayLike, shape: tuple[int, ...], above: float | None = None
) -> Floats:
    values = np.asarray(given, float)
    if values.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {values.shape}")
    if not np.all(np.isfinite(values) & (values >= 0 if above is None else values > above)):
        bound = "0 or more" if above is None else f"above {above:g}"
        raise ValueError(f"{name} must be finite and {bound}")
    return values
