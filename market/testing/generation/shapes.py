"""The shapes that a flow may have. `details` gives each its times, its ids and its terms."""

from collections.abc import Callable, Sequence
from random import Random

from market.flow import Request
from market.testing.generation.composer import LIMITS, Composer
from market.testing.generation.vocabulary import Vocabulary

Shape = Callable[[Random, Vocabulary], list[Request]]
_MOST_ROUNDS = 2500


def _composer(chance: Random, vocabulary: Vocabulary, *, limits_only: bool = False) -> Composer:
    composer = Composer(chance, limits_only=limits_only)
    composer.prices, composer.quantities = vocabulary.prices(chance), vocabulary.quantities(chance)
    return composer


def _halves(prices: Sequence[float]) -> tuple[list[float], list[float]]:
    ranked = sorted(set(prices))
    return ranked[: len(ranked) // 2 or 1], ranked[len(ranked) // 2 :]


def small_round(
    chance: Random, vocabulary: Vocabulary, sizes: range = range(2, 13)
) -> list[Request]:
    """Limit orders and nothing else."""
    composer = _composer(chance, vocabulary, limits_only=True)
    for _ in range(chance.choice(sizes)):
        composer.add(composer.prices, composer.prices)
    return composer.flow


def mixed(chance: Random, vocabulary: Vocabulary) -> list[Request]:
    """Requests of every kind."""
    composer = _composer(chance, vocabulary)
    for _ in range(chance.randint(2, chance.choice((8, 20, 40)))):
        composer.add(composer.prices, composer.prices)
    return composer.flow


def deep(chance: Random, vocabulary: Vocabulary) -> list[Request]:
    """Orders that pile up without crossing, and then some that cut into the pile."""
    composer = _composer(chance, vocabulary)
    composer.actions = (*composer.actions, *LIMITS * 2)
    prices = [*composer.prices, *vocabulary.prices(chance)]
    depth = vocabulary.size(chance, (20, 30, 40, 60, 120, 250), vocabulary.capacity.orders * 3 // 4)
    low, high = _halves(prices)
    for _ in range(depth):
        composer.add(low, high)
    composer.quantities = chance.choice((composer.quantities, (1, depth // 2)))
    for _ in range(depth // 3):
        composer.add(prices, prices)
    return composer.flow


def thick(chance: Random, vocabulary: Vocabulary) -> list[Request]:
    """One round with many traders, of whom few, half or nearly all can trade."""
    composer = _composer(chance, vocabulary, limits_only=True)
    if chance.random() < 0.5:
        top = chance.choice((100, 500_000))
        composer.prices = [round(chance.uniform(0, top), 2) for _ in range(300)]
    (low, high), every = _halves(composer.prices), composer.prices
    bids, asks = chance.choice(((every, every), (every, every), (high, every), (high + every, low)))
    share = chance.choice((0.5, 0.5, 0.5, 0.1, 0.9))
    size = vocabulary.size(
        chance, (7, 10, 15, 20, 30, 50, 80, 150, 300), vocabulary.capacity.orders // 2
    )
    for _ in range(min(chance.choice((2, 2, 3)) * size, vocabulary.capacity.orders)):
        composer.add(bids, asks, "buy" if chance.random() < share else "sell")
    return composer.flow


def sweep(chance: Random, vocabulary: Vocabulary) -> list[Request]:
    """Hundreds of orders on one side, and then a few that are large enough to take them."""
    count = vocabulary.size(chance, (70, 140, 300, 600, 1100), vocabulary.capacity.orders)
    return _sweep(chance, vocabulary, count)


def longest_sweep(chance: Random, vocabulary: Vocabulary) -> list[Request]:
    """It passes any number at which a rule might tire, so long as no expiry thins it out."""
    return _sweep(chance, vocabulary, vocabulary.capacity.orders)


def _sweep(chance: Random, vocabulary: Vocabulary, count: int) -> list[Request]:
    composer = _composer(chance, vocabulary, limits_only=True)
    count = max(min(count, vocabulary.capacity.orders - 5), 1)
    usual, tick = chance.choice(((100.0, 0.01), (200_000.0, 50.0), (1.0, 1.0)))
    ladder = [round(usual + tick * step, 2) for step in range(count)]
    prices = chance.choice((composer.prices, ladder))
    resting, taking = chance.sample(("buy", "sell"), 2)
    for turn in range(count):
        limits = [ladder[turn]] if prices is ladder else prices
        composer.add(limits, limits, resting)
    units = sum(each.quantity or 1 for each in composer.flow)
    reaching = [max(prices) if taking == "buy" else min(prices)]
    composer.actions = ("limit", "limit", "market")
    for size in chance.choice(([units], [units + 1], [units - 1, 2], [units // 8, units])):
        composer.quantities = [size or 1]
        composer.add(reaching, reaching, taking)
    return composer.flow


def few_rounds(chance: Random, vocabulary: Vocabulary) -> list[Request]:
    """Up to a dozen rounds."""
    return _history(
        chance, vocabulary, chance.choice((2, 2, 3, 4, 6, 12)), chance.choice((4, 7, 12))
    )


def many_rounds(chance: Random, vocabulary: Vocabulary) -> list[Request]:
    """A history of up to hundreds of rounds."""
    rounds = vocabulary.size(chance, (30, 60, 160, 160, 320, 520), _MOST_ROUNDS)
    return _history(chance, vocabulary, rounds, chance.choice((4, 6, 9)) if rounds < 400 else 5)


def _history(chance: Random, vocabulary: Vocabulary, rounds: int, most: int) -> list[Request]:
    """Rounds of up to `most` orders, some empty. An order is withdrawn when it has had its stay."""
    composer = _composer(chance, vocabulary, limits_only=chance.random() < 0.7)
    composer.actions = [each for each in composer.actions if each != "clear"]
    stay, moves = chance.choice((0, 0, 1, 3)), chance.choice((0, 0, 0.02, 0.3))
    patient = chance.choice((0, 0, 3))  # So many of the first orders stay for good.
    ends: list[int] = []
    for _ in range(rounds):
        if chance.random() < moves:
            composer.prices = vocabulary.prices(chance)
        for _ in range(chance.choice((most, chance.randint(0, most)))):
            composer.add(composer.prices, composer.prices)
        composer.flow.append(Request(0.0, "clear"))
        ends.append(max(len(composer.placed), patient))
        if len(ends) > stay:
            first = ends[-stay - 2] if len(ends) > stay + 1 else patient
            leaving = composer.placed[first : ends[-stay - 1]]
            composer.flow += [Request(0.0, "cancel", each.id) for each in leaving]
            composer.recent = len(composer.placed) - ends[-stay - 1] + most
    while composer.flow and composer.flow[-1].action == "cancel":
        composer.flow.pop()
    return composer.flow


def batch(chance: Random, vocabulary: Vocabulary) -> list[Request]:
    """Rounds like those of a city's step: hundreds, many empty or one-sided, a few large."""
    composer = _composer(chance, vocabulary, limits_only=True)
    composer.quantities = [1]
    rounds, start = vocabulary.size(chance, (40, 130, 300, 600), _MOST_ROUNDS), 0
    large = {chance.randrange(rounds) for _ in range(2)}
    for number in range(rounds):
        size = chance.choice((0, 0, 0, 1, 2, 2, 3, 6))
        if number in large:
            size = vocabulary.size(chance, (20, 40, 80, 300, 600), vocabulary.capacity.orders)
        for _ in range(size):
            composer.add(composer.prices, composer.prices)
        composer.flow.append(Request(0.0, "clear"))
        composer.flow += [Request(0.0, "cancel", each.id) for each in composer.placed[start:]]
        start = len(composer.placed)
    return composer.flow
