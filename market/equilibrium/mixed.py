"""The search for an equilibrium in mixed strategies: dual averaging on a grid of limits.

Each value keeps a score for each limit, which is all that the limit would have gained so far, and
plays the limits with probabilities that rise exponentially with their scores.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from market.equilibrium import deviations
from market.equilibrium.deviations import Regret
from market.equilibrium.distribution import Distribution
from market.equilibrium.game import Game, Profile
from market.numerics.arrays import Floats, Ints
from market.orders import Side

# The steps on each grid. All but the last take half the draws, to show where the next must be fine.
_ROUGH_STEPS, _ROUGH_GRIDS, _FINE_STEPS = 120, 2, 240
STEPS = _ROUGH_GRIDS * _ROUGH_STEPS // 2 + _FINE_STEPS
"""The cost of them all, in fine steps."""
# The values that have a lottery each; the bands among the values, and those on each side.
_VALUES, _INNER_BANDS, _OUTER_BANDS = 64, 36, 12
BANDS = 80
"""About how many a finer grid has."""
# Without a ceiling, the grid ends so many widths of the values' range above them.
_HEADROOM = 2
# What a step adds to a score, in mean gains of the side.
_RATE = 1.5
# The latest step counts so many times more, which damps the cycles of undercutting and outbidding.
_OPTIMISM = 4
# A side that hardly gains is taken to gain this share of its values' range.
_LEAST_GAIN = 1e-4
_LEAST_PROBABILITY = 1e-4


@dataclass(frozen=True, eq=False)
class MixedStrategy:
    """A lottery over bands of limits for each of `values`. A trader plays that of the nearest.

    Within its band a limit is drawn evenly, so traders tie only where a band is a single price.
    """

    law: Distribution
    values: Floats
    bands: Floats
    """A row for each, rising: its lowest and its highest limit."""
    probabilities: Floats
    """A row for each value, and a column for each band."""

    def row(self, values: Floats) -> Ints:
        """The lottery that each value plays."""
        return np.searchsorted(self._borders, values)

    def draw(self, values: Floats, rng: np.random.Generator) -> Floats:
        """A limit for each value."""
        lottery = self.row(values) + rng.random(values.shape)
        band = np.searchsorted(self.probabilities.cumsum()[:-1], lottery) % len(self.bands)
        return np.asarray(rng.uniform(self.bands[band, 0], self.bands[band, 1]))

    def __call__(self, values: Floats) -> Floats:
        """Limits that are distributed as the side's are, which is all that matters to the others.

        They rise with the values, and so keep the balance of Sobol's points.
        """
        ends = self.shares.cumsum()
        ranks = np.column_stack((np.append(0.0, ends[:-1]), ends)).ravel()
        return np.interp(self.law.rank(values), ranks, self.bands.ravel())

    @property
    def limits(self) -> Floats:
        """The middle of each band."""
        return np.asarray(self.bands.mean(axis=1))

    @cached_property
    def weights(self) -> Floats:
        """The share of the traders who play each lottery."""
        return np.diff(self.law.rank(self._borders), prepend=0.0, append=1.0)

    @cached_property
    def shares(self) -> Floats:
        """The share of the traders whose limits fall in each band."""
        return np.asarray(np.einsum("v,vb->b", self.weights, self.probabilities))

    @property
    def _borders(self) -> Floats:
        return (self.values[1:] + self.values[:-1]) / 2


def search(game: Game, truth: Profile, sides: list[Side], draws: int) -> dict[Side, MixedStrategy]:
    """The strategies of `sides`, sought from around the truth. The others keep to the `truth`."""
    bands, start = _first_grid(game), {}
    for side in sides:
        law = game.laws[side]
        values = law.at(law.spread_ranks(2 * _VALUES + 1)[1::2])
        shading = np.abs(bands.mean(axis=1) - values[:, None]) / (law.high - law.low)
        start[side] = MixedStrategy(law, values, bands, _lotteries(-10 * shading))
    for _ in range(_ROUGH_GRIDS):
        rough = _dual_averaging(game, truth, start, _ROUGH_STEPS, draws // 2)
        start = {
            side: _on_a_finer_grid(each, game.chances(side, each.limits, {**truth, **rough}, draws))
            for side, each in rough.items()
        }
    return _dual_averaging(game, truth, start, _FINE_STEPS, draws)


def _dual_averaging(
    game: Game, truth: Profile, start: dict[Side, MixedStrategy], steps: int, draws: int
) -> dict[Side, MixedStrategy]:
    """The mean of the strategies in the last two thirds of the steps."""
    playing, mean_gain = dict(start), dict.fromkeys(start, 0.0)
    scores = {side: np.log(each.probabilities + _LEAST_PROBABILITY) for side, each in start.items()}
    totals = {side: np.zeros_like(each) for side, each in scores.items()}
    for step in range(steps):
        for side, own in start.items():
            limits = game.rng.uniform(own.bands[:, 0], own.bands[:, 1])
            payoffs = game.payoffs(side, np.unique(limits), {**truth, **playing}, draws)
            gains = payoffs.gains(own.values)[:, payoffs.position(limits)]
            best = np.average(gains.max(axis=1), weights=own.weights)
            mean_gain[side] += (best - mean_gain[side]) / (step + 1)
            gains *= _RATE / max(mean_gain[side], _LEAST_GAIN * (own.law.high - own.law.low))
            scores[side] += gains
            playing[side] = replace(own, probabilities=_lotteries(scores[side] + _OPTIMISM * gains))
            totals[side] += playing[side].probabilities * (3 * step >= steps)
    for total in totals.values():
        total[_normalised(total) < _LEAST_PROBABILITY] = 0
    return {side: replace(start[side], probabilities=_normalised(totals[side])) for side in start}


def regret(game: Game, side: Side, own: MixedStrategy, others: Profile, draws: int) -> Regret:
    """Measured on fresh draws. Neither the trader's value nor its limit need be on the grid."""
    # The mean gain at Gauss's two points in a band is the band's, up to cubic terms.
    inside = own.bands[:, :1] + np.diff(own.bands) * (0.5 + np.array([-1, 1]) / 12**0.5)
    ends, prices = own.bands.ravel(), own.bands[own.bands[:, 0] == own.bands[:, 1], 0]
    outside = deviations.beside(prices), deviations.far_from(ends[0], ends[-1])
    payoffs = game.payoffs(side, game.allowed(inside.ravel(), ends, *outside), others, draws)
    ranks = own.law.spread_ranks(8 * _VALUES - 1)
    values = own.law.at(ranks)
    gains = payoffs.gains(values)
    in_bands = gains[:, payoffs.position(inside)].mean(axis=2)
    played = (in_bands * own.probabilities[own.row(values)]).sum(axis=1)
    return deviations.mean_regret(gains.max(axis=1), played, ranks, own.law.high)


def _first_grid(game: Game) -> Floats:
    """Narrow bands among the values, ever wider ones outside, and prices at which many may meet."""
    laws = game.laws.values()
    low, high = min(law.low for law in laws), max(law.high for law in laws)
    top = high + _HEADROOM * (high - low) if game.ceiling == np.inf else game.ceiling
    # As for a strategy's knots: no wide gap, either in rank or in value.
    pooled = np.concatenate([law.at(law.spread_ranks(999)) for law in laws if law.low < law.high])
    edges = [np.quantile(pooled, np.linspace(0, 1, _INNER_BANDS + 1))]
    first = (high - low) / _INNER_BANDS
    for start, end in ((edges[0][0], 0.0), (edges[0][-1], top)):
        if (gap := abs(end - start)) > first:
            count = min(_OUTER_BANDS, int(gap / first))
            widths = np.geomspace(1, max(3 * gap / first / count, 1), count).cumsum()
            edges.append(start + (end - start) * widths[:-1] / widths[-1])
    prices = np.array([0.0, top, *(law.low for law in laws if law.is_one_number)])
    return _bands(np.concatenate(edges), prices)


def _on_a_finer_grid(rough: MixedStrategy, chances: Floats) -> MixedStrategy:
    """Much the same strategy. Three in four of the new bands go where the limits that trade are."""
    (low, high), wide = rough.bands.T, np.diff(rough.bands).ravel() > 0
    # The best reply to a crowd is often just beside it.
    crowding = np.convolve((rough.shares * chances**0.5)[wide], np.ones(3), "same")
    measure = np.append(0.0, (3 * crowding / (crowding.sum() or 1) + 1 / wide.sum()).cumsum())
    edges = np.interp(np.linspace(0, measure[-1], BANDS), measure, np.append(low[wide], high[-1]))
    bands = _bands(edges, low[~wide])
    # Each new band has the odds of the old one that holds its middle.
    old = np.searchsorted(high, bands.mean(axis=1))
    old[bands[:, 0] == bands[:, 1]] = np.flatnonzero(~wide)
    return replace(
        rough, bands=bands, probabilities=_normalised(rough.probabilities[:, old] + 1e-9)
    )


def _bands(edges: Floats, prices: Floats) -> Floats:
    """The bands between the edges and the prices, and one of no width at each price."""
    ends = np.sort(np.concatenate((np.union1d(edges, prices), np.unique(prices))))
    return np.column_stack((ends[:-1], ends[1:]))


def _lotteries(scores: Floats) -> Floats:
    return _normalised(np.exp(scores - scores.max(axis=1, keepdims=True)))


def _normalised(odds: Floats) -> Floats:
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))
