"""What the paper asserts about its results, in its order, each with a criterion."""

from scenarios.paper.claims import dynamics, inequality, policy, prices, radius, welfare
from scenarios.paper.verdicts import Claim

SECTIONS: dict[str, list[Claim]] = {
    "Prices with one class": prices.CLAIMS,
    "The segregated region with two classes": radius.CLAIMS,
    "The baseline city": dynamics.CLAIMS,
    "Inequality and foreigners": inequality.CLAIMS,
    "Subsidies and taxes": policy.CLAIMS,
    "Welfare": welfare.CLAIMS,
}
