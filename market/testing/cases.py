"""Drawing the flows that a search tries, with Hypothesis and without its files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import count

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity, configuration
from hypothesis.strategies import SearchStrategy

from market.flow import Request
from market.testing.findings import Flow
from market.testing.strategies import deep_flows, flows, orders

# Built on the default profile, so that one which the user has loaded changes nothing.
SETTINGS = hypothesis.settings(
    hypothesis.settings.get_profile("default"),
    database=None,
    deadline=None,
    derandomize=False,
    report_multiple_bugs=False,
    suppress_health_check=list(HealthCheck),
)

_BATCH = 1000


@contextmanager
def no_hypothesis_folder() -> Iterator[None]:
    """Hypothesis keeps caches in ./.hypothesis, and does without them where it cannot write."""
    home = vars(configuration).get("__hypothesis_home_directory")
    configuration.set_hypothesis_home_dir(os.devnull)
    try:
        yield
    finally:
        configuration.set_hypothesis_home_dir(home)


def distinct_flows(wanted: int, seed: int) -> Iterator[Flow]:
    """Exactly `wanted` flows, no two alike and each with an order in it."""
    seen: set[int] = set()
    for batch in count():
        # Later batches make up for repeats, and a tiny one would hold little else.
        size = min(max(wanted - len(seen), 50 if batch else 1), _BATCH)
        for flow in _batch(size, f"{seed} {batch}"):
            if hash(flow) not in seen and any(request.side for request in flow):
                seen.add(hash(flow))
                yield flow
                if len(seen) == wanted:
                    return


@lru_cache(maxsize=16)
def _batch(size: int, seed: str) -> list[Flow]:
    """Up to `size` flows, shortest first: a short counterexample shrinks soonest and best."""
    deep, rounds = size // 12, size // 3
    drawn = [
        *_draw(deep_flows(), deep, seed),
        *_draw(orders(10), rounds, seed),
        *_draw(flows(20), size - deep - rounds, seed),
    ]
    return sorted(drawn, key=len)


def _draw(strategy: SearchStrategy[list[Request]], size: int, seed: str) -> list[Flow]:
    drawn: list[Flow] = []

    # Hypothesis starts with its plainest example, which it would repeat in every batch.
    @hypothesis.seed(seed)
    @hypothesis.settings(
        SETTINGS, max_examples=size + 1, phases=[Phase.generate], verbosity=Verbosity.quiet
    )
    @hypothesis.given(strategy)
    def collect(flow: list[Request]) -> None:
        drawn.append(tuple(flow))

    with no_hypothesis_folder():
        collect()
    return drawn[1 : size + 1]
