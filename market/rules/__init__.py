"""The built-in matching rules, one to a file."""

from collections.abc import Mapping
from types import MappingProxyType

from market.rule import Rule
from market.rules.best_offers import BestOffers
from market.rules.call import Call
from market.rules.call_pairwise import CallPairwise
from market.rules.cda import Cda
from market.rules.cda_resting import CdaResting
from market.rules.max_volume import MaxVolume
from market.rules.mcafee import McAfee
from market.rules.random_pairs import RandomPairs

__all__ = [
    "RULES",
    "BestOffers",
    "Call",
    "CallPairwise",
    "Cda",
    "CdaResting",
    "MaxVolume",
    "McAfee",
    "RandomPairs",
]

_KINDS = Cda, CdaResting, Call, CallPairwise, McAfee, MaxVolume, RandomPairs, BestOffers
RULES: Mapping[str, type[Rule]] = MappingProxyType({kind.registered_as: kind for kind in _KINDS})


def is_built_in(rule: Rule) -> bool:
    """A user's subclass of a built-in rule is not."""
    return type(rule) in _KINDS


def as_rule(rule: Rule | str) -> Rule:
    """The rule itself, or the built-in one of that name with its default parameters."""
    if isinstance(rule, Rule):
        return rule
    if isinstance(rule, type):
        raise TypeError(f"pass an instance of the rule, {rule.__name__}(), not its class")
    if rule not in RULES:
        raise ValueError(f"no built-in rule is named {rule!r}; there are {', '.join(RULES)}")
    return RULES[rule]()
