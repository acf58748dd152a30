"""The housing model of Pangallo, Nadal and Vignes (2019). It knows nothing of clocks or files."""

from city.buyers import Search
from city.errors import BehaviourError
from city.inequality import gini, segregation
from city.sellers import Listings

__all__ = ["BehaviourError", "Listings", "Search", "gini", "segregation"]
