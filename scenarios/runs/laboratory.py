"""Running the laboratory once for each seed, and writing what happened."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from time import monotonic

from market import Rule, RuleError
from market.lab import (
    Design,
    Trader,
    TraderError,
    Unconstrained,
    ZeroIntelligence,
    run_session,
    summarise,
)
from market.lab.session import listens
from market.lab.session_summary import Estimate
from market.measures import Round, measure_listed
from scenarios.common.input_error import InputError
from scenarios.common.progress import progress_bar
from scenarios.usercode.references import where_it_failed

FILES = ("summary.csv", "periods.csv", "trades.csv", "market.png")
_TRADE_COLUMNS = ("buyer", "seller", "value", "cost", "price", "seller_price")
MOST_BYTES = 2 * 10**9
MOST_TURNS = 10**10
"""Most of a day."""
# What is held until the files are written: for a period, and for each trader and trade in it.
_PERIOD_BYTES, _TRADER_BYTES, _TRADE_BYTES = 1200, 200, 450
_SECONDS_BETWEEN_REPORTS = 0.05


@dataclass(frozen=True)
class LabExperiment:
    """Independent sessions of one design."""

    title: str
    sessions: dict[int, list[Round]]
    """The periods of each seed."""
    summary: dict[str, Estimate]

    @property
    def equilibrium(self) -> tuple[float, float, float]:
        """The competitive price, volume and surplus, which the design fixes."""
        fixed = measure_listed(self.sessions[min(self.sessions)][:1])
        names = "equilibrium_price", "equilibrium_volume", "possible_surplus"
        price, volume, surplus = (fixed[name].item() for name in names)
        return price, volume, surplus


def title_of(rule: Rule, buyers: str, sellers: str) -> str:
    """The rule and the kinds of trader, for a picture's title."""
    who = f"{buyers} traders" if buyers == sellers else f"{buyers} buyers, {sellers} sellers"
    return f"{rule.name}, {who}"


def beyond_random_shouts(design: Design, traders: tuple[Trader, Trader]) -> float | None:
    """A value or cost outside the range of random shouts, if these traders use that range."""
    if not any(isinstance(each, ZeroIntelligence | Unconstrained) for each in traders):
        return None
    limits = (*design.values, *design.costs)
    return next((each for each in limits if not design.low <= each <= design.high), None)


def check_size(design: Design, traders: tuple[Trader, Trader], seeds: int) -> None:
    """Refuse, with the figure, what would not fit in memory or would run for days."""
    sides = len(design.values), len(design.costs)
    periods = seeds * design.periods
    needed = periods * (_PERIOD_BYTES + _TRADER_BYTES * sum(sides) + _TRADE_BYTES * min(sides))
    if needed > MOST_BYTES:
        raise InputError(
            f"--seeds x --periods is {periods:,} periods of {sum(sides):,} traders, which need "
            f"about {needed // 10**6:,} MB; the limit is {MOST_BYTES // 10**6:,} MB"
        )
    listeners = sum(count for count, each in zip(sides, traders, strict=True) if listens(each))
    turns = periods * design.rounds * sum(sides) * max(listeners, 1)
    if turns > MOST_TURNS:
        hearing = " x the traders who hear each shout" if listeners else ""
        raise InputError(
            f"--seeds x --periods x --rounds x traders{hearing} is {turns:,}; "
            f"the limit is {MOST_TURNS:,}"
        )


def run_experiment(
    title: str, design: Design, rule: Rule, traders: tuple[Trader, Trader], seeds: range
) -> LabExperiment:
    """A session for each seed. An error names the seed, and the line in the user's code."""
    sessions: dict[int, list[Round]] = {}
    turns = design.periods * design.rounds * (len(design.values) + len(design.costs))
    total, reported = turns * len(seeds), 0.0

    def report(passed: int) -> None:
        nonlocal reported
        if (now := monotonic()) > reported + _SECONDS_BETWEEN_REPORTS:
            reported = now
            progress(len(sessions) * turns + passed, total)

    def each_session() -> Iterator[list[Round]]:
        for seed in seeds:
            with _naming_the_seed(seed, rule):
                sessions[seed] = run_session(design, rule, *traders, seed, progress=report)
            yield sessions[seed]

    with progress_bar("turns") as progress:
        summary = summarise(each_session())
        progress(total, total)
    return LabExperiment(title, sessions, summary)


@contextmanager
def _naming_the_seed(seed: int, rule: Rule) -> Iterator[None]:
    try:
        yield
    except TraderError as error:
        cause = where_it_failed(error.__cause__ or error)
        raise TraderError(f"seed {seed}: {error}: {cause}") from None
    except RuleError as error:
        raise RuleError(f"seed {seed}: {error}", error.broken) from None
    except Exception as error:
        cause = where_it_failed(error)
        raise RuleError(f"seed {seed}: rule {rule.name} failed: {cause}") from error


def write_experiment(experiment: LabExperiment, folder: Path) -> None:
    """Write a laboratory's tables and its picture."""
    import pandas as pd

    from scenarios.plots.sessions import plot_sessions
    from scenarios.plots.style import save_figure
    from scenarios.storage.stored import write_frame

    sessions = experiment.sessions
    periods = {
        (seed, number): period
        for seed, session in sessions.items()
        for number, period in enumerate(session, start=1)
    }
    estimates = pd.DataFrame(
        [(name, *estimate) for name, estimate in experiment.summary.items()],
        columns=["measure", "mean", "low", "high", "sessions"],
    )
    measures = pd.DataFrame(list(periods), columns=["seed", "period"])
    measures = measures.assign(**measure_listed(list(periods.values())))
    trades = pd.DataFrame(
        [
            (*key, int(t.time) + 1, t.bid_id, t.ask_id, t.bid, t.ask, t.price, t.seller_price)
            for key, period in periods.items()
            for t in period.trades
        ],
        columns=["seed", "period", "round", *_TRADE_COLUMNS],
    )
    for frame, name in zip((estimates, measures, trades), FILES, strict=False):
        write_frame(frame, folder / name)
    save_figure(plot_sessions(sessions, experiment.title), folder / FILES[-1])
