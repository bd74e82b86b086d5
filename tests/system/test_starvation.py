"""Fails each of the program's own allocations in turn. The answer is then right, or an error."""

import itertools
import json
import mmap
import re
import struct

import pytest
import requests

from support import program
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


class Famine:
    """The counter that the program reads, and the variables that tell it where."""

    def __init__(self, path):
        path.write_bytes(bytes(8))
        with path.open("r+b") as file:
            self._memory = mmap.mmap(file.fileno(), 8)
        self.env = {"STARVE_FILE": path, "MEANDER_WRITE_TOKEN": "secret"}

    def each(self, action):
        """What the action returns when its first allocation fails, its second, and so on."""
        for nth in itertools.count(1):
            self._memory[:] = struct.pack("q", nth)
            result = action()
            (left,) = struct.unpack("q", self._memory[:])
            self._memory[:] = bytes(8)
            yield result
            if left > 0:
                assert nth > 1
                return


@pytest.fixture(scope="module")
def famine(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(program, "BINARY", program.BINARY.with_name("meander-starved"))
        yield Famine(tmp_path_factory.mktemp("famine") / "countdown")


@pytest.fixture(scope="module")
def server(famine, module_lmdb, tmp_path_factory):
    def square(i):
        ring = [[i, i], [i + 1, i], [i + 1, i + 1], [i, i + 1], [i, i]]
        return {"type": "Polygon", "coordinates": [ring]}

    folder = tmp_path_factory.mktemp("layers")
    values = [{"n": i, "name": f"s{i % 3}"} for i in range(5)]
    files = [
        write_geojson(folder / "plots.geojson", ((square(v["n"]), v) for v in values)),
        write_geojson(folder / "stops.geojson", (((v["n"] + 0.5, v["n"]), v) for v in values)),
        write_geojson(folder / "notes.geojson", [((0, 0), values[0])]),
    ]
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
