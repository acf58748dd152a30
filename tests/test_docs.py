"""Every example in the docs runs, and their links and tables agree with the code."""

import importlib
import inspect
import linecache
import re
import runpy
import shlex
import sys
import tomllib
from pathlib import Path
from types import ModuleType

import pytest

import scenarios
from events.listings import household
from market import Rule
from market.compiler import why_not_compilable
from scenarios.spec import limits
from scenarios.spec.keys import KEYS, settings_of
from scenarios.spec.loading import bundled
from tests.cities import TABLES, run_small

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
PUBLIC = ("scenarios", "events", "city", "market", "market.rules", "market.testing", "market.lab")


def text_of(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def has_examples(page):
    return any(kind in ("python", "console") for kind, *_ in BLOCK.findall(text_of(page)))


def rows_under(heading, page):
    """The cells of the first table below a heading."""
    table = re.search(r"^\|.*?\n\n", text_of(page).partition(heading)[2] + "\n", re.M | re.S)[0]
    return [
        [cell.strip() for cell in row.split("|")[1:-1]] for row in table.strip().split("\n")[2:]
    ]


def in_code(text):
    return re.findall(r"`([^`]+)`", text)


def with_examples():
    """Those of all pages but the README run whole commands for long enough to be `long`."""
    for page in filter(has_examples, PAGES):
        yield pytest.param(page, id=page.name, marks=[pytest.mark.long] * (page != PAGES[0]))


@pytest.mark.parametrize("page", list(with_examples()))
def test_the_examples_run(page, citybook, monkeypatch, tmp_path):
    namespace = ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", namespace)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for kind, title, body in BLOCK.findall(text_of(page)):
        if kind == "python" and (named := re.match(r"# (\w+\.py)\n", body)):
            title = named[1]
        if title:
            Path(title).write_text(body, encoding="utf-8")
            importlib.invalidate_caches()
        elif kind == "python":
            cell = f"{page.name}-{hash(body)}"  # As a notebook keeps its cells' text.
            monkeypatch.setitem(linecache.cache, cell, (0, None, body.splitlines(True), cell))
            exec(compile(body, cell, "exec"), vars(namespace))
        elif kind == "toml":
            tomllib.loads(body)
        elif kind == "console":
            for command in re.split(r"^\$ ", body.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                _check_command(citybook, *command.splitlines())
        if kind == "python" and "def on_" in body:
            _check_that_rules_compile(runpy.run_path(title) if title else vars(namespace))


def _check_that_rules_compile(names):
    for each in names.values():
        if isinstance(each, type) and issubclass(each, Rule) and each is not Rule:
            assert why_not_compilable(each()) is None


def _check_command(citybook, line, *shown):
    line, _, code = line.partition("# exits ")
    program, *arguments = shlex.split(line)
    finished = citybook(*arguments)
    assert (program, finished.code) == ("citybook", int(code or 0)), finished.err
    printed = iter(map(_rounded, finished.out.splitlines()))
    for wanted in shown:
        assert wanted == "..." or _rounded(wanted) in printed, finished.out


def _rounded(line):
    """A float's last digits may differ from one processor to another."""
    return re.sub(r"(\d\.\d{10})\d+", r"\1", line.rstrip())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text_of(page))
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", text_of(target).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def test_the_process_that_is_shown_is_the_one_that_runs():
    assert inspect.getsource(household) in text_of("architecture.md")


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)", text_of(PAGES[0])))
    assert listed == {page.name for page in PAGES[1:]}


def test_the_table_of_keys_has_every_key_with_its_default():
    documented = {
        key.strip("`"): default for key, default, *_ in rows_under("## Keys", "scenarios.md")
    }
    assert list(documented) == list(KEYS)
    defaults = settings_of(scenarios.Scenario(), defaults=True)
    stated = {
        key: tomllib.loads(f"value = {default.strip('`')}")["value"]
        for key, default in documented.items()
        if default.startswith("`")
    }
    assert stated | {"changes": ()} == defaults


def test_the_bundled_scenarios_and_the_limits_are_as_documented():
    names = [name for row in rows_under("# Scenarios", "scenarios.md") for name in in_code(row[0])]
    assert sorted(names) == sorted(bundled())
    stated = [int(most.replace(",", "")) for _, most in rows_under("## Limits", "scenarios.md")]
    order = "PLACES DWELLINGS ARRIVALS CLASSES CENTRES CHOICES STEPS HISTORY RUNS"
    assert stated == [getattr(limits, name) for name in order.split()]


def test_the_summary_and_the_tables_are_as_documented():
    result = run_small(trades=True, orders=True, measures=True)
    keys = [key for row in rows_under("## The summary", "results.md") for key in in_code(row[0])]
    assert sorted(keys) == sorted(result.summary)
    columns = {
        name.strip("`"): in_code(text) for name, text in rows_under("## The tables", "results.md")
    }
    assert list(columns) == [*TABLES, "trades", "listings", "orders", "last_round"]
    for name, documented in columns.items():
        actual = {re.sub(r"_\d+$", "_k", column) for column in getattr(result, name)}
        sometimes = {"observed_k", "bracket", "bound_by_", "reservation_price"}
        sometimes |= {"dwellings"} if name == "steps" else set()
        assert set(documented) - sometimes == actual


@pytest.mark.parametrize("package", PUBLIC)
def test_the_api_page_lists_exactly_the_public_names(package):
    rows = rows_under(f"## `{package}`\n", "python-api.md")
    documented = [re.match(r"\w+", name)[0] for row in rows for name in in_code(row[0])]
    module = importlib.import_module(package)
    assert sorted(documented) == sorted(module.__all__)
    assert all(hasattr(module, name) for name in documented)
