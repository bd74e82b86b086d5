"""Fails each of the program's own allocations in turn. The answer is then right, or an error.

A command has a seeded sample of its allocations failed, or with MEANDER_TEST_STARVE=all every one.
"""

import json
import os
import random
import re
import shutil
from contextlib import ExitStack, closing

import pytest
import requests
from osgeo import gdal

from support import program
from support.famine import STARVED, Famine, Repeater
from support.files import read_by_gdal, write_workbook
from support.program import write_geojson

pytestmark = pytest.mark.starved

AUTH = {"Authorization": "Bearer secret"}
AREA = "POLYGON((0 0,4 0,4 3,2 4,0 0))"
WFS = "/wfs?service=WFS&version=2.0.0&request="
WMS = "/wms?service=WMS&version=1.3.0&crs=EPSG:3857&bbox=0,0,6e5,6e5&width=64&height=64&request="
STYLE = (
    '<StyledLayerDescriptor version="1.0.0"><NamedLayer><Name>plots</Name><UserStyle>'
    "<FeatureTypeStyle><Rule><Filter><PropertyIsLessThan><PropertyName>n</PropertyName>"
    "<Literal>3</Literal></PropertyIsLessThan></Filter><PolygonSymbolizer><Fill/><Stroke/>"
    "</PolygonSymbolizer><TextSymbolizer><Label><PropertyName>name</PropertyName></Label>"
    "</TextSymbolizer></Rule></FeatureTypeStyle></UserStyle></NamedLayer></StyledLayerDescriptor>"
)
READS = [
    WFS + "GetCapabilities",
    WFS + "DescribeFeatureType&typeNames=plots",
    WFS + "GetFeature&typeNames=plots&bbox=0,0,3,3&srsName=EPSG:3857",
    WFS + "GetFeature&typeNames=stops&sortBy=name DESC&count=3&outputFormat=application/json",
    WFS + "GetFeature&typeNames=stops&filter=<Filter><PropertyIsLike wildCard='*' singleChar='_' "
    "escapeChar='!'><ValueReference>name</ValueReference><Literal>s*</Literal></PropertyIsLike>"
    "</Filter>",
    WMS + "GetMap&layers=plots,stops&styles=&format=image/png",
    WMS + "GetMap&layers=stops&styles=heatmap&format=image/jpeg",
    WMS + "GetMap&layers=plots&format=image/png&sld_body=" + STYLE,
    WMS + "GetFeatureInfo&layers=plots&query_layers=plots&i=15&j=50&info_format=text/html",
    "/wms?service=WMS&request=GetCapabilities",
    "/wmts?service=WMTS&request=GetCapabilities",
    "/tiles/plots/5/16/15.mvt",
    "/tiles/plots/5/16/15.png",
    "/tiles/plots.json",
    "/api",
    "/collections",
    "/collections/stops/queryables",
    "/collections/stops/items/2",
    "/collections/stops/items?f=html",
    "/collections/stops/items?f=csv",
    "/collections/stops/items?f=fgb",
    "/collections/stops/items?f=gpkg",
    f"/collections/plots/items?filter=S_WITHIN(geom,{AREA}) OR CASEI(name) IN ('s1','s2')",
    "/collections/stops/nearest?point=1,1&k=3",
    "/collections/stops/stats?group-by=name&of=n",
    "/collections/stops/density?bbox=0,0,6,6&width=4&height=4",
    "/collections/stops/join?with=plots&predicate=intersects&result=counts",
    "/metrics",
]
VARYING = ("f=gpkg", "/metrics")


@pytest.fixture(scope="module")
def famine(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(program, "BINARY", STARVED)
        yield Famine(tmp_path_factory.mktemp("famine") / "countdown")


def write_layers(folder):
    def square(i):
        ring = [[i, i], [i + 1, i], [i + 1, i + 1], [i, i + 1], [i, i]]
        return {"type": "Polygon", "coordinates": [ring]}

    values = [{"n": i, "name": f"s{i % 3}"} for i in range(5)]
    return [
        write_geojson(folder / "plots.geojson", ((square(v["n"]), v) for v in values)),
        write_geojson(folder / "stops.geojson", (((v["n"] + 0.5, v["n"]), v) for v in values)),
        write_geojson(folder / "notes.geojson", [((0, 0), values[0])]),
    ]


@pytest.fixture(scope="module")
def server(famine, module_lmdb, tmp_path_factory):
    files = write_layers(tmp_path_factory.mktemp("layers"))
    return module_lmdb.serve(*files, "--tile-cache", "0", "--block-cache", "0", env=famine.env)


def attempt(server, method, path, **options):
    """The reply, or None if the server refused or dropped it."""
    try:
        reply = server.request(method, path, **options)
    except requests.RequestException:
        assert server.process.poll() is None, server.log[-6000:]
        return None
    assert reply.ok or reply.status_code >= 500 or "limit" in reply.text, reply.text
    return reply if reply.ok else None


def steady(reply):
    return reply.headers["Content-Type"], re.sub(rb"\d{4}-\d\d-\d\dT[\d:.]+Z", b"", reply.content)


@pytest.mark.parametrize("path", READS, ids=range(len(READS)))
def test_a_read_is_right_or_refused(famine, server, path):
    expected = server.get(path)
    assert expected.ok, expected.text
    replies = list(famine.each(lambda: attempt(server, "GET", path)))
    assert None in replies and replies[-1]
    if not path.endswith(VARYING):
        assert {steady(reply) for reply in replies if reply} == {steady(expected)}


INSERT = """<Transaction service="WFS" version="1.1.0" xmlns:gml="http://www.opengis.net/gml">
  <Insert><notes><geom><gml:Point><gml:pos>1 2</gml:pos></gml:Point></geom><n>7</n></notes></Insert>
  <Update typeName="notes"><Property><Name>name</Name><Value>x</Value></Property>
    <Filter><FeatureId fid="notes.1"/></Filter></Update></Transaction>"""
FEATURE = json.dumps({"type": "Feature", "geometry": None, "properties": {"name": "new"}})


@pytest.mark.parametrize(
    ("path", "kind", "body"),
    [("/wfs", "text/xml", INSERT), ("/collections/notes/items", "application/geo+json", FEATURE)],
    ids=["wfs", "features"],
)
def test_a_write_that_is_acknowledged_is_stored_once(famine, server, module_lmdb, path, kind, body):
    def write():
        return attempt(server, "POST", path, data=body, headers=AUTH | {"Content-Type": kind})

    count = server.json("/collections/notes/stats")["count"]
    for reply in famine.each(write):
        before, count = count, server.json("/collections/notes/stats")["count"]
        assert count - before in ([1] if reply else [0, 1])  # the reply itself may be what failed
    module_lmdb.run("check", env=famine.env)


SAMPLE = 4
# Each command, with the store and the layer to look at afterwards.
COMMANDS = {
    "csv": ("import ../b.csv --index name --time seen", "store", "b"),
    "geojson": ("import ../plots.geojson --layer stops --append", "store", "stops"),
    "shapefile": ("import ../a.shp", "store", "a"),
    "xlsx": ("import ../a.xlsx", "store", "a"),
    "kml": ("import ../a.kml", "store", "a"),
    "gpkg": ("import ../a.gpkg --layer stops --replace", "store", "stops"),
    "export-csv": ("export stops out/a.csv --filter n>1", "store", "stops"),
    "export-shapefile": ("export plots out/a.shp", "store", "plots"),
    "export-gpkg": ("export stops out/a.gpkg", "store", "stops"),
    "join": ("join stops plots --output out/pairs.csv", "store", "stops"),
    "compact": ("compact stops", "store", "stops"),
    "copy": ("copy other", "other", "stops"),
    "check": ("check", "store", "stops"),
}
SITES = "Sites\n\nname;lat;lon;seen;size\nCafé;47,5;8,25;31.01.2024;1\nRio;-22,9;-43,2;1.2.2024;\n"


@pytest.fixture(scope="module")
def workplace(famine, tmp_path_factory):
    """Files to import, and a folder `start` with a store in which `stops` has two runs."""
    folder = tmp_path_factory.mktemp("workplace")
    plots, stops, notes = write_layers(folder)
    (folder / "b.csv").write_text(SITES, "cp1252")
    table = {1: ["name", "lat", "lon", "day"], 2: [('t="s"', 0), "1", "2", ('s="1"', 45356)]}
    write_workbook(folder / "a.xlsx", {"S": table}, False)
    for name, driver in (("a.shp", "ESRI Shapefile"), ("a.kml", "KML"), ("a.gpkg", "GPKG")):
        assert gdal.VectorTranslate(str(folder / name), str(plots), format=driver)
    for name in ("out", "tmp"):
        (folder / "start" / name).mkdir(parents=True)
    store = program.Store(folder / "start/store")
    store.run("import", plots, stops, env=famine.env)
    store.run("import", notes, "--layer", "stops", "--append", env=famine.env)
    return folder


def contents(path):
    if path.suffix in (".gpkg", ".dbf"):  # their bytes hold the date
        return read_by_gdal(path)
    return path.is_file() and path.read_bytes()


def steady_report(text):
    return re.sub(", and gave back .*", "", text)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_is_done_whole_or_refused(famine, workplace, name):
    line, store, layer = COMMANDS[name]
    here, start = workplace / name, workplace / "start"
    here.mkdir()

    def reset():
        for old in here.iterdir():
            shutil.rmtree(old)
        shutil.copytree(start, here, dirs_exist_ok=True)

    def state():
        assert not list((here / "tmp").iterdir())
        files = {path.name: contents(path) for path in (here / "out").iterdir()}
        stored = contents(here / store / "data.mdb")
        if stored not in known:
            code, features, _ = export()
            assert code in (0, 4) and check()[0] in (0, code)
            known[stored] = features
        return known[stored], files

    with ExitStack() as stack:
        env = famine.env | {"TMPDIR": here / "tmp"}
        command, export, check = (
            stack.enter_context(closing(Repeater([*words.split(), "--store", address], here, env)))
            for words, address in ((line, "store"), (f"export {layer} -", store), ("check", store))
        )
        known = {}
        reset()
        before = state()
        (code, report, errors), count = famine.during(command, 1 << 40)
        assert code == 0 and count > SAMPLE, errors
        after = state()

        turns = range(1, count + 1)
        if os.environ.get("MEANDER_TEST_STARVE") != "all":
            turns = random.Random(name).sample(turns, SAMPLE)
        refusals, faults = 0, []
        for nth in turns:
            reset()
            (code, output, errors), _ = famine.during(command, nth)
            refusals += code != 0
            if code == 0:
                sound = steady_report(output) == steady_report(report) and state() == after
            else:  # the report itself may be what failed
                sound = code == 1 and "memory" in errors and state() in (before, after)
            if not sound:
                faults.append(f"allocation {nth}: exit code {code}\n{output}{errors[:3000]}")
        assert refusals and not faults, "\n".join(faults)
