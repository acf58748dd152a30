"""The data of the paper's seven results figures."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from market.numerics.intervals import estimate
from scenarios.paper.curves import MISPRINT, ONE_RUN, THEORY, Panel, Plate
from scenarios.paper.evidence import Evidence, Runs
from scenarios.paper.experiments import (
    DISTRIBUTIONS,
    NO_POLICY,
    POLICIES,
    RADIUS,
    SPREAD,
    STICKINESS,
    UNEQUAL,
    WEIGHTS,
)
from scenarios.paper.predictions import segregated_radii, steady_state, why_no_theory
from scenarios.paper.series import CLASSES

Curves = Iterator[pd.DataFrame]

STEP, CLASS, CV, R_S = "step", "income class k", "CV (above 0: a loss)", "segregated radius r_s"
_DISTANCE, _PRICE, _APPEAL = "distance from the centre r", "published price P", "attractiveness A"
_FORMS = {"as printed": False, "exact": True}
_SWEPT_AXES = {
    RADIUS: "reach of attractiveness R",
    SPREAD: "relative income gap Δ/Y₁",
    STICKINESS: "stickiness λ^(1/τ)",
}


def _theory_prices(found: Evidence) -> Curves:
    for title, weights in (("Attractiveness alone", [1.0]), ("Several β", WEIGHTS[::-1])):
        panel = Panel(title, _DISTANCE, _PRICE)
        for weight in weights:
            experiment, series = found.design.one_class(weight), f"β = {weight:g}"
            price = found.grid.by_ring(found.of(experiment).price)
            yield panel.simulated(series, found.grid.rings, price)
            if not why_no_theory(found.design):
                theory = steady_state(found.design, experiment)
                distance = np.linspace(0, theory.city_radius, 200)
                yield panel.line(series, THEORY, distance, theory.price(distance))


def _segregated_radius(found: Evidence) -> Curves:
    for parameter, axis in _SWEPT_AXES.items():
        panel, swept = Panel(f"Against {parameter}", axis, R_S), found.design.swept(parameter)
        radii = np.column_stack([found.segregated_radius(each) for each in swept.values()])
        yield panel.simulated("r_s", list(swept), radii)
        if why_no_theory(found.design):
            continue
        values = np.linspace(min(swept), max(swept), 200).tolist()
        yield panel.line("r_s", THEORY, values, segregated_radii(found.design, parameter, values))
        if parameter == RADIUS:
            printed = segregated_radii(found.design, parameter, values, as_printed=True)
            yield panel.line("r_s", MISPRINT, values, printed)


def _dynamics(found: Evidence) -> Curves:
    names = [found.grid.names[place] for place in found.grid.watched]
    price, attractiveness = found.over_time("price"), found.over_time("attractiveness")
    steps = np.arange(1, price.shape[1] + 1)
    prices, appeal = Panel("Price", STEP, _PRICE), Panel("Attractiveness", STEP, _APPEAL)
    for place, name in enumerate(names):
        yield prices.simulated(name, steps, price[..., place])
        yield prices.line(name, ONE_RUN, steps, price[0, :, place])
    for place, name in enumerate(names):
        yield appeal.simulated(name, steps, attractiveness[..., place])
    # The outer place's A is too small to be seen moving on the scale of the centre's.
    outer = Panel(f"Attractiveness at {names[-1]}", STEP, _APPEAL)
    yield outer.simulated(names[-1], steps, attractiveness[..., -1])
    for place, name in enumerate(names):
        panel = Panel(f"Classes at {name}", STEP, "households")
        for k in CLASSES:
            counts = found.over_time(f"households_{k}")[..., place]
            yield panel.simulated(f"class {k}", steps, counts)


def _classes(found: Evidence) -> Curves:
    shares = 100 * found.shares_by_ring(found.ten_classes())
    for first, last in ((1, 5), (6, 10)):
        panel = Panel(f"Classes {first} to {last}", _DISTANCE, "share of households (%)")
        for k in range(first, last + 1):
            yield panel.simulated(f"class {k}", found.grid.rings, shares[:, k - 1])


def _segregation_by_gini(found: Evidence, policies: Sequence[str]) -> Curves:
    panel = Panel("Segregation", "Gini index of the buyers", "segregation H^R")
    for policy in policies:
        cities = [found.ten_classes(gini, policy) for gini in DISTRIBUTIONS]
        segregation = np.column_stack([runs.segregation for runs in cities])
        yield panel.simulated(policy, [runs.gini for runs in cities], segregation)


def _prices_by_distance(found: Evidence, cities: Mapping[str, Runs]) -> Curves:
    panel = Panel("Prices", _DISTANCE, _PRICE)
    for series, runs in cities.items():
        yield panel.simulated(series, found.grid.rings, found.grid.by_ring(runs.price))


def _inequality(found: Evidence) -> Curves:
    yield from _segregation_by_gini(found, [NO_POLICY])
    cities = {
        "Gini 0.26": found.ten_classes(),
        "Gini 0.48": found.ten_classes(UNEQUAL),
        "Gini 0.26, foreigners": found.ten_classes(foreigners=True),
    }
    yield from _prices_by_distance(found, cities)


def _policies(found: Evidence) -> Curves:
    policies = NO_POLICY, *POLICIES
    yield from _segregation_by_gini(found, policies)
    yield from _prices_by_distance(found, {p: found.ten_classes(policy=p) for p in policies})


def _welfare(found: Evidence) -> Curves:
    for form, exact in _FORMS.items():
        panel = Panel(f"Compensating variation, {form}", CLASS, CV)
        for policy in POLICIES:
            by_class = np.array([each.by_class for each in found.welfare(policy, exact=exact)])
            yield panel.simulated(policy, np.arange(1, by_class.shape[1] + 1), by_class)


def welfare_table(readings: Sequence[Evidence]) -> pd.DataFrame:
    """The three terms of each class's CV, and the two social figures."""
    rows = []
    for found in readings:
        for policy, form in ((policy, form) for policy in POLICIES for form in _FORMS):
            seeds = found.welfare(policy, exact=_FORMS[form])
            heading = found.reading, policy, form
            for term in ("policy_term", "price_term", "social_term", "by_place"):
                by_class = np.array([getattr(each, term).mean(axis=0) for each in seeds])
                name = "total" if term == "by_place" else term
                for k, values in enumerate(zip(*estimate(by_class), strict=True), 1):
                    rows.append((*heading, f"class {k}", name, *values))
            for whose in ("utilitarian", "rawlsian"):
                samples = np.array([getattr(each, whose) for each in seeds])
                rows.append((*heading, whose, "total", *estimate(samples)))
    columns = ["reading", "policy", "form", "whose", "term", "estimate", "low", "high"]
    return pd.DataFrame(rows, columns=columns)


PLATES = (
    Plate(
        "1-prices",
        "Prices with one class",
        "Points are simulated. Lines, where the theory applies, are P*(r) out to R_max.",
        _theory_prices,
    ),
    Plate(
        "2-segregated-radius",
        "The radius of the segregated region",
        "Points are the first distance at which under 95% of households are rich. Lines, where "
        "the theory applies, are the formula for r_s.",
        _segregated_radius,
    ),
    Plate(
        "3-dynamics",
        "The baseline over time",
        "Three places on the diagonal. The thin lines are the prices of the first seed alone.",
        _dynamics,
    ),
    Plate(
        "4-classes",
        "Who lives where",
        "Each class's share of the households at a distance, in the baseline.",
        _classes,
    ),
    Plate(
        "5-inequality",
        "Inequality and foreigners",
        "Segregation under the twelve income distributions, and prices under the two extremes "
        "and with foreigners.",
        _inequality,
    ),
    Plate(
        "6-policies",
        "Subsidies and taxes",
        "Segregation under each distribution and policy, and prices at Gini 0.26.",
        _policies,
    ),
    Plate(
        "7-welfare",
        "The welfare of each class",
        "The compensating variation at Gini 0.26, averaged over places. The printed form takes "
        "the city's mean income as fixed.",
        _welfare,
    ),
)
