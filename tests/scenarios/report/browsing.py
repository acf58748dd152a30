"""Headless Chromium for the tests of pages."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-gpu",
    "--disable-sync",
    "--no-pings",
]


@contextmanager
def chromium():
    """One on PATH, or else playwright's own. Without any, skip, unless CI_NEEDS_BROWSER is set."""
    give_up = pytest.fail if "CI_NEEDS_BROWSER" in os.environ else pytest.skip
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        give_up("playwright is not installed")
    with sync_playwright() as playwright:
        path = next(filter(None, map(shutil.which, _BROWSERS)), playwright.chromium.executable_path)
        if not Path(path).exists():
            give_up("there is no Chromium or Chrome on PATH")
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield browser
        browser.close()


class Report:
    """An open report. `faults` gathers console messages, errors and requests."""

    def __init__(self, browser, path):
        self.faults, address = [], path.as_uri()
        self.page = page = browser.new_page(viewport={"width": 1200, "height": 1000}, offline=True)
        page.on("console", lambda message: self.faults.append(message.text))
        page.on("pageerror", self.faults.append)
        page.on("request", lambda sent: sent.url == address or self.faults.append(sent.url))
        page.goto(address)
        page.wait_for_selector("body[data-drawn=all], #failure:visible")

    def text(self, selector):
        return self.page.text_content(selector)

    def table(self, selector):
        """Each row's cells, by the first of them."""
        cells = "rows => rows.map(row => [...row.children].map(cell => cell.textContent.trim()))"
        return {first: rest for first, *rest in self.page.eval_on_selector_all(selector, cells)}

    def traces(self, chart):
        """What plotly was given to draw, by name."""
        traces = self.page.eval_on_selector(
            chart, "chart => JSON.parse(JSON.stringify(chart.data))"
        )
        return {trace.get("name", number): trace for number, trace in enumerate(traces)}

    def point_at(self, x, y):
        """Move the mouse to a position on the map, and give its pixel."""
        self.page.locator("#map").scroll_into_view_if_needed()
        box = self.page.locator("#map .nsewdrag").bounding_box()
        ranges = "map => [map.layout.xaxis.range, map.layout.yaxis.range]"
        (west, east), (south, north) = self.page.eval_on_selector("#map", ranges)
        left = box["x"] + box["width"] * (x - west) / (east - west)
        top = box["y"] + box["height"] * (north - y) / (north - south)
        self.page.mouse.move(left, top)
        return left, top

    def click_on(self, place):
        """Click a row of `locations` with the mouse, once the label under it gives its name."""
        pixel = self.point_at(place["x"], place["y"])
        first_line = "document.querySelector('#map .hovertext tspan.line')?.textContent"
        self.page.wait_for_function(f"name => {first_line} === name", arg=place["name"])
        # Without this, two quick clicks anywhere would count as a double click.
        self.page.eval_on_selector("#map", "map => { map._mouseDownTime = 0; }")
        self.page.mouse.click(*pixel)
