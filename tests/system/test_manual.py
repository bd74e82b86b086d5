"""Runs every example in README.md and docs/ as it is written.

A page's `sh` blocks run in order, beside the demo, in a folder that has the files that they name.
A line `#> TEXT` is a part of what the commands before it print, and a `json` block that follows at
once is all of it. Each other block is claimed by a test below, through examples().
"""

import html
import json
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import pytest
from osgeo import gdal
from PIL import Image

from support.browser import open_browser
from support.program import (
    BINARY,
    PATIENCE,
    ROOT,
    SANITIZER_REPORT,
    Server,
    environment,
    write_geojson,
)
from support.qgis import run_qgis
from support.wire import make_certificate

BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```\n", re.MULTILINE | re.DOTALL)
STEP = re.compile(r"((?:^(?!#> ).*\n)+)((?:^#> .*\n)*)", re.MULTILINE)
DEMO = "http://127.0.0.1:8080"
WHOLE = "all of "

# The starts of the lines that are not run, and why.
LEFT_OUT = {
    "sudo ": "it changes the machine",
    "make run": "it takes a fixed port; serve_demo() starts the same server on a free one",
    "make test": "it is what runs this",
    "make deb": "test_packaging.py runs it",
    "make hbase": "`make test` has started one with the same launcher, which is used instead",
    "hbase ": "it is HBase's own command, which only a full installation has",
    "make fuzz": "it takes minutes",
    "FUZZ_TARGET=": "it needs what `make fuzz` has found",
}
DIAGRAMS = {"architecture.md"}

claimed = set()


def examples(page, language):
    """The page's blocks in this language, which the caller must all try."""
    claimed.add((page, language))
    return [text for label, text in BLOCK.findall(PAGES[page]) if label == language]


def with_replies(text):
    """The page with each `json` block that follows a `sh` block as its last `#>` line."""

    def expectation(match):
        return f"{match[1]}#> {WHOLE}{json.dumps(json.loads(match[2]))}\n```\n"

    return re.sub(r"(```sh\n[^`]*)```\n\n```json\n([^`]*)```\n", expectation, text)


PAGES = {
    page.name: with_replies(page.read_text())
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
}


def steps(page):
    """(commands, the parts of what they print, whether they start a block)"""
    for block in examples(page, "sh"):
        lines = [line for line in block.splitlines(True) if not line.startswith(tuple(LEFT_OUT))]
        for number, (commands, printed) in enumerate(STEP.findall("".join(lines))):
            yield commands, re.findall("#> (.*)", printed), number == 0


def aimed(example, server):
    return example.replace(DEMO, server.url)


def serve_demo(store):
    files = [ROOT / "build/demo/countries.shp", ROOT / "build/demo/cities.shp"]
    settings = ["--config", ROOT / "config/demo.ini", "--store", store]
    return Server(*files, *settings, env={"MEANDER_WRITE_TOKEN": "change-me"})


@pytest.fixture(scope="module", autouse=True)
def fetched():
    needs = ["build/demo/countries.shp", "node_modules/.package-lock.json"]
    subprocess.run(["make", "-s", "BUILD=build", *needs], cwd=ROOT, check=True)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with serve_demo(tmp_path_factory.mktemp("demo") / "store") as server:
        yield server


@pytest.fixture(scope="module")
def own_files(tmp_path_factory):
    """A folder with the files that the manual takes its reader to have."""
    folder = tmp_path_factory.mktemp("reader")
    roads = [[[12.5, 41.8 + i / 100], [12.6, 41.8 + i / 100]] for i in range(9)]
    parcels = [[[x, 41.8], [x + 0.2, 41.8], [x, 41.9], [x, 41.8]] for x in [12.4, 12.5]]
    for name, shapes in [
        ("roads.shp", [{"type": "LineString", "coordinates": road} for road in roads]),
        ("parcels.gpkg", [{"type": "Polygon", "coordinates": [ring]} for ring in parcels]),
    ]:
        source = write_geojson(folder / "source.json", [(shape, {"n": 1}) for shape in shapes])
        gdal.VectorTranslate(str(folder / name), str(source), layerName=Path(name).stem)
    (folder / "places.csv").write_text("name,lon,lat\nRome,12.5,41.9\n")
    sites = "".join(f"{n},12.5,41.9,25/03/2024\n" for n in range(1204))
    (folder / "sites.csv").write_text(f"Sites of the survey\n\nsite,Lon,Lat,visited\n{sites}")

    Image.new("RGB", (64, 64), "teal").save(folder / "source.png")
    placing = {"outputSRS": "EPSG:3857", "outputBounds": [0, 1e6, 1e6, 0]}
    for name in ["orthophoto.tif", "basemap.mbtiles"]:
        gdal.Translate(str(folder / name), str(folder / "source.png"), **placing)
    for made, name in zip(make_certificate(folder), ["fullchain.pem", "privkey.pem"], strict=True):
        made.rename(folder / name)
    return folder


class Reader:
    """One who types a page's commands. Every address in them is turned to one of the test's own."""

    def __init__(self, folder, new_store, servers):
        self.folder, self.new_store, self.servers = folder, new_store, servers
        self.demo = self.server = servers.enter_context(serve_demo(folder / "build/demo/store"))
        self.table = None
        self.preamble = (
            f'PATH="{BINARY.parent}:$PATH"\n'
            f'make() {{ command make -s -C "{ROOT}" BUILD="{folder}/build" "$@"; }}\n'
        )

    def type(self, commands):
        """What the commands print."""
        if "hbase://" in commands:
            self.table = self.table or self.new_store("hbase").address
            commands = re.sub(r"hbase://\S+", self.table, commands)
        if serving := re.match(r"(?:build/)?meander serve (.*)\n", commands):
            arguments = shlex.split(re.sub(r"--listen \S+", "", serving[1]), comments=True)
            self.server = self.servers.enter_context(Server(*arguments, cwd=self.folder))
            return self.server.log + self.type(commands[serving.end() :])

        script = aimed(commands, self.server)
        done = subprocess.run(
            ["bash", "-e", "-o", "pipefail", "-c", self.preamble + script],
            cwd=self.folder,
            env=environment(),
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == 0 and not SANITIZER_REPORT.search(done.stderr), done.stderr
        self.preamble += "".join(re.findall(r"^export .*\n", script, re.MULTILINE))
        return html.unescape(done.stdout)


def shell_page(page):
    """Hadoop starts a Java machine for each job, which is too slow to do twice."""
    slow = any("--hadoop" in commands for commands, _, _ in steps(page))
    return pytest.param(page, marks=[pytest.mark.unsanitized] if slow else [])


@pytest.mark.parametrize("page", [shell_page(page) for page in sorted(PAGES) if [*steps(page)]])
def test_shell_examples(page, own_files, new_store, tmp_path):
    with ExitStack() as servers:
        reader = Reader(shutil.copytree(own_files, tmp_path / "reader"), new_store, servers)
        for commands, parts, starts_block in steps(page):
            if starts_block:
                reader.server = reader.demo
            printed = reader.type(commands)
            for part in parts:
                if part.startswith(WHOLE):
                    assert json.loads(printed) == json.loads(part.removeprefix(WHOLE))
                else:
                    assert aimed(part, reader.server) in printed, commands


@pytest.mark.parametrize("example", examples("filters.md", "ecql"), ids=["ecql"])
def test_the_ecql_examples(lmdb, tmp_path, example):
    others = [((0, 0), {"seen": "2025-01-01T00:00:00Z"})] * 6
    seventh = ((10.01, 50), {"seen": "2024-03-01T12:00:00Z"})
    eighth = ((10.5, 49.1), {"seen": "2024-02-01T00:00:00Z"})
    towns = write_geojson(tmp_path / "towns.geojson", [*others, seventh, eighth])
    lmdb.run("import", towns, "--time", "seen")
    server = lmdb.serve()

    def chosen(line):
        path = "/wfs?version=1.0.0&request=GetFeature&typeName=towns&outputFormat=json"
        features = server.json(path, {"cql_filter": line})["features"]
        return sorted(int(feature["id"].removeprefix("towns.")) for feature in features)

    expected = [[7, 8], [7, 8], [7], [7], [8], [7, 8], [*range(1, 9)]]
    assert [chosen(line) for line in example.splitlines()] == expected


@pytest.mark.parametrize("example", examples("styling.md", "ini"), ids=["ini"])
def test_the_settings_for_styles(lmdb, own_files, tmp_path, example):
    (tmp_path / "meander.ini").write_text(example)
    (tmp_path / "styles").mkdir()
    for name in ["roads.sld", "night.sld"]:
        shutil.copy(ROOT / "config/styles/countries.sld", tmp_path / "styles" / name)
    server = lmdb.serve(own_files / "roads.shp", "--config", tmp_path / "meander.ini")
    capabilities = server.get("/wms?request=GetCapabilities").text
    assert re.findall(r"<Style>\s*<Name>(\w+)", capabilities) == ["roads", "night", "heatmap"]


@pytest.mark.unsanitized
@pytest.mark.parametrize("example", examples("getting-started.md", "python"), ids=["python"])
def test_the_qgis_example(demo, example):
    script = aimed(example, demo) + "result = [each['name'] for each in features.getFeatures()]"
    assert "Helsinki" in run_qgis(script)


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
# tiles.md leaves out the making of the map.
WEB_MAPS = examples("getting-started.md", "js") + [
    f'const map = L.map("map"); {example}'
    if "L.tileLayer" in example
    else 'const map = new maplibregl.Map({container: "map", style: {version: 8, sources: {}, '
    f'layers: []}}}}); map.on("load", () => {{ {example} }})'
    for example in examples("tiles.md", "js")
]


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


@pytest.mark.unsanitized
@pytest.mark.parametrize("example", WEB_MAPS, ids=range(len(WEB_MAPS)))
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


@pytest.mark.parametrize("page", sorted(PAGES))
def test_no_example_is_forgotten(page):
    for language, block in BLOCK.findall(PAGES[page]):
        assert (page, language) in claimed, f"no test tries this:\n{block}"
    for commands, parts, _ in steps(page):
        assert parts, f"add a line `#> TEXT` with a part of what this prints:\n{commands}"
    indented = re.search(r"\n\n {4}\S.*", BLOCK.sub("", PAGES[page]))
    assert page in DIAGRAMS or not indented, "put an example between fences, with its language"
