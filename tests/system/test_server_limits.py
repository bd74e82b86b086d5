"""The limits: each refusal names its limit, and the server goes on."""

import json
import random
import resource
from contextlib import ExitStack, suppress
from http.client import IncompleteRead

import pytest
from osgeo import gdal
from PIL import Image

from support.wire import ask, connect, eventually, metrics, send, write_points

LONG = "/collections/points/items?limit=100000"


@pytest.fixture(scope="module")
def loaded(module_lmdb, tmp_path_factory):
    module_lmdb.run("import", write_points(tmp_path_factory.mktemp("data") / "points.csv", 100_000))
    return module_lmdb


@pytest.fixture(scope="module")
def tight(loaded):
    return loaded.serve("--url-bytes", 1000, "--body-size", "64KB", "--write-token", "secret")


def assert_busy(reply, limit):
    assert (reply.status, reply.headers["Retry-After"]) == (503, "2")
    assert f"limit {limit} " in json.loads(reply.read())["description"]


def test_url_bytes(tight):
    assert tight.get("/health?".ljust(1000, "a")).status_code == 200
    reply = tight.get("/health?".ljust(1001, "a"))
    assert reply.status_code == 414 and "url-bytes (1000)" in reply.text


def test_the_longest_url_by_default(loaded):
    with loaded.serve() as server:
        assert server.get("/health?".ljust(65536, "a")).status_code == 200
        assert server.get("/health?".ljust(65537, "a")).status_code == 414


@pytest.mark.parametrize("chunked", [False, True])
def test_body_size(tight, chunked):
    def post(size):
        body = b'{"type":"FeatureCollection","features":[]}'.ljust(size)
        headers = {"Content-Type": "application/geo+json", "Authorization": "Bearer secret"}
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
    with loaded.serve(*limits) as server, ExitStack() as held:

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
    with loaded.serve("--requests", 2) as server:
        stalled = [ask(server, LONG) for _ in range(2)]
        assert_busy(ask(server, "/collections"), "requests")
        assert server.get("/health").ok and metrics(server)
        for reply in stalled:
            reply.close()
        eventually(lambda: server.get("/collections").ok)


@pytest.mark.concurrent
def test_clients_that_neither_send_nor_read_are_dropped(loaded):
    with loaded.serve("--idle-seconds", 1) as server, ExitStack() as held:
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
    server = lmdb.serve(tmp_path / "points.tif", "--pixels", side * side)

    def ask_map(size):
        return ask(server, f"{WMS}&crs=CRS:84&bbox=0,0,1,1&width={size}&height={size}")

    # Noise does not compress, so these replies are too long for the sockets to take whole.
    stalled = [ask_map(side) for _ in range(4)]
    assert [reply.headers["Content-Type"] for reply in stalled] == ["image/png"] * 4
    refused = ask_map(side)
    assert refused.status == 503 and b"limit pixels" in refused.read()
    assert ask_map(256).status == 200
    stalled.pop().close()
    eventually(lambda: ask_map(side).status == 200)


def nested(opening, middle, closing):
    return opening * 100_000 + middle + closing * 100_000


def get_feature(xml):
    start = '<GetFeature service="WFS" version="2.0.0"><Query typeNames="points"><Filter>'
    return f"{start}{xml}</Filter></Query></GetFeature>"


def form(cql):
    return {"request": "GetFeature", "typeNames": "points", "cql_filter": cql}


WFS = "/wfs?service=WFS&version=2.0.0"
WMS = "/wms?service=WMS&version=1.3.0&request=GetMap&layers=points&styles=&format=image/png"
ENTITIES = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(9))
EXCESSES = {
    "xml-depth": (WFS, get_feature(nested("<Not>", "", "</Not>"))),
    "DTD": (WFS, f'<!DOCTYPE a [<!ENTITY e0 "x">{ENTITIES}]>' + get_feature("&e9;")),
    "json-depth": ("/collections/points/items", nested('{"extra":', "1", "}")),
    "filter-depth": (WFS, form(nested("NOT (", "n = 1", ")"))),
    "filter-vertices": (WFS, form(f"S_INTERSECTS(geom,LINESTRING({'0 0,' * 1_000_000}1 1))")),
    "pixels": (f"{WMS}&crs=CRS:84&bbox=0,0,1,1&width=16000&height=16000", None),
    "nearest-k": ("/collections/points/nearest?point=0,0&k=2000000000", None),
    "grid-cells": ("/collections/points/density?bbox=0,0,1,1&width=99999&height=99999", None),
    "join-memory": ("/collections/points/stats?group-by=name", None),
    "query-seconds": (
        "/collections/points/join?with=points&predicate=dwithin&distance=2e6&result=count",
        None,
    ),
}


@pytest.fixture(scope="module")
def capped(loaded):
    server = loaded.serve("--write-token", "secret", "--join-memory", 1, "--query-seconds", 1)
    resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (512 << 20, 512 << 20))
    return server


@pytest.mark.unsanitized
@pytest.mark.parametrize("limit", EXCESSES)
def test_an_excess_is_refused_by_name_under_a_cap_on_memory(capped, limit):
    path, body = EXCESSES[limit]
    headers = {"Authorization": "Bearer secret"}
    if isinstance(body, str):
        headers["Content-Type"] = "text/xml" if path == WFS else "application/geo+json"
    reply = capped.request("POST" if body else "GET", path, data=body, headers=headers)
    assert limit in reply.text
    assert capped.get("/health").ok
