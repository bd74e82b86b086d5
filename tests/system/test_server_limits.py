"""The limits, under caps on memory and time: each refusal names its own, and the server goes on."""

import json
import random
import re
import resource
from contextlib import ExitStack, suppress
from http.client import IncompleteRead
from pathlib import Path
from urllib.parse import quote

import pytest
from osgeo import gdal
from PIL import Image

from support.program import ROOT, write_geojson
from support.wire import ask, connect, eventually, metrics, send, write_points

LONG = "/collections/points/items?limit=100000"
SECRET = {"Authorization": "Bearer secret"}


def serve(store, *arguments):
    """A server that fails past 512 MB, and is killed after a minute on the processor."""
    server = store.serve("--write-token", "secret", *arguments)
    pid = server.process.pid
    if not re.search(r"lib[at]san", Path(f"/proc/{pid}/maps").read_text()):  # they map terabytes
        resource.prlimit(pid, resource.RLIMIT_DATA, (512 << 20, 512 << 20))
        resource.prlimit(pid, resource.RLIMIT_CPU, (60, 60))
    return server


@pytest.fixture(scope="module")
def loaded(module_lmdb, tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    module_lmdb.run("import", write_points(folder / "points.csv", 100_000))
    fixes = write_geojson(folder / "fixes.geojson", [((0.5, 0.5), {"at": "2024-03-01T12:00:00Z"})])
    module_lmdb.run("import", fixes, "--time", "at")
    return module_lmdb


@pytest.fixture(scope="module")
def tight(loaded):
    return serve(loaded, "--url-bytes", 1000, "--body-size", "64KB")


def assert_busy(reply, limit):
    assert (reply.status, reply.headers["Retry-After"]) == (503, "2")
    assert f"limit {limit} " in json.loads(reply.read())["description"]


def test_url_bytes(tight):
    assert tight.get("/health?".ljust(1000, "a")).status_code == 200
    reply = tight.get("/health?".ljust(1001, "a"))
    assert reply.status_code == 414 and "url-bytes (1000)" in reply.text


def test_the_longest_url_by_default(loaded):
    with serve(loaded) as server:
        assert server.get("/health?".ljust(65536, "a")).status_code == 200
        assert server.get("/health?".ljust(65537, "a")).status_code == 414


@pytest.mark.parametrize("chunked", [False, True])
def test_body_size(tight, chunked):
    def post(size):
        body = b'{"type":"FeatureCollection","features":[]}'.ljust(size)
        headers = {"Content-Type": "application/geo+json"} | SECRET
        data = iter([body]) if chunked else body
        return tight.post("/collections/points/items", data, headers=headers)

    assert post(65536).status_code != 413
    for size in [65537, 3_000_000]:
        reply = post(size)
        assert reply.status_code == 413 and "body-size" in reply.text


@pytest.mark.parametrize(
    "headers", [["Content-Length: 99999999999"], ["Content-Length: 70000", "Expect: 100-continue"]]
)
def test_a_body_announced_as_too_large_is_refused_unread_in_the_routes_format(tight, headers):
    reply = ask(tight, "/wfs", *headers, method="POST")
    assert reply.status == 413
    assert b"ExceptionReport" in reply.read()


@pytest.mark.concurrent
def test_connections_in_all_and_from_one_address(loaded):
    limits = ["--connections", 3, "--client-connections", 2]
    with serve(loaded, *limits) as server, ExitStack() as held:

        def health(source):
            return send(held.enter_context(connect(server, source)), "/health")

        assert [health("127.0.0.1").status for _ in range(2)] == [200, 200]
        assert_busy(health("127.0.0.1"), "client-connections")
        assert health("127.0.0.2").status == 200
        assert_busy(health("127.0.0.3"), "connections")
        held.close()
        eventually(lambda: ask(server, "/health").status == 200)


@pytest.mark.concurrent
def test_overload_is_refused_while_monitoring_answers(loaded):
    with serve(loaded, "--requests", 2) as server:
        stalled = [ask(server, LONG) for _ in range(2)]
        assert_busy(ask(server, "/collections"), "requests")
        assert server.get("/health").ok and metrics(server)
        for reply in stalled:
            reply.close()
        eventually(lambda: server.get("/collections").ok)


@pytest.mark.concurrent
def test_clients_that_neither_send_nor_read_are_dropped(loaded):
    with serve(loaded, "--idle-seconds", 1) as server, ExitStack() as held:
        reader = ask(server, LONG)
        clients = [held.enter_context(connect(server)) for _ in range(3)]
        clients[1].sendall(b"GET /health HTTP/1.1\r\nAccept: ")
        clients[2].sendall(b"POST /wfs HTTP/1.1\r\nContent-Length: 10\r\n\r\n<")
        for client in clients:
            with suppress(ConnectionResetError):
                assert client.recv(1) == b""
        eventually(lambda: b'"items",code="499"' in ask(server, "/metrics").read())
        with pytest.raises((ConnectionResetError, IncompleteRead)):
            reader.read()


@pytest.mark.unsanitized
def test_large_maps_under_way_share_a_budget(lmdb, tmp_path):
    dice, side = random.Random(1), 1500
    noise = Image.frombytes("RGB", (side, side), dice.randbytes(3 * side * side))
    noise.save(tmp_path / "noise.png", compress_level=0)
    placing = ["-a_srs", "EPSG:4326", "-a_ullr", "0", "1", "1", "0"]
    gdal.Translate(str(tmp_path / "points.tif"), str(tmp_path / "noise.png"), options=placing)
    fixes = write_geojson(tmp_path / "fixes.geojson", [((0, 0), {})])
    server = serve(lmdb, tmp_path / "points.tif", fixes, "--pixels", side * side)

    def ask_map(size, more=""):
        return ask(server, f"{WMS}&width={size}&height={size}{more}")

    # Noise does not compress, so these replies are too long for the sockets to take whole.
    stalled = [ask_map(side) for _ in range(4)]
    assert [reply.headers["Content-Type"] for reply in stalled] == ["image/png"] * 4
    legend = "/wms?request=GetLegendGraphic&layer=fixes&rule=r&width=1480&height=1480&sld_body="
    for refused in [
        ask_map(side),
        ask_map(side, "&exceptions=INIMAGE"),
        ask(server, legend + quote(STYLE)),
    ]:
        assert refused.status == 503 and b"limit pixels" in refused.read()
    assert ask_map(256).status == 200
    stalled.pop().close()
    eventually(lambda: ask_map(side).status == 200)


def nested(opening, middle, closing, depth=100_000):
    return opening * depth + middle + closing * depth


def get_feature(xml):
    start = '<GetFeature service="WFS" version="2.0.0"><Query typeNames="points"><Filter>'
    return f"{start}{xml}</Filter></Query></GetFeature>"


def form(cql, types="points"):
    return {"request": "GetFeature", "typeNames": types, "cql_filter": cql, "count": 1}


def line(vertices):
    return f"S_INTERSECTS(geom,LINESTRING({'0 0,' * (vertices - 1)}1 1))"


def attempt(server, path, body):
    headers = dict(SECRET)
    if isinstance(body, str):
        headers["Content-Type"] = "text/xml" if path == WFS else "application/geo+json"
    return server.request("POST" if body else "GET", path, data=body, headers=headers)


WFS = "/wfs?service=WFS&version=2.0.0"
WMS = "/wms?version=1.3.0&request=GetMap&layers=points&format=image/png&crs=CRS:84&bbox=0,0,1,1"
POINTS = "/collections/points"
STYLE = (
    "<StyledLayerDescriptor><NamedLayer><Name>fixes</Name><UserStyle><FeatureTypeStyle><Rule>"
    "<Name>r</Name><PointSymbolizer><Graphic/></PointSymbolizer></Rule></FeatureTypeStyle>"
    "</UserStyle></NamedLayer></StyledLayerDescriptor>"
)
ENTITIES = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
EXCESSES = [
    ("limit xml-depth", WFS, get_feature(nested("<Not>", "", "</Not>"))),
    ("DTD", WFS, f'<!DOCTYPE a [<!ENTITY e0 "x">{ENTITIES}]>' + get_feature("&e9;")),
    ("limit json-depth", f"{POINTS}/items", nested('{"extra":', "1", "}")),
    ("limit json-depth", "/collections", nested('{"extra":', "1", "}")),
    ("limit filter-depth", WFS, form(nested("NOT (", "n = 1", ")"))),
    ("limit filter-vertices", WFS, form(line(1_000_001))),
    ("limit pixels", f"{WMS}&width=16000&height=16000", None),
    ("limit nearest-k", f"{POINTS}/nearest?point=0,0&k=2000000000", None),
    ("limit grid-cells", f"{POINTS}/density?bbox=0,0,1,1&width=99999&height=99999", None),
    ("limit join-memory", f"{POINTS}/stats?group-by=name", None),
    ("limit request-memory", WFS, get_feature("<a/>" * 5_000_000)),
    ("limit request-memory", "/collections", f"[{'{},' * 5_000_000}1]"),
]


@pytest.fixture(scope="module")
def capped(loaded):
    return serve(loaded, "--join-memory", 1, "--sort-memory", "64KB", "--request-memory", 128)


@pytest.mark.unsanitized
@pytest.mark.parametrize("told, path, body", EXCESSES, ids=[told for told, _, _ in EXCESSES])
def test_an_excess_is_refused_by_name(capped, told, path, body):
    reply = attempt(capped, path, body)
    assert reply.status_code == 400 and told in reply.text
    assert capped.get("/health").ok


@pytest.mark.unsanitized
def test_query_seconds(loaded):
    with serve(loaded, "--query-seconds", 1) as server:
        reply = server.get(f"{POINTS}/join?with=points&distance=2e6&result=count")
        assert reply.status_code == 400 and "limit query-seconds" in reply.text
        assert server.get("/health").ok


def test_a_filter_that_is_repeated_for_each_type_is_bounded(capped):
    assert attempt(capped, WFS, form(line(20_000), "fixes,fixes")).ok
    reply = attempt(capped, WFS, form(line(20_000), ",".join(["fixes"] * 1000)))
    assert reply.status_code == 400 and "limit request-memory" in reply.text


def test_the_filters_of_one_request_share_its_memory(capped):
    def ask(count):
        group = f"(<Filter><ResourceId rid='fixes.1'>{'<a/>' * 100_000}</ResourceId></Filter>)"
        types = {"typeNames": "(fixes)" * count, "filter": group * count}
        return capped.post(WFS, {"service": "WFS", "request": "GetFeature"} | types)

    assert ask(2).ok
    assert "limit request-memory" in ask(20).text


def test_a_long_list_of_times_takes_little_memory(capped):
    times = ",".join(map(str, range(1000, 9999)))
    reply = capped.get(f"{WMS}&width=8&height=8&time={times}".replace("points", "fixes"))
    assert reply.headers["Content-Type"] == "image/png"


def test_a_sort_past_its_memory_goes_on_and_repeats_do_not_lengthen_its_keys(capped):
    order = {"sortBy": ",".join(["name D", *["name"] * 8000]), "startIndex": 50_000, "count": 2}
    reply = capped.post(WFS, form("INCLUDE") | order | {"outputFormat": "json"})
    names = sorted((f"point {n}." for n in range(100_000)), reverse=True)
    assert [each["properties"]["name"] for each in reply.json()["features"]] == names[50_000:50_002]


def test_a_join_keeps_within_its_memory(capped):
    join = {"with": "points", "predicate": "equals", "result": "count"}
    assert capped.json(f"{POINTS}/join", join) == {"count": 100_000}


def is_null(depth):
    """A GetFeature whose elements nest this deep."""
    test = "<PropertyIsNull><ValueReference>n</ValueReference></PropertyIsNull>"
    xml = get_feature(nested("<Not>", test, "</Not>", depth - 5))
    return xml.replace("<GetFeature ", '<GetFeature count="1" ')


# For each limit, a request of any size.
SIZED = {
    "xml-depth": lambda n: (WFS, is_null(n)),
    "json-depth": lambda n: (
        f"{POINTS}/items",
        f'{{"type":"FeatureCollection","features":[],"extra":{nested("[", "", "]", n - 1)}}}',
    ),
    "filter-depth": lambda n: (WFS, form(nested("NOT ", "n = 1", "", n - 2))),
    "filter-vertices": lambda n: (WFS, form(line(n))),
    "pixels": lambda n: (f"{WMS}&width={n}&height=1", None),
    "nearest-k": lambda n: (f"{POINTS}/nearest?point=0,0&k={n}", None),
    "grid-cells": lambda n: (f"{POINTS}/density?width={n}&height=1", None),
}


@pytest.fixture(scope="module")
def lowered(loaded):
    return serve(loaded, *(f"--{limit}=20" for limit in SIZED))


@pytest.mark.parametrize("limit", SIZED)
def test_a_limit_follows_its_setting(lowered, limit):
    within, past = (attempt(lowered, *SIZED[limit](size)) for size in [20, 21])
    assert within.status_code == 200, within.text
    assert past.status_code == 400 and f"limit {limit} (20" in past.text


def test_the_manual_has_the_defaults_of_the_annotated_file():
    section = (ROOT / "config/meander.ini").read_text().split("[limits]")[1].split("\n\n")[0]
    stated = re.findall(r"^\| `([\w-]+)` \| (\w+) ", (ROOT / "docs/limits.md").read_text(), re.M)
    assert dict(stated) == dict(re.findall(r"^#([\w-]+) = (\w+)", section, re.M))
