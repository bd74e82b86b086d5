"""Drives the viewer in a real browser."""

import csv
import math
from urllib.parse import parse_qsl, urlsplit

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from support.browser import open_browser
from support.program import run, write_geojson

# What it asks of the server, other tests ask under the sanitizers.
pytestmark = pytest.mark.unsanitized

MARKUP = "<script>window.hacked=1</script><img src=x onerror=window.hacked=1>"
LARGE = 9007199254740993
START = "#map=6/0/0&layers=stops&active=stops"
SETTINGS = f"""
[service]
title = Transit {MARKUP}
[layer stops]
title = Stops
abstract = {MARKUP}
attribution = Survey {MARKUP}
[layer depots]
read = ana
[user ana]
"""


def stop(n):
    """Ten stops a degree apart along the equator from 0°, one a day."""
    name = MARKUP if n == 2 else f"Stop {n}"
    time = f"2024-03-{n + 1:02}T00:00:00Z"
    return (n, 0), {"name": name, "n": n, "time": time, "large": LARGE, MARKUP: None}


@pytest.fixture(scope="module")
def server(module_lmdb, tmp_path_factory):
    folder = tmp_path_factory.mktemp("viewer")
    land = {"type": "Polygon", "coordinates": [[[-3, -3], [12, -3], [12, 3], [-3, 3], [-3, -3]]]}
    stops = write_geojson(folder / "stops.geojson", map(stop, range(10)))
    module_lmdb.run("import", stops, "--time", "time")
    (folder / "meander.ini").write_text(SETTINGS + run("password", input="secret").stdout)
    return module_lmdb.serve(
        write_geojson(folder / "countries.geojson", [(land, {"name": "Land"})]),
        write_geojson(folder / "depots.geojson", [((179.5, 0), {}), ((-179.5, 0), {})]),
        *["--config", folder / "meander.ini"],
    )


@pytest.fixture(scope="module")
def browser():
    with open_browser() as opened:
        yield opened


@pytest.fixture
def page(browser, server):
    browser.open(f"{server.url}/{START}")
    browser.until_text("#in-view", "10 of 10")
    yield browser
    assert browser.execute_script("return window.hacked") is None
    assert [error for error in browser.errors() if "status of 40" not in error] == []


def state(page):
    return dict(parse_qsl(urlsplit(page.current_url).fragment))


def offset(longitude, latitude):
    """Pixels from the middle of the starting view."""
    world = 256 * 2**6
    north = math.asinh(math.tan(math.radians(latitude))) / (2 * math.pi)
    return round(longitude / 360 * world), -round(north * world)


def click(page, *position):
    ActionChains(page).move_to_element(page.one("#map")).move_by_offset(
        *offset(*position)
    ).click().perform()


def colour(page, *position):
    box, (x, y) = page.one("#map").rect, offset(*position)
    return page.picture().getpixel(
        (box["x"] + box["width"] / 2 + x, box["y"] + box["height"] / 2 + y)
    )


def is_coloured(pixel):
    return max(pixel) - min(pixel) > 40


def test_it_lists_layers_and_draws_them_over_the_base_map(page, server):
    page.open(server.url)
    page.until_text("#in-view", "10 of 10")
    assert [item.text.split() for item in page.all("#layers li")] == [
        ["Stops", "10"],
        ["countries", "1"],
    ]
    assert (state(page)["layers"], state(page)["active"]) == ("stops", "stops")

    page.get(f"{server.url}/{START}")
    page.until(lambda: is_coloured(colour(page, 1, 0)) and colour(page, 1, 2) != colour(page, 1, 4))
    assert not is_coloured(colour(page, 1, 2))
    page.one("#layers input").click()
    page.until(lambda: not is_coloured(colour(page, 1, 0)))
    loaded = page.execute_script("return performance.getEntriesByType('resource').map(r => r.name)")
    assert all(url.startswith(server.url) for url in loaded)


def test_a_click_shows_attributes_as_text(page):
    page.one("#table-toggle").click()
    page.until(lambda: len(page.all("#table tbody tr")) == 10)
    click(page, 2, 0)
    page.until_text("#details-body", str(LARGE))
    assert page.one("#details-body").text.count(MARKUP) == 2
    for selector in ["#title", "#abstract", ".leaflet-control-attribution"]:
        assert MARKUP in page.one(selector).get_attribute("textContent")

    click(page, -1, 1)
    page.until(lambda: not page.one("#details").is_displayed())


def test_the_table_follows_the_view_and_its_rows_open_features(page, server):
    page.open(f"{server.url}/#map=9/0/1.5&layers=stops&active=stops&table=open")
    page.until_text("#in-view", "2 of 10")
    rows = page.until(lambda: page.all("#table tbody tr"))
    assert sorted(MARKUP[:20] in row.text for row in rows) == [False, True]
    next(row for row in rows if "Stop 1" in row.text).click()
    page.until_text("#details-title", "Stop 1")


def test_a_filter_narrows_the_map_and_the_download_or_is_explained(page, tmp_path):
    page.one("#filter").send_keys("nn > 6", Keys.ENTER)
    page.until_text("#filter-error", "nn")
    assert "filter" not in state(page)

    page.one("#filter").clear()
    page.one("#filter").send_keys("n > 6", Keys.ENTER)
    page.until_text("#in-view", "3 of 10")
    page.until(lambda: is_coloured(colour(page, 7, 0)) and not is_coloured(colour(page, 6, 0)))

    folder = {"behavior": "allow", "downloadPath": str(tmp_path)}
    page.execute_cdp_cmd("Browser.setDownloadBehavior", folder)
    Select(page.one("#format")).select_by_visible_text("CSV")
    page.one("#download").click()
    page.until((tmp_path / "stops.csv").exists)
    rows = csv.DictReader((tmp_path / "stops.csv").read_text("utf-8-sig").splitlines())
    assert sorted(row["n"] for row in rows) == ["7", "8", "9"]


def test_every_download_format_and_style_works(page, server):
    for option in page.all("#format option"):
        option.click()
        reply = server.get(page.one("#download").get_attribute("href"))
        assert reply.ok, reply.text
    page.until(lambda: is_coloured(colour(page, 1, 0)))
    plain = colour(page, 1, 0.1)
    Select(page.one("#style")).select_by_visible_text("heatmap")
    page.until(lambda: is_coloured(colour(page, 1, 0.15)) and colour(page, 1, 0.1) != plain)


def test_the_time_slider(page):
    assert page.one("#time-from-text").text == "2024-03-01 00:00:00"
    page.one("#time-to").send_keys(Keys.PAGE_DOWN * 5)
    page.until_text("#in-view", "5 of 10")
    assert state(page)["time"] == "../2024-03-05T12:00:00Z"
    page.until(lambda: is_coloured(colour(page, 4, 0)) and not is_coloured(colour(page, 5, 0)))

    page.all("#layers button")[1].click()
    page.until_text("#in-view", "countries: 1 of 1")
    assert not page.one("#time").is_displayed() and "time" not in state(page)


def test_nearest_and_that_the_url_holds_everything(page):
    page.one("#filter").send_keys("n <> 0", Keys.ENTER)
    page.until_text("#in-view", "9 of 10")
    page.one("label:has(#click-nearest)").click()
    click(page, -1, 0)
    page.until_text("#details-title", "Nearest")
    first = page.one("#details li").text
    assert "Stop 1" in first and 218 < float(first.split()[-2]) < 227

    page.open(page.current_url)
    page.until_text("#in-view", "9 of 10")
    assert page.one("#details li").text == first
    assert page.one("#filter").get_attribute("value") == "n <> 0"
    assert page.one("#click-nearest").is_selected()


def test_the_keyboard_reaches_the_map_and_picks(page):
    for _ in range(30):
        ActionChains(page).send_keys(Keys.TAB).perform()
        if page.switch_to.active_element == page.one("#map"):
            break
    ActionChains(page).send_keys(Keys.ENTER).perform()
    page.until_text("#details-title", "Stop 0")
    ActionChains(page).send_keys(Keys.ESCAPE, Keys.ARROW_RIGHT).perform()
    page.until(lambda: float(state(page)["map"].split("/")[2]) > 1)
    assert not page.one("#details").is_displayed()


def test_the_addresses_work(page, server):
    page.one("#connect-open").click()
    wfs, wms, tiles, maplibre, curl = (block.text for block in page.all("#addresses pre"))
    assert "WFS_Capabilities" in server.get(f"{wfs}?service=WFS&request=GetCapabilities").text
    assert "WMS_Capabilities" in server.get(f"{wms}?service=WMS&request=GetCapabilities").text
    assert server.get(tiles.format(z=0, x=0, y=0)).headers["Content-Type"] == "image/png"
    assert f"{server.url}/tiles/stops/{{z}}/{{x}}/{{y}}.mvt" in maplibre
    assert len(server.json(curl.split("'")[1])["features"]) == 10


def test_on_a_phone_the_map_fills_the_screen_and_the_panel_opens(page, server):
    page.open(server.url, width=390, height=780, scale=2)
    page.until_text("#in-view", "10 of 10")
    assert page.execute_script("return document.documentElement.scrollWidth") == 390
    assert page.one("#map").rect["height"] > 600 and not page.one("#panel").is_displayed()
    page.one("#panel-toggle").click()
    assert page.one("#layers").is_displayed() and page.one("#map").rect["height"] > 250
    assert "@2x" in page.one(".leaflet-tile-loaded").get_attribute("src")


def test_signing_in_shows_a_hidden_layer_here_across_the_antimeridian(page, server):
    assert page.one("#sign-in").is_displayed()
    page.get(server.url.replace("//", "//ana:secret@") + "/sign-in")
    page.open(f"{server.url}/#map=6/0/180&layers=depots&active=depots")
    page.until_text("#in-view", "depots: 2 of 2")
    page.until(lambda: is_coloured(colour(page, 0.5, 0)) and is_coloured(colour(page, -0.5, 0)))
    assert page.one("#user").text == "ana"
