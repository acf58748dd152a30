"""The property kit itself: how long it takes, what it misses, and whether it cries wolf."""

import runpy
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from market.testing import check
from market.testing.checking import DEFAULT_CASES, investigate
from market.testing.promises import promised_by
from market.testing.search import SearchSettings
from market.testing.worker import Worker, WorkerLostError
from tests.benchmarks import mutation, own_rules, referee, yardstick
from tests.benchmarks.timing import citybook, side_by_side
from tests.market.testing.broken_rules import BROKEN
from tests.market.testing.sly_rules import SLY
from tests.market.testing.sound_rules import SOUND

SEEDS = range(3)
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
    settings = SearchSettings(promised_by(rule), DEFAULT_CASES, 0, first_only=True)
    return next(iter(investigate(rule, settings, lambda done: None).found), None)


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


def verdicts(mutant):
    """Whether the kit, and whether the referee, finds a broken promise."""
    with TemporaryDirectory() as folder:
        (file := Path(folder, "mutant.py")).write_text(mutant.source, encoding="utf-8")
        rule = runpy.run_path(str(file))[mutant.rule]()
        try:
            with Worker(rule) as worker:
                refereed = worker.call(referee.breaks_a_promise, patience=2)
        except WorkerLostError:
            refereed = True
        return bool(breach(rule)), refereed


def measure_mutants():
    mutants, counts = list(mutation.mutants()), Counter()
    with ProcessPoolExecutor() as pool:
        if any(map(any, pool.map(verdicts, mutation.controls()))):
            raise SystemExit("a rule is blamed with no change to it")
        for mutant, (caught, refereed) in zip(mutants, pool.map(verdicts, mutants), strict=True):
            counts[fate := FATES[caught, refereed]] += 1
            if not (caught and refereed):
                print(f"{fate}: {mutant.rule}.{mutant.change}", flush=True)
    share = 1 - counts["MISSED"] / (len(mutants) - counts["survived"])
    print(f"{len(mutants)} mutants: {dict(counts)}; the kit caught {share:.1%} of the broken")
