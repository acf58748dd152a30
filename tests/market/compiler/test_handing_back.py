"""Small rules made at random go back to the book at a random step, and must go on as it would."""

import importlib.util
from random import Random

import pytest

from tests.market.compiler.comparing import on_the_book, when_compiled

NAMES = "abcd"
FIRST = ["None", "0", "0.0", "1", "0.5", "False"]
LEAVES = ["bid.group", "bid.price", "len(book.asks)", "2", "2.0", "True", "book.rng.integers(5)"]
LEAVES += ["sum(ask.price for ask in book.asks)", *(f"(self.{name} or 0)" for name in NAMES * 2)]
FORMS = ["({} + 1 + {})", "(3 * {} - {})", "({} // 2 + {} % 3)", "max({}, {})", "min([{}, {}])"]
FORMS += ["({} if bid.group > 2 else {})", "({} or {})", "({} < {})", "either({}, {})"]
# A whole number gives another remainder here than a float does, once the product passes 2**53.
TELLING = "((self.{0} or 0) * scale + 1) % 1009"
RULE = """from market import Rule, weighted_price

def either(one, other):
    return one if one > 2 else other

class Made(Rule):
    {first}

    def on_clear(self, book):
        for bid in book.bids[:2]:
            {steps}
        scale = 1 if book.now < {step} else 3**35  # Too large for compiled code.
        share = ({telling}) % 7 / 7
        while (bid := book.best_bid) and (ask := book.best_ask) and bid.price >= ask.price:
            book.trade(bid, ask, weighted_price(bid.price, ask.price, share))
"""


def expression(chance, depth):
    if not depth:
        return chance.choice(LEAVES)
    return chance.choice(FORMS).format(*(expression(chance, chance.randrange(depth)) for _ in "ab"))


def made_rule(seed, folder):
    chance = Random(seed)
    steps = [f"self.{name} = {expression(chance, 2)}" for name in NAMES]
    steps += [f"if abs(1 * self.{name}) > 9: self.{name} %= 9" for name in NAMES]
    text = RULE.format(
        first="; ".join(f"{name} = {chance.choice(FIRST)}" for name in NAMES),
        steps="\n            ".join(steps),
        step=(step := chance.randint(2, 11)),
        telling=" + ".join(map(TELLING.format, NAMES)),
    )
    (path := folder / "made.py").write_text(text)
    spec = importlib.util.spec_from_file_location("made", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.Made, step


@pytest.mark.parametrize("seed", [pytest.param(0, marks=pytest.mark.versions), *range(1, 12)])
@pytest.mark.long
def test_state_goes_back_to_the_book_with_its_types(seed, tmp_path):
    rule, step = made_rule(seed, tmp_path)
    assert when_compiled(rule(), gives_up_at=step) == on_the_book(rule())
