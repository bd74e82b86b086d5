"""What every route shares: framing, compression, links, other sites' pages and monitoring."""

import gzip
import json
import re
from concurrent.futures import ThreadPoolExecutor
from http.client import IncompleteRead
from pathlib import Path

import pytest
import requests

from support.program import server_timing
from support.wire import ask, connect, eventually, metrics, send, write_points

COUNT = 20_000
SHORT = "/collections/points/items?limit=50"
LONG = f"/collections/points/items?limit={COUNT}"
ORIGIN = {"Origin": "https://app.example"}


@pytest.fixture(scope="module")
def points(tmp_path_factory):
    return write_points(tmp_path_factory.mktemp("data") / "points.csv", COUNT)


@pytest.fixture(scope="module")
def server(module_lmdb, points):
    return module_lmdb.serve(points, env={"MEANDER_WRITE_TOKEN": "secret"})


def features(body):
    return json.loads(body)["features"]


def test_health_on_each_store(store):
    assert store.serve().json("/health") == {"status": "ok"}


def test_short_replies_have_a_length_and_long_ones_come_in_chunks(server):
    short, long = ask(server, SHORT), ask(server, LONG)
    assert int(short.headers["Content-Length"]) == len(short.read())
    assert short.headers["Cache-Control"] == "no-cache"
    assert long.chunked
    assert sorted(each["properties"]["n"] for each in features(long.read())) == list(range(COUNT))


@pytest.mark.parametrize("path", [SHORT, LONG])
def test_gzip_holds_the_same_features(server, path):
    packed = ask(server, path, "Accept-Encoding: br, gzip;q=0.5")
    assert packed.headers["Content-Encoding"] == "gzip"
    assert "Accept-Encoding" in packed.headers["Vary"]
    plain, body = ask(server, path).read(), packed.read()
    assert features(gzip.decompress(body)) == features(plain)
    assert len(body) < len(plain) / 3


@pytest.mark.parametrize(
    "path, accepted", [(SHORT, "gzip;q=0"), (SHORT, "br"), ("/tiles/points/0/0/0.png", "gzip")]
)
def test_gzip_is_left_out_when_refused_or_useless(server, path, accepted):
    reply = ask(server, path, f"Accept-Encoding: {accepted}")
    assert (reply.status, reply.headers["Content-Encoding"]) == (200, None)


@pytest.mark.parametrize("path", [SHORT, LONG])
def test_head_sends_nothing_after_the_headers(server, path):
    with connect(server) as client:
        client.sendall(f"HEAD {path} HTTP/1.1\r\nConnection: close\r\n\r\n".encode())
        headers, rest = client.makefile("rb").read().split(b"\r\n\r\n", 1)
    assert headers.startswith(b"HTTP/1.1 200") and b"application/geo+json" in headers
    assert rest == b""


def test_a_connection_outlives_errors_and_long_replies(server):
    with connect(server) as client:
        for path, code in [("/nothing", 404), (LONG, 200), ("/health?a=%00", 400), (SHORT, 200)]:
            reply = send(client, path)
            assert reply.status == code and json.loads(reply.read())


@pytest.mark.parametrize(
    "target, code",
    [
        ("/collections/points/", 200),
        ("/c%6Fllections/p%6fints", 200),
        ("http://127.0.0.1/health", 200),
        ("/health?&&=&%&%zz=%4", 200),
        ("/collections/points%2Fitems", 404),
        ("/viewer/..%2F..%2Fetc%2Fpasswd", 404),
        ("/collections/%ff%0d%0a", 404),
        ("/collections/points%00", 400),
        ("/health?" + "a&" * 1001, 400),
    ],
)
def test_odd_urls(server, target, code):
    reply = ask(server, target)
    assert reply.status == code
    assert json.loads(reply.read())


@pytest.mark.parametrize("method", ["DELETE", "BREW"])
def test_a_wrong_method_is_told_the_right_ones(server, method):
    reply = server.request(method, "/health")
    assert (reply.status_code, reply.headers["Allow"]) == (405, "GET, HEAD, OPTIONS")


def test_a_form_counts_as_parameters(server):
    form = {"request": "GetFeature", "typeNames": "points", "resultType": "hits"}
    reply = server.post("/wfs?service=WFS&version=2.0.0", form)
    assert f'numberMatched="{COUNT}"' in reply.text


def test_server_timing_tells_the_work(server):
    assert server_timing(server.get("/health"))["blocks-read"] == 0
    assert server_timing(server.get(SHORT))["blocks-read"] > 0


def test_links_follow_the_host_header_if_it_is_a_host(server):
    links = json.loads(ask(server, "/", "Host: maps.example:81").read())["links"]
    assert all(link["href"].startswith("http://maps.example:81/") for link in links)
    assert ask(server, "/", 'Host: a"><script>').status == 400


@pytest.mark.parametrize("prefix", ["", "/geo"])
def test_links_use_the_public_url_whether_or_not_the_proxy_strips_it(module_lmdb, server, prefix):
    public = "https://maps.example/geo/"
    with module_lmdb.serve("--public-url", public) as proxied:
        texts = [
            proxied.get(prefix + path).text
            for path in [
                "/tiles/points.json?filter=n%3E5",
                SHORT,
                "/wfs?service=WFS&request=GetCapabilities",
                "/wms?service=WMS&request=GetCapabilities",
                "/wmts?service=WMTS&request=GetCapabilities",
            ]
        ]
    assert all(public in text and "127.0.0.1" not in text for text in texts)
    assert json.loads(texts[0])["tiles"][0].startswith(public + "tiles/points/{z}/{x}/{y}.")


def test_another_sites_page_may_post_and_read_the_headers(server):
    path = "/collections/points/items"
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization, content-type",
    }
    permission = server.request("OPTIONS", path, headers=ORIGIN | asking)
    assert permission.status_code == 204
    assert permission.headers["Access-Control-Allow-Origin"] == "*"
    assert "POST" in permission.headers["Access-Control-Allow-Methods"]
    assert permission.headers["Access-Control-Allow-Headers"] == "authorization, content-type"

    token = {"Authorization": "Bearer secret"}
    assert "POST" in server.request("OPTIONS", path, headers=token).headers["Allow"]
    feature = {"type": "Feature", "geometry": None, "properties": {}}
    made = server.post(path, json=feature, headers=ORIGIN | token)
    exposed = set(made.headers["Access-Control-Expose-Headers"].split(", "))
    assert {"Location", "Content-Crs", "Link", "ETag"} <= exposed
    assert server.request("DELETE", made.headers["Location"], headers=token).ok


def test_only_the_listed_origins_get_permission(lmdb):
    server = lmdb.serve("--cors-origins", "https://other.example, https://app.example")
    for origin, allowed in [("https://app.example",) * 2, ("https://app.example.net", None)]:
        reply = server.get("/health", headers={"Origin": origin})
        assert reply.headers.get("Access-Control-Allow-Origin") == allowed


@pytest.mark.concurrent
def test_metrics_count_every_request(module_lmdb, server):
    with module_lmdb.serve() as counted, ThreadPoolExecutor(8) as pool:
        paths = [SHORT, "/nothing"] * 40
        replies = list(pool.map(lambda path: requests.get(counted.url + path), paths))
        assert [reply.status_code for reply in replies] == [200, 404] * 40
        eventually(lambda: metrics(counted)["meander_http_requests_in_flight"] == 1)
        samples = metrics(counted)
        text = counted.get("/metrics").text

    assert samples['meander_http_requests_total{route="items",code="200"}'] == 40
    assert samples['meander_http_requests_total{route="none",code="404"}'] == 40
    assert samples['meander_http_request_duration_seconds_bucket{route="items",le="+Inf"}'] == 40
    assert samples['meander_layer_features{layer="points"}'] == COUNT
    assert samples["meander_blocks_read_total"] >= 40
    typed = re.findall(r"^# TYPE (\w+) (?:counter|gauge|histogram)$", text, re.MULTILINE)
    assert len(set(typed)) == len(typed)
    assert all(name.startswith(tuple(typed)) for name in samples)


def test_damage_is_a_status_early_on_and_a_broken_connection_later(lmdb, tmp_path):
    count = 200_000  # more than a scan reads ahead
    with lmdb.serve(write_points(tmp_path / "points.csv", count)) as server:
        (last,) = server.json(f"/collections/points/items?offset={count - 1}")["features"]
    name = last["properties"]["name"].encode()
    file = Path(lmdb.address) / "data.mdb"
    file.write_bytes(file.read_bytes().replace(name, name.upper()))

    server = lmdb.serve()
    early = server.get(f"/collections/points/items/{last['id']}")
    assert (early.status_code, early.json()["code"]) == (500, "corrupt")
    for version in ["1.1", "1.0"]:
        late = ask(server, f"/collections/points/items?limit={count}", version=version)
        assert late.status == 200
        with pytest.raises((ConnectionResetError, IncompleteRead)):
            late.read()
    server.wait_for("error: GET /collections/points/items: ")
