"""`check` holds a rule's compiled form for the continuous clock to the real book too."""

from market.compiler import compiled_rules
from market.flow import Request
from market.rules import Cda
from market.testing.kernel_match import as_a_city_sends, find_kernel_difference
from market.testing.runner import RuleRunner

# The ask crosses only once it is cut, and by then the better bid has expired.
FLOW = as_a_city_sends(
    (
        Request(0, "limit", "flat", "sell", 30.0, 2),
        Request(1, "limit", "early", "buy", 25.0, 1, expires=3),
        Request(2, "limit", "late", "buy", 20.0, 1),
        Request(4, "amend", "flat", None, 10.0),
    )
)


class Own(Cda):
    pass


def test_a_sound_rule_passes():
    assert find_kernel_difference(RuleRunner(Own()), FLOW, 0, None) is None


def test_a_fault_that_shows_only_after_an_amendment_is_found(monkeypatch):
    build = compiled_rules.build

    def miscompiled(rule, books_last):
        other = build(Own(seller_power=0.5), books_last=books_last).first_state
        return build(rule, books_last=books_last)._replace(first_state=other)

    monkeypatch.setattr(compiled_rules, "build", miscompiled)
    found = find_kernel_difference(RuleRunner(Own()), FLOW, 0, None)
    assert "3 pays 11.0" in str(found)
    assert "for a book that lasts 3 pays 15.0" in str(found)
