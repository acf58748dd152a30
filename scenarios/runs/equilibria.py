"""`scenarios.equilibrium`: what traders bid under a rule, and what that does to efficiency."""

from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from market import Rule
from market.compiler import why_not_compilable
from market.equilibrium.distribution import Distribution, as_distribution
from market.equilibrium.game import Market
from market.equilibrium.mixed import MixedStrategy
from market.equilibrium.solver import Solution, solve
from market.orders import BUY, SELL, Side, as_float
from scenarios.common.arguments import names_wrong_types
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.common.progress import progress_bar
from scenarios.storage.folders import FolderClaim
from scenarios.storage.stored import write_frame
from scenarios.storage.writing import write_json
from scenarios.usercode.rule_building import build_rule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STRATEGIES, LOTTERIES, PICTURE = "strategies.csv", "mixed_strategies.csv", "strategies.png"
SUMMARY = "summary.json"
FILES = STRATEGIES, LOTTERIES, PICTURE, SUMMARY
# A reader of the first format would take a mixed answer's mean limits for the strategies.
_FORMAT, _MIXED_FORMAT = 1, 2
_TRADERS = {BUY: "buyers", SELL: "sellers"}
_MOST_TRADERS, _FEWEST_DRAWS, _MOST_DRAWS = 200, 16, 2**20
_SECONDS_TO_JUDGE_THE_PACE = 2.0
# So large a share of the buyers at the top of the grid would go higher if they could.
_BIDDING_WAR = 0.02


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Where the search ended, which is an equilibrium only if `summary["converged"]`."""

    summary: dict[str, Any]
    strategies: pd.DataFrame
    """`side`, `value`, `limit`, and the `chance` of trading. Of a mixed answer, the means."""
    mixed_strategies: pd.DataFrame | None = None
    """Of a mixed answer: each `value`'s bands of limits, `low` to `high`, by `probability`."""

    def plot(self) -> "Figure":
        """The strategies against the truth."""
        from scenarios.plots.strategies import plot_strategies

        title = "{rule}, {buyers} x {sellers}".format(**self.summary)
        title += ", mixed" * self.summary["mixed"]
        if self.summary["ceiling"] is not None:
            title += f", ceiling {self.summary['ceiling']:g}"
        failed = f"Not an equilibrium (ε = {self.summary['epsilon']:.2g}): "
        title = failed * (not self.summary["converged"]) + title
        return plot_strategies(self.strategies, title, self.mixed_strategies)


@names_wrong_types
def equilibrium(
    rule: str | Rule | type[Rule],
    *,
    buyers: int = 3,
    sellers: int = 3,
    values: object = "uniform:0,1",
    costs: object = "uniform:0,1",
    truthful: str | None = None,
    ceiling: float | None = None,
    draws: int = 512,
    seed: int = 0,
    progress: bool = False,
) -> Equilibrium:
    """A symmetric Bayes-Nash equilibrium of one round, sought from the truth. It writes nothing.

    `values` and `costs` are each a number, text such as "normal:100,15", or a frozen continuous
    distribution of SciPy's. `truthful` holds the "buyers" or the "sellers" to the truth. Nobody may
    send a limit above `ceiling`.
    """
    built = build_rule(rule)
    counts = {
        BUY: _whole("buyers", buyers, 1, _MOST_TRADERS),
        SELL: _whole("sellers", sellers, 1, _MOST_TRADERS),
    }
    draws = 1 << (_whole("draws", draws, _FEWEST_DRAWS, _MOST_DRAWS) - 1).bit_length()
    seed = _whole("seed", seed, 0, 2**64)
    try:
        laws = {BUY: as_distribution(values, "values"), SELL: as_distribution(costs, "costs")}
    except ValueError as error:
        raise InputError(str(error)) from None
    choosing = _choosing(laws, truthful)
    market = Market(built, counts, laws, _ceiling(ceiling, laws))
    with progress_bar("rounds", shown=progress) as bar:
        found = solve(market, choosing, draws, seed, _with_forecast(built, bar))
    summary = {
        "format": _MIXED_FORMAT if found.best.is_mixed else _FORMAT,
        "rule": built.name,
        **{_TRADERS[side]: count for side, count in counts.items()},
        "truthful": next((_TRADERS[side] for side in laws if side not in choosing), None),
        "ceiling": None if ceiling is None else market.ceiling,
        "draws": draws,
        "final_draws": found.best.draws,
        "seed": seed,
        **_figures(found),
    }
    if not found.best.converged:
        warn(
            f"no equilibrium was found under rule {built.name}: a trader can still gain "
            f"{summary['epsilon']:.2g}, or {summary['relative_epsilon']:.1%} of its best gain"
            + _bidding_war(found, market)
        )
    return Equilibrium(summary, *_tables(found))


def write_equilibrium(result: Equilibrium, claim: FolderClaim) -> None:
    """The tables, the picture and, last, the summary."""
    from scenarios.plots.style import save_figure

    with claim.staged() as folder:
        write_frame(result.strategies, folder / STRATEGIES)
        if result.mixed_strategies is not None:
            write_frame(result.mixed_strategies, folder / LOTTERIES)
        save_figure(result.plot(), folder / PICTURE)
        write_json(result.summary, folder / SUMMARY)


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def _ceiling(given: object, laws: dict[Side, Distribution]) -> float:
    least = max(law.high for law in laws.values())
    if given is not None and not least <= as_float(given) <= 1000 * least:
        raise InputError(
            f"ceiling must be from the highest value or cost, {least!r}, to a thousand times that; "
            f"not {given!r}"
        )
    return np.inf if given is None else as_float(given)


def _bidding_war(found: Solution, market: Market) -> str:
    """The cause of a failure, if it is that the higher bid wins and pays nothing for it."""
    bids = found.best.strategies[BUY]
    if not isinstance(bids, MixedStrategy) or market.ceiling < np.inf:
        return ""
    top, share = bids.bands[-1, 1], bids.shares[-2:].sum()
    if share < _BIDDING_WAR:
        return ""
    return (
        f". Buyers outbid each other as far as the search goes: {share:.0%} of them bid about "
        f"{top:.3g}, far above any value. Set a ceiling on limits, such as --ceiling "
        f"{max(law.high for law in market.laws.values())!r}"
    )


def _choosing(laws: dict[Side, Distribution], truthful: str | None) -> list[Side]:
    if truthful not in (None, *_TRADERS.values()):
        raise InputError(f"truthful is buyers or sellers, not {truthful!r}")
    sides = [s for s, law in laws.items() if _TRADERS[s] != truthful and not law.is_one_number]
    if not sides:
        raise InputError(
            "nobody has a limit to choose: a side is truthful if it is held so, or has one number"
        )
    return sides


def _with_forecast(rule: Rule, bar: Callable[[int, int], None]) -> Callable[[int, int], None]:
    """The bar; and what a rule that runs on the book will cost, again if the search goes on."""
    why, started = None if rule.has_kernel else why_not_compilable(rule), monotonic()
    foreseen = 0

    def update(done: int, total: int) -> None:
        nonlocal foreseen
        elapsed = monotonic() - started
        if why and total > 2 * foreseen and elapsed > _SECONDS_TO_JUDGE_THE_PACE:
            minutes = max(elapsed * total / done / 60, 0.1)
            warn(f"on the book, expect about {minutes:,.1f} minutes. {why}")
            foreseen = total
        bar(done, total)

    return update


def _figures(found: Solution) -> dict[str, Any]:
    def share(part: float, whole: float) -> float | None:
        return part / whole if whole > 0 else None

    made, honest, regrets = found.surplus, found.truthful_surplus, found.best.regrets.values()
    return {
        "converged": found.best.converged,
        "mixed": found.best.is_mixed,
        "epsilon": max(each.epsilon for each in regrets),
        "relative_epsilon": found.best.relative_epsilon,
        "efficiency": share(made.realised, made.greatest),
        "truthful_efficiency": share(honest.realised, honest.greatest),
        "buyer_share": share(made.buyers, made.realised),
        "seller_share": share(made.sellers, made.realised),
        "auctioneer_share": share(made.auctioneer, made.realised),
    }


def _tables(found: Solution) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The limit of each value, and the lotteries if any side mixes."""
    means, lotteries = [], []
    for side, each in found.best.strategies.items():
        chance = found.chances[side]
        if isinstance(each, MixedStrategy):
            row, band = each.probabilities.nonzero()
            low, high = each.bands[band].T
            columns = {"side": side.value, "value": each.values[row], "low": low, "high": high}
            columns |= {"probability": each.probabilities[row, band], "chance": chance[band]}
            lotteries.append(pd.DataFrame(columns))
            limits, chance = np.einsum("vb,kb->kv", each.probabilities, [each.limits, chance])
        else:
            limits = each.limits
        columns = {"side": side.value, "value": each.values, "limit": limits, "chance": chance}
        means.append(pd.DataFrame(columns))
    mixed = pd.concat(lotteries, ignore_index=True) if lotteries else None
    return pd.concat(means, ignore_index=True), mixed
