"""The property kit itself: how long it takes, what it misses, and whether it cries wolf."""

import runpy
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from hypothesis.stateful import run_state_machine_as_test

from market.testing import RuleMachine, check, deep_flows, flows
from market.testing.checking import DEFAULT_CASES, investigate
from market.testing.findings import FaultError
from market.testing.oracles import COMPARISONS
from market.testing.promises import promised_by
from market.testing.runner import RuleRunner
from market.testing.search import SearchSettings
from market.testing.worker import Worker, WorkerLostError
from tests.benchmarks import mutation, own_rules, referee, yardstick
from tests.benchmarks.timing import citybook, side_by_side
from tests.market.testing.broken_rules import BROKEN
from tests.market.testing.sly_rules import SLY
from tests.market.testing.sound_rules import SOUND

SEEDS = range(3)
# Hypothesis's default of 100 examples, seeded and without shrinking.
EFFORT = settings(
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
FATES = {
    (True, True): "caught by both",
    (True, False): "caught by the kit alone",
    (False, True): "MISSED",
    (False, False): "survived",
}


def measure_time():
    with TemporaryDirectory() as out:
        work = citybook("check", f"{own_rules.__file__}:PayTheAsk", "--out", out)
        times = side_by_side({"check": work, "yardstick": yardstick.run}, rounds=3)
    print(f"check: {times['check']:.0f} s, {times['check'] / times['yardstick']:.1f} yardsticks")


def is_caught(kind, seed):
    return bool(check(kind(), [kind.breaks], seed=seed)[kind.breaks].counterexample)


def breach(rule):
    """The first promise that is found broken."""
    search = SearchSettings(frozenset(promised_by(rule)), DEFAULT_CASES, 0, first_only=True)
    return next(iter(investigate(RuleRunner(rule), search, lambda done: None).found), None)


def measure_sly():
    wrong = [(kind, seed) for kind in BROKEN + SLY for seed in SEEDS]
    with ProcessPoolExecutor() as pool:
        caught = list(pool.map(is_caught, *zip(*wrong, strict=True)))
        alarms = list(pool.map(breach, [kind() for kind in SOUND]))
    print(f"wrong rules, {len(SEEDS)} seeds each: {sum(caught)} of {len(wrong)} caught")
    for (kind, seed), found in zip(wrong, caught, strict=True):
        if not found:
            print(f"  missed: {kind.__name__}, seed {seed}")
    raised = [kind.__name__ for kind, alarm in zip(SOUND, alarms, strict=True) if alarm]
    print(f"sound rules: {len(raised)} false alarms in {len(SOUND)}", *raised)


def fails_under_hypothesis(rule):
    """Which of the strategies, in a test as a user would write it, finds a broken promise.

    The kit's judges stand in for the user's assertions. Nothing is steered or exhausted.
    """
    promises, runner = promised_by(rule), RuleRunner(rule)

    def keeps_its_promises(flow, seed):
        assert not runner.audit(tuple(flow), seed, promises).breaches
        runner.allowed_for_chance += 700
        for name in promises.keys() & {"truthfulness", "order-independence"}:
            case = COMPARISONS[name].case_from(tuple(flow))
            assert not (case and COMPARISONS[name].find(runner, case, seed, None))

    def machine():
        run_state_machine_as_test(type("Machine", (RuleMachine,), {"rule": rule}), settings=EFFORT)

    def on(strategy):
        return EFFORT(given(strategy, st.integers(0, 63))(keeps_its_promises))

    tests = {"flows": on(flows()), "RuleMachine": machine, "deep_flows": on(deep_flows())}
    for name, test in tests.items():
        try:
            test()
        except (AssertionError, FaultError):
            return name
    return None


def in_a_worker(rule, function, if_lost):
    try:
        with Worker(rule) as worker:
            return worker.call(function, patience=2)
    except WorkerLostError:
        return if_lost


def verdicts(mutant):
    """Whether the kit, the referee and the strategies each find a broken promise."""
    with TemporaryDirectory() as folder:
        (file := Path(folder, "mutant.py")).write_text(mutant.source, encoding="utf-8")
        rule = runpy.run_path(str(file))[mutant.rule]()
        refereed = in_a_worker(rule, referee.breaks_a_promise, True)
        return bool(breach(rule)), refereed, in_a_worker(rule, fails_under_hypothesis, "a hang")


def measure_mutants():
    mutants, counts, strategies = list(mutation.mutants()), Counter(), Counter()
    with ProcessPoolExecutor() as pool:
        if any(map(any, pool.map(verdicts, mutation.controls()))):
            raise SystemExit("a rule is blamed with no change to it")
        for mutant, found in zip(mutants, pool.map(verdicts, mutants), strict=True):
            caught, refereed, strategy = found
            counts[fate := FATES[caught, refereed or bool(strategy and not caught)]] += 1
            strategies[strategy] += bool(caught or refereed or strategy)
            if not all(found):
                print(f"{fate}; by {strategy or 'no strategy'}: {mutant.rule}.{mutant.change}")
    broken = len(mutants) - counts["survived"]
    share = 1 - counts["MISSED"] / broken
    print(f"{len(mutants)} mutants: {dict(counts)}; the kit caught {share:.1%} of the broken")
    share = 1 - strategies.pop(None, 0) / broken
    print(f"the strategies alone caught {share:.1%}; the first to do so: {dict(strategies)}")
