"""`scenarios.equilibrium`: what traders bid under a rule, and what that does to efficiency."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from time import monotonic
from typing import TYPE_CHECKING, Any

import pandas as pd

from market import Rule
from market.compiler import why_not_compilable
from market.equilibrium.distribution import Distribution, as_distribution
from market.equilibrium.solver import Solution, solve
from market.orders import BUY, SELL, Side
from scenarios.common.arguments import names_wrong_types
from scenarios.common.input_error import InputError
from scenarios.common.input_warning import warn
from scenarios.common.progress import progress_bar
from scenarios.storage.folders import Claim
from scenarios.storage.writing import write_csv, write_text
from scenarios.usercode.rule_building import build_rule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILES = STRATEGIES, PICTURE, SUMMARY = "strategies.csv", "strategies.png", "summary.json"
_FORMAT = 1
_TRADERS = {BUY: "buyers", SELL: "sellers"}
_MOST_TRADERS, _FEWEST_DRAWS, _MOST_DRAWS = 200, 16, 2**20
_SECONDS_TO_JUDGE_THE_PACE = 2.0


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Where the search ended, which is an equilibrium only if `summary["converged"]`."""

    summary: dict[str, Any]
    strategies: pd.DataFrame
    """`side`, `value`, `limit`, and the `chance` of trading."""

    def plot(self) -> "Figure":
        """The strategies against the truth."""
        from scenarios.plots.strategies import plot_strategies

        title = "{rule}, {buyers} x {sellers}".format(**self.summary)
        failed = f"Not an equilibrium (ε = {self.summary['epsilon']:.2g}): "
        return plot_strategies(self.strategies, failed * (not self.summary["converged"]) + title)


@names_wrong_types
def equilibrium(
    rule: str | Rule | type[Rule],
    *,
    buyers: int = 3,
    sellers: int = 3,
    values: object = "uniform:0,1",
    costs: object = "uniform:0,1",
    truthful: str | None = None,
    draws: int = 512,
    seed: int = 0,
    progress: bool = False,
) -> Equilibrium:
    """A symmetric Bayes-Nash equilibrium of one round, sought from the truth. It writes nothing.

    `values` and `costs` are each a number, text such as "normal:100,15", or a frozen continuous
    distribution of SciPy's. `truthful` holds the "buyers" or the "sellers" to the truth.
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
    with progress_bar("rounds", shown=progress) as bar:
        found = solve(built, counts, laws, choosing, draws, seed, _with_forecast(built, bar))
    summary = {
        "format": _FORMAT,
        "rule": built.name,
        **{_TRADERS[side]: count for side, count in counts.items()},
        "truthful": next((_TRADERS[side] for side in laws if side not in choosing), None),
        "draws": draws,
        "seed": seed,
        **_figures(found),
    }
    if not found.converged:
        warn(
            f"no equilibrium was found under rule {built.name}: a trader can still gain "
            f"{summary['epsilon']:.2g}, or {summary['relative_epsilon']:.1%} of its best gain"
        )
    return Equilibrium(summary, _table(found))


def write_equilibrium(result: Equilibrium, claim: Claim) -> None:
    from scenarios.plots.style import save_figure

    write_csv(result.strategies, claim.path(STRATEGIES))
    save_figure(result.plot(), claim.path(PICTURE))
    write_text(json.dumps(result.summary, indent=2, allow_nan=False) + "\n", claim.path(SUMMARY))


def _whole(name: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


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
    """The bar; and, once, what a rule that runs on the book will cost."""
    why, started = None if rule.has_kernel else why_not_compilable(rule), monotonic()

    def update(done: int, total: int) -> None:
        nonlocal why
        if why and (elapsed := monotonic() - started) > _SECONDS_TO_JUDGE_THE_PACE:
            minutes = max(elapsed * total / done / 60, 0.1)
            warn(f"on the book, expect about {minutes:,.1f} minutes. {why}")
            why = None
        bar(done, total)

    return update


def _figures(found: Solution) -> dict[str, Any]:
    def share(part: float, whole: float) -> float | None:
        return part / whole if whole > 0 else None

    made, honest, regrets = found.surplus, found.truthful_surplus, found.regrets.values()
    return {
        "converged": found.converged,
        "epsilon": max(each.epsilon for each in regrets),
        "relative_epsilon": max(each.relative for each in regrets),
        "efficiency": share(made.realised, made.greatest),
        "truthful_efficiency": share(honest.realised, honest.greatest),
        "buyer_share": share(made.buyers, made.realised),
        "seller_share": share(made.sellers, made.realised),
        "auctioneer_share": share(made.auctioneer, made.realised),
    }


def _table(found: Solution) -> pd.DataFrame:
    rows = [
        (side.value, *knot)
        for side, each in found.strategies.items()
        for knot in zip(each.values, each.limits, found.chances[side], strict=True)
    ]
    return pd.DataFrame(rows, columns=["side", "value", "limit", "chance"])
