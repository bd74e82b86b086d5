"""Runs the manual's examples as they are written, against the demo.

A block marked `sh` is run by bash, and a line `#> TEXT` in it names a part of what the command
before it prints. Blocks marked `js` are drawn in a browser, and `python` is run in QGIS.
"""

import re
import subprocess
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import pytest

from support.browser import open_browser
from support.program import BINARY, PATIENCE, ROOT, environment
from support.qgis import run_qgis

LIBRARIES = {
    "L.map": Path("/usr/share/javascript/leaflet/leaflet"),
    "maplibregl.Map": ROOT / "node_modules/maplibre-gl/dist/maplibre-gl",
    "ol.Map": ROOT / "node_modules/ol/dist/ol",
}
CENTRE_ON = {
    "L.map": "map.setView([AT[1], AT[0]], 4, {animate: false})",
    "maplibregl.Map": "map.jumpTo({center: AT, zoom: 3})",
    "ol.Map": "map.getView().setCenter(ol.proj.fromLonLat(AT)); map.getView().setZoom(4)",
}


def examples(page, language):
    text = (ROOT / "docs" / page).read_text()
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def aimed(example, server):
    return example.replace("http://127.0.0.1:8080", server.url)


@pytest.fixture(scope="module")
def demo(module_lmdb):
    needs = ["build/demo/countries.shp", "node_modules/.package-lock.json"]
    subprocess.run(["make", "-s", "BUILD=build", *needs], cwd=ROOT, check=True)
    files = [ROOT / "build/demo/countries.shp", ROOT / "build/demo/cities.shp"]
    secret = {"MEANDER_WRITE_TOKEN": "change-me"}
    return module_lmdb.serve(*files, "--config", ROOT / "config/demo.ini", env=secret)


@pytest.fixture(scope="module")
def browser():
    with open_browser() as opened:
        yield opened


@pytest.fixture
def other_site(tmp_path):
    """Serves tmp_path from another origin than Meander's."""
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as site:
        Thread(target=site.serve_forever, args=[0.02], daemon=True).start()
        yield f"http://127.0.0.1:{site.server_port}"
        site.shutdown()


@pytest.mark.parametrize("page", ["getting-started.md", "settings.md", "operations.md"])
def test_shell_examples(demo, tmp_path, page):
    variables = environment()
    variables["PATH"] = f"{BINARY.parent}:{variables['PATH']}"
    script = aimed("".join(examples(page, "sh")), demo)
    steps = re.findall(r"(.*?)^#> ([^\n]*)", script, re.MULTILINE | re.DOTALL)
    assert steps
    for commands, expected in steps:
        done = subprocess.run(
            ["bash", "-ec", commands],
            cwd=tmp_path,
            env=variables,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == 0 and expected in done.stdout, commands + done.stderr


@pytest.mark.unsanitized
def test_the_qgis_example(demo):
    (example,) = examples("getting-started.md", "python")
    script = aimed(example, demo) + "result = [each['name'] for each in features.getFeatures()]"
    assert "Helsinki" in run_qgis(script)


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    "example", examples("getting-started.md", "js"), ids=["leaflet", "maplibre", "ol-wms", "ol-wfs"]
)
def test_web_maps_draw_land_and_leave_the_sea(demo, browser, other_site, tmp_path, example):
    (kind,) = (name for name in LIBRARIES if name in example)
    for ending in [".js", ".css"]:
        file = LIBRARIES[kind].with_suffix(ending)
        (tmp_path / f"library{ending}").write_bytes(file.read_bytes() if file.exists() else b"")
    (tmp_path / "index.html").write_text(
        '<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">'
        '<link rel="stylesheet" href="library.css"><script src="library.js"></script>'
        '<body style="margin: 0"><div id="map" style="height: 400px; background: white"></div>'
        f"<script>{aimed(example, demo)}; const AT = [118, -24]; {CENTRE_ON[kind]}</script>"
    )
    browser.open(other_site, width=600, height=400)

    # Australia's west coast is at 113.5° here: about 50 pixels left of the middle.
    def coast():
        picture = browser.picture()
        return [picture.getpixel((x, 200)) != (255, 255, 255) for x in [100, 230, 270, 400]]

    browser.until(lambda: coast() == [False, False, True, True])
    assert browser.errors() == []


def test_links_between_pages_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), f"{page.name} links to {link}"
