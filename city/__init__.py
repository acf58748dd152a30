"""The housing model of Pangallo, Nadal and Vignes (2019). It knows nothing of clocks or files."""

from city.buyers import Bidders, Search
from city.errors import BehaviourError
from city.inequality import gini, segregation
from city.sellers import Listings
from city.theory import SteadyState
from city.welfare import Averages, Welfare, compensating_variation

__all__ = [
    "Averages",
    "BehaviourError",
    "Bidders",
    "Listings",
    "Search",
    "SteadyState",
    "Welfare",
    "compensating_variation",
    "gini",
    "segregation",
]
