import io
from html import escape

import numpy as np
import pytest
from matplotlib import rc_context
from pandas.testing import assert_frame_equal

import scenarios
from scenarios.common.input_error import InputError
from scenarios.plots.layout import class_labels, rings
from tests.scenarios.small_cities import BRACKETS, EMPTY, GRID, ODD_CITIES, awkward_town, run


@pytest.fixture(scope="module")
def grid():
    return run(GRID)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return awkward_town(tmp_path_factory.mktemp("town"))


def drawn(figure):
    """The figure as SVG, in which plain text stays whole and a formula does not."""
    svg = io.StringIO()
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    return svg.getvalue()


def test_each_cell_of_a_grid_has_its_places_value(grid):
    for panel, column in zip(grid.plot().axes, ("price", "mean_income"), strict=False):
        (image,) = panel.images
        assert (image.origin, list(image.get_extent())) == ("lower", [-2, 2, -2, 2])
        for place in grid.locations.itertuples():
            assert image.get_array()[int(place.y + 2), int(place.x + 2)] == getattr(place, column)


def test_a_tables_map_colours_the_inhabited_and_crosses_the_empty(town):
    circles, crosses = town.plot().axes[0].collections
    shown = dict(zip(map(tuple, circles.get_offsets().tolist()), circles.get_array(), strict=True))
    inhabited = town.locations.query("dwellings > 0")
    assert shown == {(place.x, place.y): place.price for place in inhabited.itertuples()}
    assert crosses.get_offsets().tolist() == [[4, 4]]


def test_rings_pool_the_inhabited_places_at_each_distance(grid, town):
    for result in (grid, town):
        places = result.locations.query("dwellings > 0")
        groups, found = places.groupby(places["distance"].round(9)), rings(result)
        households = groups.sum().filter(like="households_").to_numpy()
        assert found.price == pytest.approx(groups["price"].mean().to_numpy())
        assert found.shares == pytest.approx(households / groups[["dwellings"]].sum().to_numpy())


def test_many_distances_are_pooled_in_bands():
    result = run(GRID | {"city.size": 15, "city.dwellings": 2, "run.steps": 5}, measures=False)
    nearest = result.locations["distance"].min()
    band = (result.locations["distance"] - nearest) / np.ptp(result.locations["distance"]) * 16
    expected = result.locations.groupby(band.astype(int).clip(upper=15))["price"].mean()
    assert rings(result).banded
    assert rings(result).price == pytest.approx(expected.to_numpy())


def test_history_shows_the_totals(grid):
    price, segregation = (panel.lines[0].get_ydata() for panel in grid.plot_history().axes)
    assert list(price) == grid.totals["mean_price"].tolist()
    assert list(segregation) == grid.totals["segregation"].tolist()


def test_a_places_history_and_last_round_are_its_own(grid):
    name = "(1.5, -0.5)"
    here = grid.plot_history(name).axes[0].lines[-1].get_ydata()
    assert list(here) == grid.steps.query("location == @name")["price"].tolist()

    rows = grid.last_round.query("location == @name").groupby("kind")["price"].agg(list)
    lines = {
        line.get_label(): list(line.get_ydata()) for line in grid.plot_market(name).axes[0].lines
    }
    assert lines["Demand"][:-1] == sorted(rows["bid"], reverse=True)
    assert lines["Supply"][:-1] == sorted(rows["ask"])
    assert lines["Trades, in order"] == rows["trade"]


def test_names_stay_text(town):
    assert ">$x$<" in drawn(town.plot())
    assert ">Published price at $x$<" in drawn(town.plot_history("$x$"))
    assert ">%{x} {{ 1 }} $\\nosuch$ in step 12<" in drawn(
        town.plot_market("%{x} {{ 1 }} $\\nosuch$")
    )


def test_an_empty_place_and_foreigners_are_labelled(town):
    assert "No dwellings" in drawn(town.plot_history(EMPTY))
    assert "no orders" in drawn(town.plot_market(EMPTY))
    assert town.plot().axes[3].child_axes[0].get_yticklabels()[0].get_text() == "Foreign"


def test_only_a_table_has_brackets_and_kilometres(town, grid):
    of_town, of_grid = drawn(town.plot()), drawn(grid.plot())
    assert all(f">{escape(bracket)}<" in of_town for bracket in BRACKETS)
    assert (of_town.count("(km)"), of_grid.count("(km)")) == (6, 0)
    assert ">41.86<" in of_grid


def test_brackets_that_are_numbers_are_read_back_as_text(tmp_path):
    (tmp_path / "t.csv").write_text("name,x,y,households_0,households_025\na,0,0,5,6")
    result = run({"city.table": str(tmp_path / "t.csv"), "foreigners.arrivals": 1})
    result.save(tmp_path / "out")
    assert_frame_equal(scenarios.read(tmp_path / "out").classes, result.classes)
    assert class_labels(result) == ["0", "025", "Foreign"]


@pytest.mark.parametrize("method", ["plot_history", "plot_market"])
def test_an_unknown_location_suggests_the_nearest(town, method):
    with pytest.raises(InputError, match="no location 'emty feld'; did you mean 'Empty Field'"):
        getattr(town, method)("emty feld")


def test_the_last_round_needs_measures():
    with pytest.raises(AttributeError, match="measures=True"):
        run(ODD_CITIES["one place"], measures=False).plot_market("(0, 0)")


@pytest.mark.parametrize("city", ODD_CITIES)
def test_odd_cities_fill_the_class_panel(city, tmp_path):
    run(ODD_CITIES[city]).save(tmp_path)
    result = scenarios.read(tmp_path)
    for panel in (result.plot().axes[3], result.plot_history(result.locations["name"][0]).axes[1]):
        assert len(panel.collections) == len(result.classes)
        assert panel.dataLim.width > 0
        assert panel.dataLim.intervaly == pytest.approx([0, 1])
