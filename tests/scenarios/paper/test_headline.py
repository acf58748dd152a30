"""`paper --headline`: once at full size, and otherwise in a small city."""

import re

import pandas as pd
import pytest
from scipy import stats

import scenarios
from scenarios import InputError
from scenarios.paper.evidence import _dying
from scenarios.results.summary import FREEZING
from scenarios.sweeps import local

SMALL = {"city.size": 5, "city.dwellings": 8, "buyers.arrivals": 50, "foreigners.radius": 1}
FLAGS = ["--headline", "--jobs=1", *(f"--set={key}={value}" for key, value in SMALL.items())]
CLAIMS = [
    "inequality-lowers-prices",
    "inequality-raises-segregation",
    "foreigners-raise-prices",
    "subsidies-beat-taxes",
]
WAY = ["claim", "reading", "method", "window"]


@pytest.mark.long
def test_under_call_the_fall_in_segregation_is_a_transient():
    found = scenarios.headline(["call"], seeds=2, jobs=1)
    rise = found.table.set_index(WAY).sort_index().loc[CLAIMS[1], "default", "ranks"]["estimate"]
    # The references are of 8 seeds; the margins are four standard errors of the difference.
    assert rise["paper"] == pytest.approx(-0.017, abs=0.014)
    assert rise["settled"] == pytest.approx(0.045, abs=0.016)
    assert found.sentences[0] == f"Under call, {CLAIMS[0]} survives."
    assert len(found.sweep.runs) == 9 * 3 * 2


@pytest.mark.long
def test_the_command_writes_what_its_runs_say_and_resumes(citybook, tmp_path, monkeypatch):
    command = "paper", *FLAGS, "--rules=cda,call", "--seeds=2", "--out=out"
    code, out, _ = citybook(*command)
    assert code == 0
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    starts = [f"Under {rule}, {claim} " for rule in ("cda", "call") for claim in CLAIMS]
    assert [line[: len(s)] for line, s in zip(out.splitlines(), starts, strict=False)] == starts
    in_words = [start.replace(", ", ", the claim that ").replace("-", " ") for start in starts]
    assert max(map(page.index, in_words)) < page.index("<img")
    assert "over that at 0.26, would have to be below 0." in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)

    table = pd.read_csv(tmp_path / "out/robustness.csv")
    assert list(table)[:9] == ["rule", *WAY, "estimate", "low", "high", "verdict"]
    assert len(table.drop_duplicates(["rule", *WAY])) == len(table) == 2 * 4 * 12
    assert set(table["method"][table["claim"].str.endswith("prices")].fillna("")) == {
        "",
        "trade_price",
    }
    assert "These buyers do not respond to the rule" in out
    for row in table[table["claim"] == CLAIMS[1]].itertuples():
        runs = pd.read_csv(tmp_path / "out" / f"{'settled_' * (row.window == 'settled')}runs.csv")
        column = "segregation" + "_polynomial" * (row.method == "polynomial")
        by_seed = runs.pivot(index="seed", columns=["reading", "experiment", "rule"], values=column)
        low, high = (by_seed[row.reading][f"ten classes; Gini 0.{g}; no policy"] for g in (26, 48))
        rise = high - low
        interval = stats.ttest_1samp(rise[row.rule], 0).confidence_interval()
        assert (row.low, row.high) == pytest.approx(tuple(interval))
        if row.rule == "call":
            paired = stats.ttest_rel(rise["call"], rise["cda"]).confidence_interval()
            assert (row.difference_low, row.difference_high) == pytest.approx(tuple(paired))

    monkeypatch.setattr(local, "replicate", lambda _: pytest.fail("a run was done again"))
    assert citybook(*command).out == out


@pytest.mark.filterwarnings("ignore:prices start far above")
@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"city.initial_price": 1e6}, "1 of 1 runs froze"),
        ({"sellers.listing_rate": 0.002, "run.max_steps": 200}, "did not settle within"),
    ],
)
@pytest.mark.long
def test_a_city_without_a_steady_state_gets_no_verdict(keys, why):
    found = scenarios.headline(seeds=1, overrides=SMALL | keys, jobs=1)
    assert all("has no verdict" in line and why in line for line in found.sentences)
    assert found.table.query("window == 'settled'")["estimate"].isna().all()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--rules=cda,call"], "--rules needs --headline"),
        (["--headline", "--no-settling"], "judges both windows"),
        (["--headline", "--rules=cda,call", "--set=market.rule=call"], "market.rule is set"),
        (["--headline", "--rules=cda,cda"], "twice"),
        (["--headline", "--rules=cda,cal"], "cal"),
        (["--readings=first_cut=2"], "readings must be some of default, first_cut=1, first_cut=0"),
        (["--headline", "--set=policy.rates=[0]"], "cannot be set for the paper"),
    ],
)
def test_bad_commands_are_refused(citybook, tmp_path, arguments, said):
    code, _, err = citybook("paper", *arguments, "--out=out")
    assert (code, said in err, (tmp_path / "out").exists()) == (2, True, False)


def test_the_claims_on_prices_are_judged_by_what_was_paid_too():
    keys = SMALL | {"market.rule": "mcafee", "run.max_steps": 200}  # It publishes another price.
    found = scenarios.headline(seeds=1, readings=["first_cut=0"], overrides=keys, jobs=1)
    assert set(found.table["reading"]) == {"first_cut=0"}
    own = {key: value for key, value in keys.items() if key != "run.max_steps"}
    without, foreign = (
        scenarios.run(scenarios.load("authors", own | {"foreigners.arrivals": count}), trades=True)
        for count in (0, 5)
    )
    outside = without.locations.query("distance > 1")["name"]
    before, after = (
        run.trades["price"][(run.trades["step"] > 50) & run.trades["location"].isin(outside)].mean()
        for run in (without, foreign)
    )
    row = found.table.set_index(WAY).loc[CLAIMS[2], "first_cut=0", "trade_price", "paper"]
    assert row["estimate"] == pytest.approx(100 * (after / before - 1))


@pytest.mark.long
def test_a_folder_of_the_first_two_readings_resumes_with_those(tmp_path):
    how = {"seeds": 1, "overrides": SMALL | {"run.max_steps": 200}, "jobs": 1, "out": tmp_path}
    first = scenarios.headline(readings=["default", "first_cut=1"], **how)
    with pytest.warns(UserWarning, match="begun without the reading first_cut=0"):
        assert scenarios.headline(**how).sentences == first.sentences
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ("judged in 8 " in page, "at age 1" in page, "at age 0" in page) == (True, True, False)


def test_no_rules_are_refused():
    with pytest.raises(InputError):
        scenarios.headline([])


@pytest.mark.parametrize(
    ("dead", "withheld"), [([1], 0), ([1, 1], 0), ([1, 1, 1], 3), ([2], 1), ([1, 12], 2)]
)
def test_only_the_odd_dead_place_leaves_a_verdict_standing(dead, withheld):
    warnings = [f"{FREEZING}: the prices of {count} of 121 have risen" for count in dead]
    assert _dying(pd.Series(warnings + [""] * (20 - len(dead)))).sum() == withheld
