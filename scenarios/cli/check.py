"""`citybook check`."""

import re
import shlex
import sys
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scenarios.cli.options import RuleName, RuleSettings, option, rule_from_flags
from scenarios.cli.terminal import say, show_table
from scenarios.common.input_error import InputError
from scenarios.common.progress import progress_bar

if TYPE_CHECKING:
    from market import Request, Rule
    from market.testing import Counterexample, Finding
    from market.testing.findings import Findings

_MOST_CASES = 100_000
_MOST_LINES_NAMED = 20
_ON_WINDOWS = sys.platform == "win32"


def check(
    rule: RuleName,
    settings: RuleSettings = None,
    properties: Annotated[
        list[str] | None,
        option(
            "FILE.py:NAME",
            "A property of your own, which counts as promised. Repeatable.",
            "--property",
        ),
    ] = None,
    cases: Annotated[int, option("N", "The order flows to try.", min=1, max=_MOST_CASES)] = 1000,
    seed: Annotated[int, option("N", "The seed of the search.", min=0)] = 0,
    out: Annotated[Path, option("DIR", "The folder to save counterexamples in.")] = Path(
        "counterexamples"
    ),
) -> None:
    """Search for a counterexample to each property of a rule. Exits 1 unless the promises pass."""
    from market import Property, testing
    from market.testing.promises import as_given, promised_by
    from scenarios.usercode.references import find

    built = rule_from_flags(rule, settings)
    own = [
        find(each, "property", {}) if ":" in each or "." in each else each
        for each in properties or ()
    ]
    if not (nearest := next(each for each in (out, *out.parents) if each.exists())).is_dir():
        raise InputError(f"--out needs a folder, and {nearest} is a file")
    try:
        with progress_bar("checking") as progress:
            promised = promised_by(built, *own)
            wanted = [*Property, *as_given(promised)]
            findings = testing.check(built, wanted, cases=cases, seed=seed, progress=progress)
    except ValueError as error:  # What the rule itself raises becomes a counterexample.
        raise InputError(str(error)) from error
    # A built-in property that was named is a promise too.
    for name in promised.keys() & findings.keys():
        findings[name] = replace(findings[name], promised=True)
    sets = [word for each in settings or () for word in ("--set", each)]
    # Broken promises come last, where the eye is when the output ends.
    for finding in sorted(findings.values(), key=lambda finding: finding.promised):
        if found := finding.counterexample:
            say(f"{'BROKEN PROMISE' if finding.promised else 'Not promised'}: {finding}")
            stem = re.sub(r"[^\w-]", "_", f"{built.name}-{finding.property}")
            for line in _replays(found, out / stem, ["--rule", rule, *sets]):
                say(f"  {line}")
            if finding.property == "truthfulness":
                say("For what traders would then bid, and what that costs:")
                say("  " + _command("equilibrium", rule, *sets))
            say()
    _show_table(findings)
    _show_extent(built, findings)
    broken = [each.property for each in findings.values() if each.promised and each.counterexample]
    untested = [name for name, function in promised.items() if function and findings[name].too_few]
    if untested:
        say(
            f"NOT A PASS: {', '.join(untested)} applied to too few cases. Assume less, or try more."
        )
    if broken:
        say(f"Rule {built.name} breaks its promise of {', '.join(broken)}.")
    if broken or untested:
        raise typer.Exit(1)
    say(f"No counterexample was found to a promise of rule {built.name}.")


def _replays(found: "Counterexample", stem: Path, flags: list[str]) -> list[str]:
    """Save a counterexample's flows, and give the commands that show it."""

    def saved(flow: Sequence["Request"], ending: str = "") -> str:
        file = str(_save(flow, stem.with_name(stem.name + ending)))
        return f"./{file}" if file.startswith("-") else file

    flags = flags + ([] if found.seed is None else ["--seed", str(found.seed)])
    if any(isinstance(request.id, int) for request in found.flow):
        flags.append("--integer-ids")
    file = saved(found.flow)
    commands = [[file, *flags]]
    if found.altered:
        commands.append([saved(found.altered, "-altered"), *flags])
    if found.after:
        other = file if found.after == found.flow else saved(found.after, "-other-book")
        commands.append([file, *flags, "--after", other])
    lines = [_command("replay", *command) for command in commands]
    if _ON_WINDOWS:  # Its two shells share no way to set a variable, or to write a comment.
        with_seeds = [f"With PYTHONHASHSEED set to {each}: {lines[0]}" for each in found.hash_seeds]
        return with_seeds or lines + ["Stop it with Ctrl-C."] * found.endless
    if found.hash_seeds:
        return [f"PYTHONHASHSEED={each} {lines[0]}" for each in found.hash_seeds]
    return [line + "  # Stop it with Ctrl-C." * found.endless for line in lines]


def _command(*words: str) -> str:
    """A line to paste into this system's shell."""
    if not _ON_WINDOWS:
        return shlex.join(["citybook", *words])
    quoted = (
        word if re.fullmatch(r"[\w.:=/\\-]+", word) else '"' + word.replace('"', '""') + '"'
        for word in words
    )
    return " ".join(["citybook", *quoted])


def _show_table(findings: "Findings") -> None:
    from market.testing.findings import verdict

    def result(finding: "Finding") -> str:
        if finding.counterexample:
            return "BROKEN" if finding.promised else verdict(finding)
        if finding.property == "kernel-equals-book" and findings.obstacle and not finding.promised:
            return "not tested: no kernel, and not compiled"
        return verdict(finding)

    rows = [
        (each.property, "yes" if each.promised else "no", result(each), "proved" * each.proved)
        for each in findings.values()
    ]
    show_table(("property", "promised", "result", "small rounds"), rows)
    say()


def _show_extent(rule: "Rule", findings: "Findings") -> None:
    """What was proved, what was not tested, and whether the rule compiles."""
    if findings.scope:
        say(f"Proved means true of {findings.scope}.")
    for caveat in findings.caveats:
        say(f"Not tested: {caveat}")
    if findings.unreached:
        say("Not tested: these lines, which no case reached.")
        for line in findings.unreached[:_MOST_LINES_NAMED]:
            say(f"  {line}")
        if more := len(findings.unreached[_MOST_LINES_NAMED:]):
            say(f"  and {more} more")
    if findings.compiles is not None:
        for line in (findings.obstacle or f"Rule {rule.name} compiles.").splitlines():
            say(line)


def _save(flow: Sequence["Request"], stem: Path) -> Path:
    """Write an order file under the first name that is free, or that holds this flow already."""
    from scenarios.readers.order_file import order_file_text

    content = order_file_text(flow).encode()
    stem.parent.mkdir(parents=True, exist_ok=True)
    numbers = count(2)
    file = stem.with_name(f"{stem.name}.csv")
    while not (file.is_file() and file.read_bytes() == content):
        try:
            with file.open("xb") as new:
                new.write(content)
        except FileExistsError:
            file = stem.with_name(f"{stem.name}-{next(numbers)}.csv")
    return file
