"""A client that reads slowly, or leaves, costs little memory and holds up nobody."""

import json
import math
import struct
import time
import zlib

import pytest
from osgeo import ogr, osr

from support.wire import ask, eventually, heap_megabytes, metrics, write_points

MILLION = "/collections/points/items?limit=1000000"
WFS = "/wfs?service=WFS&version=2.0.0&request=GetFeature&count=1000000&typeNames="

pytestmark = pytest.mark.unsanitized


def write_circles(path, count, vertices):
    angles = [2 * math.pi * i / vertices for i in [*range(vertices), 0]]
    ring = b"".join(
        struct.pack("<2d", round(math.cos(a), 7), round(math.sin(a), 7)) for a in angles
    )
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(4326)
    file = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource(str(path))
    layer = file.CreateLayer(path.stem, crs, ogr.wkbPolygon)
    feature = ogr.Feature(layer.GetLayerDefn())
    feature.SetGeometry(
        ogr.CreateGeometryFromWkb(struct.pack("<BIII", 1, 3, 1, len(angles)) + ring)
    )
    for _ in range(count):
        layer.CreateFeature(feature)
    return path


@pytest.fixture(scope="module")
def loaded(module_lmdb, tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    points = write_points(folder / "points.csv", 1_000_000)
    module_lmdb.run("import", points, write_circles(folder / "circles.shp", 120, 50_000))
    return module_lmdb


@pytest.mark.parametrize(
    "path, encoding, marker, count",
    [
        (MILLION, "identity", b'"Feature"', 1_000_000),
        (WFS + "points", "gzip", b"<wfs:member>", 1_000_000),
        (WFS + "circles", "identity", b"<wfs:member>", 120),
        ("/collections/circles/items?limit=1000", "gzip", b'"Feature"', 120),
    ],
)
def test_memory_stays_flat_and_others_are_served(loaded, path, encoding, marker, count):
    with loaded.serve() as server:
        server.json("/collections/points/items?limit=1")
        before = most = heap_megabytes(server)
        reply = ask(server, path, f"Accept-Encoding: {encoding}")
        unpack = zlib.decompressobj(31).decompress if encoding == "gzip" else bytes
        seen, size, tail = 0, 0, b""
        while piece := unpack(reply.read(1 << 20)):
            seen += (tail + piece).count(marker)
            size, tail = size + len(piece), piece[1 - len(marker) :]
            # The stream stands still until this other request has been answered.
            assert server.json("/collections/points/items?limit=1")["numberReturned"] == 1
            most = max(most, heap_megabytes(server))
    assert seen == count and size > 100e6
    assert most - before < 50


def test_many_stalled_readers_delay_nobody_and_their_work_stops_when_they_leave(loaded):
    with loaded.serve() as server:
        stalled = [ask(server, MILLION) for _ in range(32)]
        assert server.json("/collections/points/stats")["count"] == 1_000_000
        assert metrics(server)["meander_http_requests_in_flight"] >= 33

        for reply in stalled:
            reply.close()
        cut = 'meander_http_requests_total{route="items",code="499"}'
        eventually(lambda: metrics(server).get(cut) == 32)
        assert metrics(server)["meander_http_sent_bytes_total"] < 32 * 20e6


def test_waiting_for_the_client_is_not_query_time(loaded):
    with loaded.serve("--query-seconds", 2) as server:
        reply = ask(server, "/collections/points/items?limit=60000")
        time.sleep(2.2)
        assert len(json.loads(reply.read())["features"]) == 60_000
