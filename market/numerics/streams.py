"""NumPy's SFC64 generator by its state in memory: to draw in compiled loops, or to begin again."""

import ctypes
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from market.numerics.arrays import Floats, Ints, Words

# SFC64's state in memory: four words, and one for a half word left over from a draw of 32 bits.
_WORDS = 5
_COUNTER = 3
_AHEAD = 8192


def state_of(rng: np.random.Generator) -> Words:
    """The generator's own memory, so that a draw from either moves both on."""
    source = rng.bit_generator
    assert isinstance(source, np.random.SFC64)
    memory = (ctypes.c_uint64 * _WORDS).from_address(source.ctypes.state_address)
    memory.owner = source  # type: ignore[attr-defined]
    return np.asarray(memory)


def random_words(state: Words, count: int) -> Words:
    """For compiled loops: `bit_generator.random_raw(count)`, in a third of its time."""
    words = np.empty(count, np.uint64)
    a, b, c = state[0], state[1], state[2]
    for turn in range(count):
        word = words[turn] = a + b + state[_COUNTER]
        rotated = c << np.uint64(24) | c >> np.uint64(40)
        a, b, c = b ^ b >> np.uint64(11), c + (c << np.uint64(3)), rotated + word
        state[_COUNTER] += np.uint64(1)  # As a local, it makes the compiler tangle the loop.
    state[0], state[1], state[2] = a, b, c
    return words


def random_fractions(state: Words, count: int) -> Floats:
    """For compiled loops: `random(count)`."""
    words, fractions = random_words(state, count), np.empty(count)
    for turn in range(count):
        fractions[turn] = np.int64(words[turn] >> np.uint64(11)) * 2.0**-53
    return fractions


class Chance:
    """A generator, and its `state_of` for compiled loops. A copy finds its own generator's."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.state = rng, state_of(rng)

    def __reduce__(self) -> tuple[type["Chance"], tuple[np.random.Generator]]:
        return Chance, (self.rng,)


class DrawnAhead:
    """The numbers that `draw(count, rng)` would give call by call, drawn many at a time."""

    def __init__(
        self, draw: Callable[[int, np.random.Generator], Floats], rng: np.random.Generator
    ) -> None:
        self._draw = draw
        self._rng = rng
        self._start = rng.bit_generator.state
        self._drawn = np.empty(0)
        self._next = 0
        """The position in `_drawn` of the next number."""
        self._dropped = 0
        """How many were taken before those."""

    def peek(self, count: int) -> Floats:
        """The next `count` numbers, which stay to be taken."""
        if (missing := self._next + count - len(self._drawn)) > 0:
            more = self._draw(missing + _AHEAD, self._rng)
            self._drawn = np.concatenate((self._drawn[self._next :], more))
            self._dropped += self._next
            self._next = 0
        return self._drawn[self._next : self._next + count]

    def skip(self, count: int) -> None:
        """Take so many of those that `peek` gave."""
        self._next += count

    def take(self, count: int) -> Floats:
        """The next `count` numbers."""
        taken = self.peek(count)
        self._next += count
        return taken

    def next(self) -> float:
        """The next number."""
        if self._next >= len(self._drawn):
            self.peek(1)
        self._next += 1
        return self._drawn.item(self._next - 1)

    def close(self, block: int = 1) -> None:
        """Leave the generator as if only what was taken had been drawn, in whole blocks."""
        self._rng.bit_generator.state = self._start
        taken = self._dropped + self._next
        for left in range(taken + -taken % block, 0, -_AHEAD):
            self._draw(min(left, _AHEAD), self._rng)


class Always(DrawnAhead):
    """One number over and over, in place of draws that are switched off."""

    def __init__(self, number: float) -> None:
        self._drawn = np.full(1, float(number))
        self._next = 0

    def peek(self, count: int) -> Floats:
        """The same array every time, which so stays in the processor's cache."""
        if count > len(self._drawn):
            self._drawn = self._drawn[:1].repeat(count)
        self._next = 0
        return self._drawn[:count]

    def next(self) -> float:
        """The number."""
        return self._drawn.item(0)

    def close(self, block: int = 1) -> None:
        """There is no generator to put right."""


class RoundStreams(NamedTuple):
    """Copying row r of `starts` into `state` puts a generator at the start of round r's stream."""

    state: Ints
    starts: Ints

    def begin(self, round_: int) -> None:
        """Put the generator at the start of a round's stream."""
        if len(self.starts):
            self.state[:] = self.starts[round_]

    def part(self, first: int, end: int) -> "RoundStreams":
        """The streams of some rounds in a row."""
        return RoundStreams(self.state, self.starts[first:end])


ONE_STREAM = RoundStreams(np.empty(0, np.int64), np.empty((0, _WORDS), np.int64))
"""Each round goes on from where the last one left the generator."""


def repeating(
    rng: np.random.Generator, rounds: int, repeats: int
) -> tuple[np.random.Generator, RoundStreams]:
    """A new generator, and streams for it that are the same for each `repeats` rounds in a row."""
    fresh = np.random.Generator(np.random.SFC64(0))
    starts = rng.integers(-(2**63), 2**63, (-(-rounds // repeats), _WORDS))
    starts[:, -1] = 0
    return fresh, RoundStreams(state_of(fresh).view(np.int64), starts.repeat(repeats, axis=0))
