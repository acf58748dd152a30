"""`check`: a search in a worker, and whatever can only be found from outside one."""

import inspect
from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import replace

from market.arguments import names_wrong_types
from market.rule import Property, Rule
from market.rules import as_rule
from market.testing import determinism, worker
from market.testing.findings import Counterexample, FaultError, Finding, Findings, Flow, where
from market.testing.oracles import COMPARISONS
from market.testing.promises import by_name, description_of, promised_by
from market.testing.round_properties import RoundProperty, judge
from market.testing.runner import RuleRunner, RunningFlow
from market.testing.search import SearchReport, SearchSettings, search
from market.testing.shrinking import shrink_by_tries
from market.testing.worker import Worker, WorkerLostError

DEFAULT_CASES = 1000
# A user's property passes only if it applied to so many cases, or to a quarter of those tried.
_ENOUGH_CASES = 30


@names_wrong_types
def check(
    rule: Rule | str,
    properties: Iterable[str | RoundProperty] | RoundProperty | None = None,
    *,
    cases: int = DEFAULT_CASES,
    seed: int = 0,
    progress: Callable[[int, int], object] | None = None,
) -> Findings:
    """Try `cases` distinct flows and every small round, and shrink what breaks each property.

    `properties` are names, and functions of a `PlayedRound`, which count as promised. By default,
    those are tried that are built in or that the rule promises. A breach of within-limits or
    conservation is reported even if it was not asked for, as nothing else can be judged on that
    flow. The rule runs in another process. `progress` is called with the work done, out of `cases`.

    >>> print(check("call", ["one-price"], cases=30)[Property.ONE_PRICE])
    one-price: no counterexample in 30 cases
    """
    rule = as_rule(rule)
    promised = promised_by(rule)
    wanted = dict.fromkeys(Property) | promised if properties is None else by_name(properties)
    own = {name: function for name, function in wanted.items() if function}
    _check_arguments(rule, cases, seed)
    tell = progress or (lambda done, total: None)
    settings = SearchSettings(frozenset(wanted), cases, seed)
    report = investigate(
        RuleRunner(rule, own), settings, lambda done: tell(int(done * cases), cases)
    )
    tell(cases, cases)
    findings = report.findings
    if findings.compiles:
        promised[Property.KERNEL_EQUALS_BOOK] = None
    for name in (*Property, *own):
        if name in wanted or name in report.found:
            judged, found = report.judged.get(name, 0), report.found.get(name)
            enough = min(_ENOUGH_CASES, cases / 4) if name in own else 1
            findings[name] = Finding(
                name,
                promised=name in promised or name in own,
                cases=judged,
                counterexample=found,
                proved=name in report.proved,
                description=description_of(name, own.get(name)),
                too_few=not found and judged < enough,
            )
    return findings


def investigate(
    runner: RuleRunner, settings: SearchSettings, progress: Callable[[float], object]
) -> SearchReport:
    """Search in a worker, and make a counterexample of it if the rule ends the worker."""
    rule, report = runner.rule, SearchReport()

    def hear(news: SearchReport) -> None:
        nonlocal report
        report = news
        progress(0.9 * report.done)

    try:
        with Worker(runner) as searching:
            report = searching.call(search, settings, hear=hear)
        if not any(each.endless for each in report.found.values()):
            _look_across_processes(rule, settings, report)
    except WorkerLostError as loss:
        broken, found = _blame(loss)
        report.found[broken] = found if settings.first_only else _shrunk_loss(rule, broken, found)
    else:
        if not any(each.endless for each in report.found.values()):
            return report
    cause = "the search ended where the rule did not return"
    report.findings.caveats += (f"the remaining cases, as {cause}.",)
    return report


def _check_arguments(rule: Rule, cases: int, seed: int) -> None:
    for name, value, least in (("cases", cases, 1), ("seed", seed, 0)):
        if not isinstance(value, int) or value < least:
            raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}")
    try:
        deepcopy(rule)
    except Exception as error:
        raise ValueError(f"rule {rule.name} cannot be copied for each book: {error}") from error


def _look_across_processes(rule: Rule, settings: SearchSettings, report: SearchReport) -> None:
    found = None
    if report.unrepeated:
        flow, seed = report.unrepeated
        if not settings.first_only:
            found = determinism.difference_within_a_process(rule, flow, seed, report.repeats)
        found = found or determinism.unexplained(flow, seed)
    elif report.repeats and not (settings.first_only and report.found):
        try:
            found = determinism.difference_between_processes(rule, report.repeats)
        except determinism.UnsendableError as error:
            cause = f"the rule cannot be sent to a new Python ({error})"
            report.findings.caveats += (f"determinism across processes, as {cause}.",)
    if found:
        report.found[Property.DETERMINISM] = found


def _blame(loss: WorkerLostError) -> tuple[Property, Counterexample]:
    running, last_round = loss.notes
    if any(file == inspect.getfile(judge) for file, _ in loss.stack):
        raise ValueError(f"a property of your own {loss}{where(loss.stack, with_text=True)}")
    if not isinstance(running, RunningFlow):
        raise ValueError(f"before any order was placed, the search {loss}{where(loss.stack)}")
    flow = running.flow if last_round is None else running.flow[: last_round[0]] + last_round[1]
    explanation = f"the rule {loss}{where(loss.stack, with_text=True)}"
    found = Counterexample(explanation, flow, running.seed or None, endless=loss.hung)
    if running.in_kernel:
        in_kernel = f"in its kernel or compiled form, {explanation}"
        return Property.KERNEL_EQUALS_BOOK, replace(found, explanation=in_kernel)
    return Property.CONSERVATION, found


def _shrunk_loss(rule: Rule, broken: Property, found: Counterexample) -> Counterexample:
    """Each try that fails costs a worker, and if it hangs a wait, so the waits are short."""
    workers = [Worker(rule)]

    def look(flow: Flow, seed: int | None, patience: float | None = None) -> Counterexample | None:
        try:
            workers[0].call(_run_once, broken, flow, seed or 0, patience=patience)
        except WorkerLostError as loss:
            workers.pop().__exit__()
            workers.append(Worker(rule))
            blamed, again = _blame(loss)
            return again if (blamed, again.endless) == (broken, found.endless) else None
        return None

    try:
        hasty = worker.PATIENCE / 40 if found.endless else None
        seed = None if found.seed and look(found.flow, None, hasty) else found.seed
        smallest = shrink_by_tries(found, lambda flow: look(flow, seed, hasty), 200, successes=25)
        if found.endless and smallest is not found:
            return look(smallest.flow, seed) or found
        return smallest
    finally:
        workers[0].__exit__()


def _run_once(rule: Rule, broken: Property, flow: Flow, seed: int) -> None:
    runner = RuleRunner(rule)
    try:
        if broken is Property.CONSERVATION:
            runner.run(flow, seed)
        elif case := COMPARISONS[broken].case_from(flow):
            COMPARISONS[broken].find(runner, case, seed, None)
    except FaultError:
        return
