"""What becomes of reads and writes when the way to a real HBase fails."""

import base64
import itertools
import json
import random
import subprocess
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
import requests

from support.gateway_proxy import GatewayProxy, Reply, first_row
from support.program import PATIENCE, Store, server_timing, write_geojson

pytestmark = pytest.mark.hbase

POINTS = 6000
TOKEN = "a-token-for-this-test"
WRITABLE = {"MEANDER_WRITE_TOKEN": TOKEN}
EVERYTHING = "/collections/points/items?limit=1000000"


@pytest.fixture(scope="module")
def table(new_store, tmp_path_factory):
    """A table with a layer of many blocks to read, and one to write to."""
    folder, chance = tmp_path_factory.mktemp("gateway"), random.Random(8)
    points = [
        ((chance.random(), chance.random()), {"n": n, "text": chance.randbytes(100).hex()})
        for n in range(POINTS)
    ]
    store = new_store("hbase")
    notes = write_geojson(folder / "notes.geojson", [((0, 0), {"text": "first"})])
    store.run("import", write_geojson(folder / "points.geojson", points), notes)
    return store


@pytest.fixture
def keep():
    """Closes what it is given when the test ends, newest first."""
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture
def proxy(table, keep):
    return keep(GatewayProxy(table.address))


@pytest.fixture
def serve(keep):
    def start(address, *arguments):
        return keep(Store(address)).serve("--block-cache", "0", *arguments, env=WRITABLE)

    return start


def expect_all_points(server):
    numbers = [feature["properties"]["n"] for feature in server.json(EVERYTHING)["features"]]
    assert sorted(numbers) == list(range(POINTS))


def add_note(server, text):
    point = {"type": "Point", "coordinates": [1, 2]}
    feature = {"type": "Feature", "geometry": point, "properties": {"text": text}}
    headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/geo+json"}
    return server.post("/collections/notes/items", json.dumps(feature), headers=headers)


def count_notes(table, texts):
    with table.serve() as server:
        features = server.json("/collections/notes/items?limit=100000")["features"]
    stored = [feature["properties"]["text"] for feature in features]
    return [stored.count(text) for text in texts]


def wait_for_status(server, path, code):
    deadline = time.monotonic() + PATIENCE
    while (reply := server.get(path)).status_code != code:
        assert time.monotonic() < deadline, reply.text
        time.sleep(0.05)
    return reply


def both(first, second):
    return f"hbase://{first.host},{second.host}/{first.table}"


def test_a_command_names_the_gateway_that_is_down(proxy):
    proxy.close()
    done = Store(proxy.address).run("layers", "--hbase-deadline", "1", check=False)
    assert done.returncode == 6
    assert "HBase is unavailable" in done.stderr
    assert proxy.host in done.stderr


def test_a_missing_table_is_not_created_by_reading(table):
    missing = Store(f"{table.address}_missing")
    for _ in range(2):
        done = missing.run("info", "points", check=False)
        assert done.returncode == 4
        assert "has no table" in done.stderr


def test_processes_that_create_one_table_at_once_all_succeed(new_store, tmp_path):
    store, names = new_store("hbase"), ["a", "b", "c"]
    files = [write_geojson(tmp_path / f"{name}.geojson", [((1, 2), {})]) for name in names]
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda file: store.run("import", file), files))
    with store.serve() as server:
        assert [layer["id"] for layer in server.json("/collections")["collections"]] == names


def test_service_stops_with_503_and_returns_by_itself(proxy, serve):
    server = serve(proxy.address)
    expect_all_points(server)
    proxy.close()
    for path in EVERYTHING, "/wfs?service=WFS&version=2.0.0&request=GetFeature&typeNames=points":
        reply = server.get(path)
        assert reply.status_code == 503, reply.text
        assert int(reply.headers["Retry-After"]) > 0
    assert add_note(server, "while away").status_code == 503
    assert "unavailable" in wait_for_status(server, "/health", 503).text

    proxy.mend()
    wait_for_status(server, "/health", 200)
    expect_all_points(server)
    assert add_note(server, "back").status_code == 201


def test_a_silent_gateway_meets_the_deadline(proxy):
    proxy.behave = lambda request: request.hang()
    done = Store(proxy.address).run("layers", "--hbase-deadline", "1", check=False)
    assert done.returncode == 6
    assert "timed out" in done.stderr


def test_retries_are_bounded(proxy):
    proxy.behave = lambda _: Reply(503, b"Unavailable\r\nx.y.RegionTooBusyException: at ...")
    done = Store(proxy.address).run("layers", check=False)
    assert done.returncode == 6
    assert "RegionTooBusyException" in done.stderr
    assert len(proxy.requests) == 6


@pytest.mark.parametrize("fault", ["dead", "dropping", "failing"])
def test_one_gateway_of_two_is_enough(table, proxy, keep, serve, fault):
    other = keep(GatewayProxy(table.address))
    server = serve(both(proxy, other))
    expect_all_points(server)
    assert proxy.requests and other.requests
    if fault == "dead":
        proxy.close()
    proxy.behave = lambda _: Reply(503) if fault == "failing" else None
    for _ in range(3):
        expect_all_points(server)
    assert add_note(server, fault).status_code == 201


def test_a_first_window_asks_only_for_its_blocks(table, serve):
    reply = serve(table.address).get("/collections/points/items?bbox=0.5,0.5,0.55,0.55&limit=99")
    assert reply.json()["features"]
    assert server_timing(reply)["store-reads"] == 1


def test_connections_are_kept_alive(proxy, serve):
    server = serve(proxy.address)
    for _ in range(20):
        server.json("/collections/points/items?bbox=0.5,0.5,0.51,0.51")
    assert len(proxy.requests) > 20
    assert len(proxy.connections) < 8


CUTS = {
    "broken off": lambda body: Reply(200, body[: len(body) // 2], promised=len(body)),
    "inside a row": lambda body: Reply(200, body[: len(body) * 5 // 7]),
    "between rows": lambda body: Reply(200, first_row(body)),
    "to nothing": lambda _: Reply(200),
}


@pytest.mark.parametrize("cut", CUTS)
def test_replies_cut_short_are_asked_for_again(proxy, serve, cut):
    seen = set()

    def cut_the_first_time(request):
        reply = request.forward()
        if not request.is_read or reply.code != 200 or request.path in seen:
            return reply
        seen.add(request.path)
        return CUTS[cut](reply.body)

    proxy.behave = cut_the_first_time
    expect_all_points(serve(proxy.address))
    assert any(path.count("row=") > 1 for path in seen)


def test_an_answer_that_loses_hbase_half_way_does_not_look_complete(proxy, serve):
    server = serve(proxy.address)
    proxy.requests.clear()
    expect_all_points(server)
    last = max((path for _, path in proxy.requests[-3:]), key=len).split("row=")[-1]
    proxy.behave = lambda request: Reply(503) if last in request.path else request.forward()
    try:
        assert server.get(EVERYTHING).status_code == 503
    except requests.exceptions.ChunkedEncodingError:
        assert "HBase is unavailable" in server.log


@pytest.mark.parametrize("fault", ["reply lost", "request lost", "false conflict", "overtaken"])
def test_a_swap_in_doubt_is_settled_by_reading(table, proxy, serve, fault):
    server, rival = serve(proxy.address), serve(table.address)
    texts, swaps = [uuid.uuid4().hex], itertools.count()

    def spoil_the_first_swap(request):
        if not request.is_swap or next(swaps):
            return request.forward()
        if fault != "request lost":
            assert request.forward().code == 200
        if fault == "overtaken":
            texts.append(uuid.uuid4().hex)
            add_note(rival, texts[-1])
        return Reply(304) if fault == "false conflict" else None

    proxy.behave = spoil_the_first_swap
    reply = add_note(server, texts[0])
    assert reply.status_code == 201, reply.text
    assert next(swaps) > 0
    assert count_notes(table, texts) == [1] * len(texts)


@pytest.mark.concurrent
def test_two_servers_on_one_table_lose_no_update(table, serve):
    servers = [serve(table.address), serve(table.address)]
    texts = [uuid.uuid4().hex for _ in range(60)]
    with ThreadPoolExecutor(4) as pool:
        replies = list(pool.map(add_note, itertools.cycle(servers), texts))
    assert [reply.status_code for reply in replies] == [201] * len(texts)
    assert len({reply.headers["Location"].split("/")[-1] for reply in replies}) == len(texts)
    assert count_notes(table, texts) == [1] * len(texts)
    table.run("check")


def test_a_read_only_gateway_serves_reads(table, proxy, keep, serve):
    proxy.behave = lambda request: request.forward() if request.command == "GET" else Reply(403)
    server = serve(proxy.address)
    refused = add_note(server, "refused")
    assert refused.status_code == 403
    assert "read-only" in refused.text
    expect_all_points(server)

    mixed = serve(both(proxy, keep(GatewayProxy(table.address))))
    assert [add_note(mixed, "passed on").status_code for _ in range(2)] == [201, 201]


def test_a_lost_reply_is_not_hidden_by_a_read_only_gateway(table, proxy, keep, serve):
    read_only, text, lost = keep(GatewayProxy(table.address)), uuid.uuid4().hex, []

    def lose_the_first_swaps_reply(request):
        reply = request.forward()
        if not request.is_swap or lost:
            return reply
        lost.append(reply.code)
        return None

    proxy.behave = lose_the_first_swaps_reply
    read_only.behave = lambda request: Reply(403) if request.is_swap else request.forward()
    assert add_note(serve(both(proxy, read_only)), text).status_code == 201
    assert lost == [200]
    assert count_notes(table, [text]) == [1]


def test_tls_and_basic(table, keep, tmp_path):
    key = tmp_path / "gateway.pem"
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", key]
    subprocess.run([*request.split(), *names], check=True, capture_output=True)
    proxy = keep(GatewayProxy(table.address, key))
    wanted = "Basic " + base64.b64encode(b"maps:open: sesame").decode()
    proxy.behave = lambda r: r.forward() if r.headers["Authorization"] == wanted else Reply(401)

    def layers(address, password, *flags):
        secret = {"MEANDER_HBASE_USER": "maps", "MEANDER_HBASE_PASSWORD": password}
        return Store(address).run("layers", *flags, env=secret, check=False)

    trust = ["--hbase-ca-file", key]
    assert "hbase-ca-file" in layers(proxy.address, "open: sesame").stderr
    misnamed = proxy.address.replace("127.0.0.1", "localhost")
    assert "localhost" in layers(misnamed, "open: sesame", *trust).stderr
    assert not proxy.requests
    refused = layers(proxy.address, "mistaken", *trust).stderr
    assert "hbase-password" in refused
    assert "mistaken" not in refused
    assert "points" in layers(proxy.address, "open: sesame", *trust).stdout


def test_neither_redirects_nor_the_environment_lead_elsewhere(table, proxy, keep):
    elsewhere = keep(GatewayProxy(table.address))
    url = f"http://{elsewhere.host}"
    variables = {"http_proxy": url, "ALL_PROXY": url, "no_proxy": "", "NO_PROXY": ""}
    assert "points" in Store(proxy.address).run("layers", env=variables).stdout

    proxy.behave = lambda request: Reply(307, headers=(("Location", url + request.path),))
    assert "HTTP 307" in Store(proxy.address).run("layers", check=False).stderr
    assert not elsewhere.requests
