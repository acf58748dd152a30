import json
import shutil
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import scenarios
from scenarios.fitting import maps
from scenarios.fitting.estimation import Parameters, estimate, intervals
from scenarios.fitting.observed import Margins, Observed, observe
from scenarios.fitting.settings import settings_for
from scenarios.fitting.skill import baseline_mix, best_theta, distance, same_everywhere, skill
from scenarios.fitting.sorting import Sorting
from tests.scenarios.fitting.counties import COUNTS, DATA, INCOMES, made_by_the_model
from tests.scenarios.readers import census_files
from tests.scenarios.readers.saving import text
from tests.scenarios.report.browsing import chromium

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BRIEF = {"seeds": 1, "overrides": {"run.steps": 10}}
OWN_RULE = """
from market.rules import Cda
Mine = Cda
"""


@pytest.fixture(scope="module")
def county():
    return made_by_the_model(size=1000)


@pytest.fixture
def table(county):
    return county[0].copy()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fit") / "first"


def without_maps():
    """They take a second to draw. The manual's example draws them."""
    return mock.patch.object(maps, "plot_maps", return_value=Figure((1, 1)))


@pytest.fixture(scope="module")
def fitted(county, folder):
    with without_maps():
        return scenarios.fit(county[0], overrides={"run.steps": 240}, seeds=2, out=folder)


def misfit_of(table):
    seen = observe(table, None, None)
    return Sorting(seen.margins, settings_for(seen, {}, {})).misfit(seen)


def test_skill_is_as_defined():
    seen = np.array([[30.0, 10, 0], [0, 20, 100]])
    mix = np.array([[20.0, 10, 10], [0, 20, 100]])
    # A quarter of the households, with gaps of 1/4 at boundaries that weigh 30/160 and 65/160.
    assert distance(mix, seen) == pytest.approx(95 / 160 / 16 / 4)
    assert (skill(seen, seen), skill(same_everywhere(seen), seen)) == (1, 0)
    assert skill(seen, same_everywhere(seen)) is None


def test_the_baseline_keeps_both_margins_and_finds_its_own_theta(table):
    price, seen = table["price"].to_numpy(), table[COUNTS].to_numpy(float)
    mix = baseline_mix(0.7, price, INCOMES, seen)
    assert same_everywhere(mix) == pytest.approx(same_everywhere(seen))
    assert best_theta(price, INCOMES, mix) == pytest.approx(0.7, abs=1e-3)


@pytest.mark.long
def test_a_city_that_the_model_made_is_matched(fitted):
    found = fitted.summary
    assert (fitted.failure, found["in_sample"]) == (None, True)
    assert list(found["incomes"].values()) == INCOMES.tolist()
    assert found["model"]["skill"] > 0.9


def test_known_parameters_are_found_again_within_their_intervals():
    """The mix is drawn from the closed form. The long test below takes it from runs."""
    rng, truth = np.random.default_rng(0), Parameters(0.5, 0.5, 0.6)
    places = pd.DataFrame({"price": 2e5 * np.exp(rng.normal(0, 0.4, 60)), "dwellings": 5000})
    keys = {"buyers.incomes": INCOMES.tolist()}
    sorting = Sorting(
        Margins(places, (), np.full(6, 50_000.0)), keys | {"buyers.shares": [1 / 6] * 6}
    )
    mix = rng.multinomial(5000, sorting.steady(truth).mix / 5000).astype(float)
    misfit = sorting.misfit(Observed("", sorting.margins, mix, None, np.zeros(60, bool), {}))
    for true, (low, high) in zip(truth, intervals(misfit, estimate(misfit)).values(), strict=True):
        assert true - 0.15 < low < true < high < true + 0.15


@pytest.mark.long
def test_the_intervals_hold_the_parameters_of_most_cities_that_the_model_makes():
    inside = []
    for seed in range(8):
        table, truth = made_by_the_model(seed, 60)
        misfit = misfit_of(table)
        found = intervals(misfit, estimate(misfit))
        inside += [low < truth[name] < high < low + 1 for name, (low, high) in found.items()]
    assert np.mean(inside) >= 0.75


@pytest.mark.long
def test_the_moved_folder_repeats_the_first_free_run(table, fitted, folder, tmp_path):
    shutil.copytree(folder, tmp_path / "moved")
    assert json.loads((folder / "fit.json").read_text()) == fitted.summary
    assert str(folder.parents[1]) not in (folder / "scenario.toml").read_text()
    result, first = scenarios.run(tmp_path / "moved"), fitted.summary["runs"][0]
    error = (result.locations["price"] / table["price"] - 1).abs()
    assert error.median() == pytest.approx(first["price_error_median"])
    assert result.summary["segregation"] == pytest.approx(first["segregation"])
    assert [run["seed"] for run in fitted.summary["runs"]] == [1, 2]  # It was steered with 0.
    assert "Skill, in sample" in (folder / "report.html").read_text()


@pytest.mark.long
def test_the_places_own_mixes_cannot_leak_into_a_prediction(table, fitted, folder):
    other, counts = table.copy(), table[COUNTS].to_numpy()
    everyone = np.random.default_rng(0).permutation(np.arange(6).repeat(counts.sum(axis=0)))
    homes = np.split(everyone, counts.sum(axis=1).cumsum()[:-1])
    other[COUNTS] = [np.bincount(each, minlength=6) for each in homes]
    keys = {"seeds": 1, "overrides": {"run.steps": 40, "description": "x"}}
    true, shuffled = (
        scenarios.fit(table, like=folder, **keys),
        scenarios.fit(other, like=fitted, **keys),
    )
    assert true._source.inputs == shuffled._source.inputs
    assert true._source.toml == shuffled._source.toml
    assert true.places.filter(like="modelled").equals(shuffled.places.filter(like="modelled"))
    for key in ("model", "baseline"):
        assert true.summary[key]["segregation"] == pytest.approx(
            shuffled.summary[key]["segregation"]
        )
        assert true.summary[key]["skill"] > 0 > shuffled.summary[key]["skill"]
    assert true.summary["parameters"] == fitted.summary["parameters"]
    # The parameters were estimated on `table` itself, and the label must not hide that.
    assert (true.summary["in_sample"], shuffled.summary["in_sample"]) == (True, False)


def test_one_small_and_very_cheap_place_does_not_set_the_parameters(table):
    before = estimate(misfit_of(table))
    table.loc[len(table)] = ["odd", 9, 9, 10_000, 30, 30, 20, 10, 5, 5]
    assert estimate(misfit_of(table)) == pytest.approx(before, abs=0.05)


def test_budgets_are_kept_to_what_prices_can_be_held_under():
    """The mix is that of budgets which are, on average, many times the price."""
    keys = {"buyers.incomes": INCOMES.tolist()}
    price = np.geomspace(3e4, 1e6, 30).clip(1e5)  # With room for all who can afford little.
    places = pd.DataFrame({"price": price, "dwellings": 6000})
    margins = Margins(places, (), np.full(6, 30_000.0))
    sorting = Sorting(margins, keys | {"buyers.shares": [1 / 6] * 6})
    truth = sorting.steady(Parameters(1.5, 1.0, 1.3))
    seen = Observed("", margins, truth.mix, None, np.zeros(30, bool), {})
    found = sorting.steady(estimate(sorting.misfit(seen, sorting.most_over_price)))
    assert truth.budget_over_price > 2 * sorting.most_over_price
    assert found.budget_over_price == pytest.approx(sorting.most_over_price, rel=0.01)
    assert skill(found.mix, truth.mix) > 0.9


@pytest.mark.parametrize(
    ("end", "bounds"),
    [("idxmin", ["10,000-", "100-"]), ("idxmax", ["2,000,000+", "90,000,000+"])],
)
def test_how_far_off_a_bound_lies_does_not_steer_the_other_places(table, end, bounds):
    row, seen = getattr(table["price"], end)(), []
    for bound in bounds:
        coded = table.astype({"price": object})
        coded.loc[row, "price"] = bound
        seen.append(observe(coded, None, None))
    assert seen[0].margins.places.equals(seen[1].margins.places)
    assert len(misfit_of(coded)(np.ones(3))) == len(table) - 1


@pytest.mark.long
@pytest.mark.parametrize("price", ["10,000-", 10_000])
def test_one_price_that_cannot_be_held_leaves_the_others_fitted(table, price):
    row, table = table["price"].idxmin(), table.astype({"price": object})
    table.loc[row, "price"] = price
    fit = scenarios.fit(table, seeds=1)
    assert fit.places["price_error"].drop(row).abs().median() < 0.02
    assert fit.places["observed_price"][row] == 10_000
    named = "not_fitted" if price == 10_000 else "price_is_bound"
    assert (fit.failure, fit.summary[named]) == (None, [table["name"][row]])


@pytest.mark.long
def test_a_city_with_a_real_turnover_and_reserves_is_fitted_from_observed_prices(table, tmp_path):
    sellers = {"listing_rate": 0.002, "reserve": 0.8, "reserve_spread": 0.3, "withdraw_after": 26}
    with without_maps():
        fit = scenarios.fit(table, overrides={"sellers": sellers}, seeds=1, out=tmp_path)
    printed = dict(line.split(" | ", 1) for line in repr(fit).splitlines())
    for label, key in (
        ("Homes on sale", "on_sale_share"),
        ("Listings withdrawn", "withdrawn_share"),
    ):
        assert printed[label] == f"{fit.summary['market'][key]:.1%}"
    assert fit.summary["market"]["on_sale_share"] < 0.002 * 26  # None stays for longer.
    assert fit.failure is None
    assert fit.summary["model"]["skill"] > 0.9
    simulation = scenarios.Simulation(tmp_path)
    assert simulation.price.tolist() == table["price"].tolist()
    assert (simulation.plan.burn_in, simulation.plan.steps) == (2000, 4000)


@pytest.mark.parametrize(
    ("rate", "steps"), [(0.1, 400), (0.02, 1200), (0.002, 4000), (1e-9, 20_000)]
)
def test_the_length_of_runs_follows_the_listing_rate(table, rate, steps):
    keys = {"sellers.listing_rate": rate, "run.burn_in": "auto"}
    assert settings_for(observe(table, None, None), {}, keys)["run.steps"] == steps


@pytest.mark.long
def test_the_parameters_are_given_in_money_and_doubted_if_no_household_has_it(table):
    fit = scenarios.fit(table, seeds=1, overrides={"mortgage.rate": 0.05, "run.steps": 2})
    found, poorest = fit.summary, INCOMES[0]
    level, elasticity, _ = found["parameters"].values()
    savings = found["typical_price"] * np.exp(level)
    savings *= (poorest / found["typical_income"]) ** elasticity
    assert found["savings"]["0"] == pytest.approx(savings)
    assert found["budgets"]["0"] == pytest.approx(savings + 4.5 * poorest)
    assert f"({savings / poorest:.1f})" in repr(fit).partition("Median savings")[2]
    doubt = f"or {savings / poorest:.0f} times income"
    assert any(doubt in warning for warning in found["warnings"])


@pytest.mark.long
@pytest.mark.parametrize("outlined", [False, True])
def test_a_reader_can_point_at_a_place_and_list_the_worst(fitted, outlined, tmp_path):
    square = np.array([[-1, -1], [-1, 1], [1, 1], [1, -1], [-1, -1]]) / 2
    places = fitted.places.assign(name="<i>" + fitted.places["name"])
    outlines = {row.name: [square + np.array([row.x, row.y])] for row in places.itertuples()}
    fit = replace(fitted, places=places, _outlines=outlines if outlined else None)
    fit.save(tmp_path)
    figure = fit.plot()
    figure.draw_without_rendering()
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1200, "height": 1400}, offline=True)
        page.goto((tmp_path / "report.html").as_uri())
        page.locator("#maps").scroll_into_view_if_needed()
        box = page.locator("#maps img").bounding_box()
        for panel, place in zip(figure.axes[:6], places[::3].itertuples(), strict=False):
            to_share = panel.transData + figure.transFigure.inverted()
            across, up = to_share.transform((place.x, place.y))
            page.mouse.move(box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"])
            name, price, income = page.text_content("#reading").splitlines()
            assert name == place.name
            assert f"observed {round(place.observed_price, -2):,.0f}," in price
            assert f"({place.income_error:+z.1%})" in income
        for kind in ("price", "income"):
            page.select_option("#worst", kind)
            worst = places.sort_values(f"{kind}_error", key=abs, ascending=False)["name"]
            assert page.locator("#misses tbody th").all_text_contents() == worst.tolist()


@pytest.mark.long
def test_with_a_mortgage_savings_are_fitted_and_dearer_loans_lower_prices(table, tmp_path):
    fit = scenarios.fit(table, overrides={"mortgage.rate": 0.05}, seeds=1, out=tmp_path)
    assert (fit.failure, fit.summary["parameters_of"]) == (None, "savings")
    dearer = scenarios.run(scenarios.load(tmp_path, {"mortgage.rate": 0.09}))
    assert dearer.summary["mean_price"] < 0.9 * fit.places["modelled_price"].mean()
    assert scenarios.fit(table, like=tmp_path, **BRIEF).summary["parameters_of"] == "savings"


@pytest.mark.long
def test_a_failed_fit_says_so_first_and_names_what_it_left_out(table, fitted, folder, citybook):
    table = table.astype({"price": object})
    table.loc[:2, ["name", "price"]] = [["<b>none", None], ["top", "900,000+"], ["empty", 1]]
    table.loc[2, COUNTS] = 0
    table.to_csv("county.csv", index=False)
    Path("mine.py").write_text(OWN_RULE)
    keys = "--set=run.steps=6", "--set=market.rule=mine.py:Mine"
    with without_maps():
        done = citybook("fit", "county.csv", "--like", folder, *keys, "--seeds=1", "--out=out")
    assert done.code == 1
    assert done.out.startswith("Do not use this scenario, as the fit failed: prices are missed by")
    for said in ("with no households: empty", "of the households: <b>none", "bottom-coded: top"):
        assert said in done.err
    page = Path("out/report.html").read_text()
    assert page.index("Do not use") < page.index("<h1>") < page.index("&lt;b&gt;none")
    assert "by construction" not in page + done.out + scenarios.load("out").description
    assert "try run.steps = 18" in done.out
    assert "FAILED" in scenarios.load("out").description
    assert next(Path("out/inputs").rglob("mine.py")).read_text() == OWN_RULE
    assert "holds other results" in citybook("fit", "county.csv", "--out=out").err


@pytest.mark.long
def test_a_failed_fit_gives_its_cause(table, fitted):
    pays_its_bid = {"market.seller_power": 1.0}
    assert "No number of buyers" in scenarios.fit(table, overrides=pays_its_bid, seeds=1).failure
    few_buyers = {"sellers.listing_rate": 0.02, "run.steps": 300}
    village = table.assign(**{name: table[name] // 100 + 1 for name in COUNTS})
    assert "Buyers come in whole" in scenarios.fit(village, overrides=few_buyers, seeds=1).failure
    cheapest = table.nsmallest(3, "price")["name"]
    table.loc[cheapest.index, "price"] = 5000
    failure = scenarios.fit(table, like=fitted, seeds=1).failure
    assert f"No attractiveness holds {', '.join(cheapest.sort_index())}:" in failure
    table[COUNTS] = 100
    assert "Prices say next to nothing" in scenarios.fit(table, **BRIEF).failure


@pytest.mark.long
def test_every_run_sweep_and_page_of_a_failed_fit_warns(table, fitted, folder, citybook):
    with without_maps():
        scenarios.fit(table, like=fitted, out="failed", **BRIEF)
    said = "this city comes from a fit that failed"
    assert said in citybook("run", "failed", "--set=description=mine", "--out=run").err
    assert said in Path("run/report.html").read_text()
    assert "fewer homes were sold" in scenarios.run("run").summary["warnings"][-1]
    sweep = scenarios.sweep("failed", {"sellers.markup": [0.1, 0.2]}, seeds=1, jobs=1)
    assert any(said in warning for warning in sweep.warnings)
    as_released = scenarios.load("failed", {"city.fit_failure": None})
    assert said in scenarios.run(as_released).summary["warnings"][-1]
    assert "fit_failure" not in (folder / "scenario.toml").read_text()


@pytest.mark.parametrize(
    ("edit", "keys", "message"),
    [
        (lambda t: t.head(9), {}, "at least 10 places .* has 9"),
        (lambda t: t.drop(columns=COUNTS[2:]), {}, "at least 3 income brackets .* has 2"),
        (lambda t: t.drop(columns=COUNTS), {}, "no households by income"),
        (lambda t: t.drop(columns="price"), {}, "no column price: add one, or give --prices"),
        (lambda t: t.drop(columns=["x", "y"]), {}, "as --places"),
        (lambda t: t.assign(price=5e4), {}, "prices that differ"),
        (
            lambda t: t.rename(columns={c: f"households_q{n}" for n, c in enumerate(COUNTS)}),
            {},
            "do not give their incomes",
        ),
        (None, {"buyers.incomes": [1, 2]}, "needs 6 incomes"),
        (None, {"buyers.arrivals": 5}, "the fit finds it"),
        (None, {"buyers.attractiveness_weight": 0}, "above 0"),
        (None, {"mortgage.rate": 0.05, "buyers.incomes": INCOMES / 1000}, "unit of the prices"),
    ],
)
def test_what_cannot_be_fitted_is_refused(table, edit, keys, message, tmp_path):
    with pytest.raises(scenarios.InputError, match=message):
        scenarios.fit(edit(table) if edit else table, overrides=keys, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.long
def test_a_city_in_which_nothing_is_sold_keeps_its_prices_and_is_no_fit(table, fitted):
    keys = {"sellers.listing_rate": 0, "run.steps": 4}
    assert "fewer homes were sold" in scenarios.fit(table, like=fitted, overrides=keys).failure


def test_one_census_download_may_hold_both_the_incomes_and_the_prices(tmp_path):
    tracts = {f"06999{n:06}": [n + 1] * 16 for n in range(12)}
    rows = census_files.long_rows(tracts)
    rows += [[code, "A tract", "B25077_001", 1000 * n or "NA", 9] for n, code in enumerate(tracts)]
    (both := tmp_path / "both.csv").write_text(text(rows))
    points = {code: (-120, 37 + n / 100) for n, code in enumerate(tracts)}
    (gazetteer := tmp_path / "points.txt").write_bytes(census_files.gazetteer(points))
    seen = observe(both, gazetteer, both)
    assert seen.left_out == {"06999000000": "no price"}
    assert seen.margins.places.iloc[0].tolist() == ["06999000001", -120, 37.01, 32, 1000]


@pytest.mark.long
def test_like_needs_a_fit_of_the_same_kind(table, fitted, tmp_path):
    with pytest.raises(scenarios.InputError, match="holds no finished fit"):
        scenarios.fit(table, like=tmp_path)
    with pytest.raises(scenarios.InputError, match="fitted without a mortgage"):
        scenarios.fit(table, like=fitted, overrides={"mortgage.rate": 0.05})


@pytest.mark.long
def test_maps_share_scales_that_an_outlier_does_not_move(fitted):
    places = fitted.places.copy()
    places.loc[0, ["observed_price", "price_error"]] = 1e9, 50
    panels = maps.plot_maps(places, None, "", "").axes
    observed, modelled, error = (panel.collections[0].norm for panel in panels[:3])
    assert observed is modelled
    assert observed.vmax < 1.02 * fitted.places["observed_price"].max()
    assert error.vmax == -error.vmin < 0.2


@pytest.mark.long
def test_shapes_are_matched_by_name_and_drawn(table, fitted, tmp_path):
    pytest.importorskip("pyogrio")
    square = np.array([[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]])
    features = [
        {
            "type": "Feature",
            "properties": {"area": 5, "label": name},
            "geometry": {"type": "Polygon", "coordinates": [(1000 * (square + xy)).tolist()]},
        }
        for name, *xy in table[["name", "x", "y"]][:0:-1].to_numpy().tolist()
    ]
    file = tmp_path / "shapes.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.warns(UserWarning, match="no outline for p0,"):
        fit = scenarios.fit(table, like=fitted, shapes=file, **BRIEF)
    drawn = fit.plot().axes[0].collections[0]
    corners = [path.vertices.min(axis=0) / 1000 for path in drawn.get_paths()]
    assert np.array_equal(corners, table[["x", "y"]][1:])
    assert np.array_equal(drawn.get_array(), table["price"][1:])
    with pytest.raises(scenarios.InputError, match="none of the places"):
        scenarios.fit(table.assign(name=table["name"] + "x"), shapes=file)


@pytest.mark.long
@pytest.mark.parametrize(
    "keys",
    [{"run.clock": "continuous"}, {"buyers.bidding": "learning"}, {"market.rule": "call"}],
    ids=str,
)
def test_it_fits_under_other_clocks_buyers_and_rules(table, keys):
    fit = scenarios.fit(table, overrides=keys, seeds=1)
    assert fit.failure is None
    assert fit.summary["model"]["skill"] > 0.8


@pytest.mark.long
@pytest.mark.skipif(not DATA.exists(), reason="the counties' tables are absent")
def test_fulton_is_fitted_and_predicts_two_other_counties():
    fulton = scenarios.fit(DATA / "fulton-tracts.csv", seeds=1)
    assert fulton.summary["observed_segregation"] == pytest.approx(0.155110, abs=1e-6)
    others = (
        scenarios.fit(DATA / f"{c}-tracts.csv", like=fulton, seeds=1) for c in ("cuyahoga", "king")
    )
    for fit, least, baseline in zip(
        (fulton, *others), (0.7, 0.6, 0.38), (0.73, 0.67, 0.45), strict=True
    ):
        assert fit.failure is None
        assert fit.summary["model"]["skill"] >= least
        assert fit.summary["baseline"]["skill"] == pytest.approx(baseline, abs=0.005)


@pytest.mark.long
@pytest.mark.skipif(not DATA.exists(), reason="the counties' tables are absent")
@pytest.mark.parametrize("tracts", [55, 60])
def test_tracts_whose_mix_does_not_limit_budgets_are_fitted(tracts):
    fit = scenarios.fit(pd.read_csv(DATA / "fulton-tracts.csv").head(tracts), seeds=1)
    assert fit.failure is None
    assert any("budgets were kept" in warning for warning in fit.summary["warnings"])
