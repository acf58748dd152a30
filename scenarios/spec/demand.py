"""The buyers that a scenario describes: their incomes, budgets, taxes and way of bidding."""

from collections.abc import Sequence

import numpy as np

from city.budgets import Band, Mortgage
from city.buyers import Bidding, Buyers, apportion
from city.learning import Learning, buyers_learning
from scenarios.common.input_error import InputError
from scenarios.spec.schema import BUDGET, LEARNING, Scenario
from scenarios.usercode.references import function_for


def build_buyers(scenario: Scenario, classes: int) -> Buyers:
    """The scenario's buyers, in so many classes and with the foreigners last."""
    _check_lengths(scenario, classes)
    buyers, foreigners = scenario.buyers, scenario.foreigners
    incomes, budgets = np.array(class_incomes(scenario, classes)), buyers.budgets
    return Buyers(
        incomes=incomes,
        arrivals=np.append(apportion(buyers.arrivals, buyers.shares), foreigners.arrivals),
        rates=np.array([*(scenario.policy.rates or [0.0] * classes), foreigners.surcharge]),
        attractiveness_weight=buyers.attractiveness_weight,
        budget_multiple=buyers.budget_multiple,
        foreign_radius=foreigners.radius,
        choice=function_for("buyers.choice", buyers.choice),
        bidding=_bidding(scenario),
        given_budgets=np.append(budgets, budgets[-1] * incomes[-1] / incomes[-2])
        if budgets
        else None,
        budget_spread=buyers.budget_spread,
        mortgage=_mortgage(scenario, classes),
        duty_bands=tuple(Band(band.above, band.rate) for band in scenario.policy.duty or ()),
    )


def class_incomes(scenario: Scenario, classes: int) -> list[float]:
    """Y_k = Y_1 + (k-1)Δ, and last the foreigners', by default one more step up."""
    buyers, step = scenario.buyers, scenario.buyers.income_step
    incomes = buyers.incomes or [buyers.lowest_income + k * step for k in range(classes)]
    if buyers.incomes is not None and classes > 1:
        step = incomes[-1] - incomes[-2]
    return [*incomes, scenario.foreigners.income or incomes[-1] + step]


def _bidding(scenario: Scenario) -> Learning | Bidding | None:
    buyers = scenario.buyers
    if buyers.bidding == LEARNING:
        return buyers_learning(buyers.bid_multiples, buyers.exploration)
    return None if buyers.bidding == BUDGET else function_for("buyers.bidding", buyers.bidding)


def _mortgage(scenario: Scenario, classes: int) -> Mortgage | None:
    if not scenario.mortgage.applies:
        return None
    terms = scenario.mortgage.model_dump()
    savings = np.broadcast_to(terms.pop("savings"), classes)
    return Mortgage(**terms, savings=np.append(savings, savings[-1]))


def _check_lengths(scenario: Scenario, classes: int) -> None:
    lists: dict[str, Sequence[float] | float | None] = {
        "buyers.incomes": scenario.buyers.incomes,
        "buyers.shares": scenario.buyers.shares,
        "buyers.budgets": scenario.buyers.budgets,
        "policy.rates": scenario.policy.rates,
        "mortgage.savings": scenario.mortgage.savings,
    }
    for key, values in lists.items():
        if isinstance(values, list) and len(values) != classes:
            origin = "buyers.shares at the start, or of the brackets in city.table"
            raise InputError(
                f"{key} needs one value for each of the {classes} classes (the length of "
                f"{origin}), and has {len(values)}"
            )
