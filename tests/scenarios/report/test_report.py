"""The report, as a reader uses it in a browser."""

import numpy as np
import pytest

import scenarios
from market.measures import pool_rounds
from scenarios.report import data
from scenarios.report.packing import pack_reals, sample_steps
from scenarios.results.headlines import headlines
from tests.scenarios.report.browsing import Report, chromium
from tests.scenarios.small_cities import (
    BRACKETS,
    DESCRIPTION,
    EMPTY,
    GRID,
    ODD_CITIES,
    SHORT,
    awkward_town,
    run,
)

pytestmark = pytest.mark.long

FIELDS = {
    "Published price": "price",
    "Attractiveness": "attractiveness",
    "Mean income": "mean_income",
}


@pytest.fixture(scope="module")
def show(tmp_path_factory):
    with chromium() as browser:

        def opened(result):
            path = tmp_path_factory.mktemp("report") / "report.html"
            result.report(path)
            return Report(browser, path)

        yield opened


@pytest.fixture(scope="module")
def open_grid(show):
    result = run(
        GRID | {"market.rule": "mcafee", "buyers.arrivals": 120, "sellers.listing_rate": 0.4}
    )
    return result, show(result)


@pytest.fixture(scope="module")
def open_town(show, tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    awkward_town(folder).save(folder / "out")
    result = scenarios.read(folder / "out")
    result.summary["rule"] = "<u>rule</u>"
    # Thinned as a big city's report would be.
    with pytest.MonkeyPatch.context() as patch:
        for limit, value in (("MOST_VALUES", 5 * 8 * 7), ("MOST_POINTS", 8), ("MOST_DOTS", 5)):
            patch.setattr(data, limit, value)
        return result, show(result)


@pytest.fixture
def grid(open_grid):
    yield open_grid
    assert open_grid[1].faults == []


@pytest.fixture
def town(open_town):
    yield open_town
    assert open_town[1].faults == []


def rounded(values):
    """Equal to five significant digits."""
    return pytest.approx(np.asarray(values, float), rel=5.001e-5, abs=0, nan_ok=True)


def numbers(shown):
    texts = ["nan" if each in (None, "–") else str(each).replace(",", "") for each in shown]
    return np.array(texts, float)


def test_headlines_warnings_and_scenario(grid):
    result, report = grid
    assert report.table("#figures div") == {k: [v] for k, v in headlines(result.summary)[:-1]}
    (warning,) = result.summary["warnings"]
    assert warning in report.page.inner_text("header")
    assert report.text("#scenario") == result.source.toml
    assert report.text("#map .cbtitle").strip() == "Published price"
    assert report.page.locator("#thinned, #observed, #changes, #regret").count() == 0


def test_a_price_received_is_no_headline_if_only_rounding_sets_it_apart():
    summary = dict.fromkeys(("rule", "clock", "engine", "seed")) | {"trade_price": 2e5}
    for received, is_shown in ((2e5 - 1e-10, False), (2e5 - 1, True)):
        labels = dict(headlines(summary | {"price_received": received}))
        assert ("Price received" in labels) == is_shown


def test_the_slider_moves_each_map_through_time(grid):
    result, report = grid
    slider = report.page.locator("#slider")
    slider.click(position={"x": slider.bounding_box()["width"] * 0.3, "y": 8})
    step = int(report.text("#when").removeprefix("Step "))
    assert 1 < step < 12
    for field in FIELDS.values():
        report.page.check(f"[value={field}]")
        cells = np.array(report.traces("#map")[0]["z"]).T.ravel()
        assert cells == rounded(result.steps.query("step == @step")[field])
    report.page.check("#average")
    assert np.array(report.traces("#map")[0]["z"]).T.ravel() == rounded(result.locations[field])
    report.page.check("#fixed")
    scale = report.page.eval_on_selector("#map", "map => map.layout.coloraxis")
    assert numbers([scale["cmin"], scale["cmax"]]) == rounded(
        result.steps[field].agg(["min", "max"])
    )


def test_play_runs_to_the_last_step(grid):
    _, report = grid
    report.page.fill("#slider", "9")
    report.page.click("#play")
    report.page.wait_for_selector("#play:text-is('Play')")
    assert report.text("#when") == "Step 12"


def test_a_click_shows_that_places_numbers(grid):
    result, report = grid
    place = result.locations.set_index("name", drop=False).loc["(0.5, -1.5)"]
    name = place["name"]
    report.page.fill("#slider", "6")
    report.click_on(place)
    assert report.text("#place-name") == name

    history = result.steps.query("location == @name").set_index("step")
    values = report.table("#place-values tr")
    assert values[""] == ["Step 7", "Average"]
    for label, field in FIELDS.items():
        assert numbers(values[label]) == rounded([history[field][7], place[field]])
    assert numbers(report.traces("#place-history")["Here"]["y"]) == rounded(history["price"])
    bars = report.traces("#place-classes")
    assert bars["Step 7"]["y"] == history.filter(like="households_").loc[7].tolist()
    assert numbers(bars["Average"]["y"]) == rounded(place.filter(like="households_"))


def test_the_last_round_of_quiet_and_busy_places(grid):
    result, report = grid
    seen, last = set(), result.steps.query("step == 12").sort_values(["trades", "bids"])
    for name in last["location"].iloc[[0, -2, -1]]:
        rows = result.last_round.query("location == @name")
        report.page.fill("#find", name)
        report.page.press("#find", "Enter")
        traces = report.traces("#place-round")
        bids, asks, trades = (rows[rows["kind"] == kind] for kind in ("bid", "ask", "trade"))
        for label, limits in (
            ("Demand", -np.sort(-bids["price"])),
            ("Supply", np.sort(asks["price"])),
        ):
            stairs = traces.get(label, {"x": [0], "y": [0]})
            assert np.repeat(stairs["y"][:-1], np.diff(stairs["x"])) == rounded(limits)
        assert numbers(traces.get("Trades, in order", {"y": []})["y"]) == rounded(trades["price"])
        received = traces.get("Sellers receive") or traces.get("Trades, in order", {"y": []})
        assert numbers(received["y"]) == rounded(trades["seller_price"])
        prices = result.measures.query("step == 12 and location == @name")["equilibrium_price"]
        assert numbers(traces.get("Equilibrium", {"y": [None]})["y"][:1]) == rounded(prices)
        seen |= set(traces)
    assert len(seen) == 5


def test_the_keyboard_chooses_a_place(grid):
    _, report = grid
    report.page.fill("#find", "-0.5,-0.5")
    report.page.press("#find", "Enter")
    assert report.text("#place-name") == "(-0.5, -0.5)"
    for key, name in (("Up", "(-0.5, 0.5)"), ("Left", "(-1.5, 0.5)"), ("Left", "(-1.5, 0.5)")):
        report.page.press("#map", f"Arrow{key}")
        assert report.text("#place-name") == name
    report.page.fill("#find", "nowhere")
    report.page.press("#find", "Enter")
    assert "No place has “nowhere”" in report.text("#not-found")
    assert report.page.evaluate("['Zürich', 'ŁÓDŹ'].map(fold)") == ["zurich", "lodz"]


def test_the_whole_citys_charts(grid):
    result, report = grid
    for chart, name, column in (
        ("#time-price", "Published price", "mean_price"),
        ("#time-segregation", "Of each step", "segregation"),
    ):
        assert numbers(report.traces(chart)[name]["y"]) == rounded(result.totals[column])
    rings = result.locations.groupby(result.locations["distance"].round(9))
    assert numbers(report.traces("#distance-prices")["Mean"]["y"]) == rounded(rings["price"].mean())
    layer = report.traces("#distance-classes")["2: 41.86"]
    assert numbers(layer["y"]) == rounded(rings["households_2"].sum() / rings["dwellings"].sum())


def test_market_measures(grid):
    result, report = grid
    row = "#measures tr:has([value={}]) td".format
    assert report.page.locator("#measures tr").count() == len(result.market)
    assert report.text(row("efficiency")) == f"{result.market['efficiency']:.1%}"
    assert numbers([report.text(row("tightness"))]) == rounded([result.market["tightness"]])
    report.page.check("[value=trade_price]")
    expected = [
        pool_rounds({name: rows[name].to_numpy() for name in rows.columns[2:]})["trade_price"]
        for _, rows in result.measures.groupby("step")
    ]
    assert numbers(report.traces("#time-measure")["Price paid"]["y"]) == rounded(expected)


def test_a_users_text_stays_text(town):
    result, report = town
    for _, place in result.locations.iterrows():
        report.click_on(place)
        assert report.text("#place-name") == place["name"]
    assert report.text("#description") == DESCRIPTION
    assert report.page.title() == "A city of 8 places · citybook"
    assert "rule <u>rule</u>," in report.text("#how")
    assert report.text("#scenario") == result.source.toml


def test_a_tables_classes_bear_its_brackets_and_its_distances_a_unit(town):
    texts, labels = town[1].page.locator, [*BRACKETS, "Foreign"]
    assert texts("#place-classes .xtick").all_text_contents() == labels
    _, *key = texts("#class-key li").all_text_contents()
    assert key == [f"{k}: {label}" for k, label in enumerate(labels, 1)]
    for title in ("#map .xtitle", "#map .ytitle", "#distance-prices .xtitle"):
        assert town[1].text(title).endswith("(km)")


def test_an_empty_place_has_no_price_and_no_dot(town):
    result, report = town
    report.page.fill("#find", EMPTY)
    report.page.press("#find", "Enter")
    values = report.table("#place-values tr")
    assert values["Published price"] == values["Mean income"] == ["–", "–"]
    assert report.text("#round-facts") == "0 bids, 0 asks and 0 trades."
    dots = report.traces("#distance-prices")["A place"]
    assert numbers(dots["y"]) == rounded(result.locations["price"][:-1])


def test_simulated_against_observed(town):
    result, report = town
    assert "No fit is claimed" in report.text("#observed")
    counts = result.locations.filter(like="observed_").to_numpy()[:-1]
    dots = report.traces("#observed-incomes")["A place"]
    assert numbers(dots["x"]) == rounded(counts @ [20, 40, 80] / counts.sum(axis=1))
    assert numbers(dots["y"]) == rounded(result.locations["mean_income"][:-1])
    shares, simulated = report.table("#observed-shares tr"), result.classes["city_share"]
    poorest = counts[:, 0].sum() / counts.sum()
    assert shares["1: <$10k"] == ["20", f"{poorest:.1%}", f"{simulated[0]:.1%}"]
    assert shares["4: Foreign"] == ["120", "–", f"{simulated[3]:.1%}"]
    report.click_on(result.locations.iloc[2])
    observed = [cells[-1] for cells in report.table("#place-households tr").values()]
    assert observed == ["Observed", *map(str, counts[2]), "–"]


def test_a_zoom_lasts_through_time_and_a_resizing_until_a_double_click(town):
    _, report = town
    mouse, width = report.page.mouse, "Math.abs(map.layout.xaxis.range.reduce((a, b) => a - b))"
    report.point_at(0.5, 0.5)
    mouse.down()
    report.point_at(2.5, 2.5)
    mouse.up()
    report.page.press("#slider", "Home")
    zoomed = report.page.evaluate(width)
    assert zoomed < 3
    for pixels in (500, 1200):
        report.page.set_viewport_size({"width": pixels, "height": 1000})
        report.page.wait_for_function("() => map.layout.width === map.clientWidth")
    assert report.page.evaluate(width) == pytest.approx(zoomed, rel=0.02)
    mouse.dblclick(*report.point_at(1.5, 2))
    report.page.wait_for_function(f"() => {width} > 4")


def test_a_narrow_window_needs_no_sideways_scrolling(town):
    _, report = town
    wide = report.page.viewport_size
    report.page.set_viewport_size({"width": 360, "height": 700})
    assert report.page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
    report.page.set_viewport_size(wide)


def test_five_digits_survive_packing_at_any_magnitude(grid):
    values = [0, -2.718281828, 99999.6, 1.00005001, 123456789, 1e-310, 1.7e308, np.nan]
    read = "async packed => (await unpack(packed)).all()"
    expected = [0, -2.7183, 100000, 1.0001, 123460000, 1e-310, 1.7e308, None]
    assert grid[1].page.evaluate(read, pack_reals(values)) == expected


def test_a_thinned_report_says_so_and_keeps_its_numbers(town):
    result, report = town
    assert "4 of the 12 steps (the first, the last and each multiple of 5)" in report.text(
        "#thinned"
    )
    assert "7 of the 12 steps" in report.page.inner_text("main")
    assert "only one is drawn" in report.page.inner_text("main")
    report.click_on(result.locations.iloc[3])
    report.page.fill("#slider", "2")
    prices = result.steps.query("location == '$x$'").set_index("step")["price"]
    here = report.traces("#place-history")["Here"]
    assert (here["x"], numbers(here["y"])) == ([1, 5, 10, 12], rounded(prices[[1, 5, 10, 12]]))
    values = report.table("#place-values tr")
    assert values[""] == ["Step 10", "Average"]
    assert numbers(values["Published price"]) == rounded([prices[10], prices.loc[5:].mean()])
    line = report.traces("#time-price")["Published price"]
    assert numbers(line["y"]) == rounded(result.totals.set_index("step")["mean_price"][line["x"]])


def test_a_run_with_changes_and_learners_tells_what_happened(show):
    changes = [
        {"time": 3, "policy.duty": [{"above": 10, "rate": 0.1}]},
        {"time": 5, "build": {"dwellings": 40, "places": ["(1.5, -0.5)"]}},
        {"time": 7, "build": {"dwellings": 7, "places": ["(1.5, -0.5)"]}},
        {"time": 9, "market.rule": "call", "buyers.lowest_income": 31},
    ]
    keys = GRID | SHORT | {"changes": changes, "foreigners.arrivals": 2}
    result = scenarios.run(scenarios.load("two-sided", keys), measures=True)
    report = show(result)
    assert report.page.locator("#changes li").all_inner_texts() == [
        "From step 3: Stamp duty becomes 10% on the part of a price above 10.",
        "From step 5: 40 homes are built at (1.5, -0.5).",
        "From step 7: 7 homes are built at (1.5, -0.5).",
        "From step 9: buyers.lowest_income becomes 31. The rule becomes call.",
    ]
    marks = """charts => charts.filter(chart => chart.layout.xaxis.title?.text === 'Step')
        .map(chart => chart.layout.shapes.filter(each => each.name).map(each => each.x0))"""
    assert report.page.eval_on_selector_all(".chart", marks) == [[2.5, 4.5, 6.5, 8.5]] * 11
    for chart, name, column in (
        ("#time-trades", "Trades", "trades"),
        ("#time-dwellings", "Dwellings", "dwellings"),
        ("#time-revenue", "Public revenue", "public_revenue"),
        ("#time-on-sale", "On sale", "on_sale_share"),
        ("#time-waiting", "Time on the market", "time_on_market"),
    ):
        assert numbers(report.traces(chart)[name]["y"]) == rounded(result.totals[column])
    for step, rule, dwellings in ((4, "cda", 30), (5, "cda", 70), (8, "cda", 77), (9, "call", 77)):
        report.page.fill("#slider", str(step - 1))
        assert f"In step {step}: rule {rule}; {dwellings} dwellings;" in report.text("#place-facts")

    assert "did not settle" in report.text("#settled")
    assert f"regret is {result.summary['regret']:.1%}:" in report.text("#regret")
    slack = result.bidding.query("market == 'slack'")
    buyers = (8 * slack.groupby("class")["buyers"].sum()).round().astype(int)
    rows = report.traces("#bidding-slack")
    assert [row[0] is not None for row in rows["Enough"]["z"]] == (buyers >= 30).tolist()
    assert numbers(rows["Enough"]["z"][0]) == rounded(slack.query("`class` == 1")["share"])
    assert rows["Too few"]["text"][-1][0].startswith("Foreigners<br>")
    assert f" of {buyers[11]} buyers" in rows["Too few"]["text"][-1][0]
    bars, _ = report.traces("#list-prices").values()
    assert bars["x"][0] == "at the reserve"
    assert numbers(bars["y"]) == rounded(result.list_prices.query("market == 'slack'")["share"])
    assert report.faults == []


def test_the_least_city_there_is_without_measures(show):
    least = {"buyers.shares": [1.0], "buyers.arrivals": 0, "run.steps": 1, "run.burn_in": 0}
    result = run(ODD_CITIES["one place"] | least, measures=False)
    report = show(result)
    report.click_on(result.locations.iloc[0])
    assert report.table("#place-households tbody tr") == {"1: 30": ["100", "100"]}
    assert "measures=True" in report.text("#market")
    assert report.faults == []


@pytest.mark.parametrize("most", [0, 2, 3, 34, 2000])
def test_sampled_steps_keep_both_ends_within_the_limit(most):
    for steps in (*range(1, 200), 2001, 1_000_000):
        kept = sample_steps(steps, most)
        assert (kept[0], kept[-1]) == (1, steps)
        assert len(kept) == steps if steps <= most else len(kept) <= max(most, 2)
