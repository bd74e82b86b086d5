"""Meander on three region servers and two gateways: balance, and members that fail."""

import base64
import itertools
import json
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import requests
from runtime import HERE, fetch, free_ports
from sites import GATEWAY

from support.program import Store, write_geojson

TOKEN = "a-token-for-this-test"
WRITABLE = {"MEANDER_WRITE_TOKEN": TOKEN}
LAYERS = {
    "buildings": ["buildings.shp"],
    "roads": ["roads.shp"],
    "taxi": ["taxi.csv", "--time", "time"],
}


def load(store, bench_data):
    for file, *options in LAYERS.values():
        store.run("import", bench_data / file, *options, timeout=900)


def bytes_by_server(store):
    total = Counter()
    for layer in LAYERS:
        for server in store.json("info", layer)["servers"]:
            total[server["server"]] += server["bytes"]
    return total


def counts_by_server(cluster, table, measure):
    """HBase's own figures, summed over a table's regions."""
    return Counter(
        {
            node["name"]: sum(
                region[measure]
                for region in node["Region"]
                if base64.b64decode(region["name"]).startswith(f"{table},".encode())
            )
            for node in cluster.region_servers()
        }
    )


def region_count(cluster, table):
    reply = fetch(cluster.gateway_ports[0], f"/{table}/regions")
    return len(json.loads(reply)["Region"]) if reply else 0


def city_windows(bench_data, count):
    x, y, radius = map(float, (bench_data / "towns.txt").read_text().split()[:3])
    chance = random.Random(3)
    corners = [(chance.gauss(x, radius), chance.gauss(y, radius)) for _ in range(count)]
    path = "/collections/buildings/items?limit=1000000&bbox="
    return [f"{path}{x:.5f},{y:.5f},{x + 0.02:.5f},{y + 0.02:.5f}" for x, y in corners]


@pytest.fixture(scope="module")
def spread(cluster, bench_data):
    """The benchmark's layers in a pre-split table."""
    cluster.presplit("spread")
    with closing(Store(f"{cluster.address}/spread")) as store:
        load(store, bench_data)
        yield store


def test_a_pre_split_table_is_even(spread):
    sizes = sorted(bytes_by_server(spread).values())
    print("bytes on each region server:", sizes)
    assert len(sizes) == 3
    assert sizes[-1] <= 1.3 * sizes[0]


def test_reads_of_one_city_reach_every_server(cluster, spread, bench_data):
    def reads():
        return counts_by_server(cluster, "spread", "readRequestsCount")

    with spread.serve("--block-cache", "0") as server:
        time.sleep(7)  # the servers report every three seconds
        before = reads()
        for window in city_windows(bench_data, 300):
            server.json(window)
        time.sleep(7)
    made = sorted((reads() - before).values())
    print("reads on each region server:", made)
    assert len(made) == 3
    assert made[0] >= sum(made) / 8


def test_a_table_of_our_own_spreads(cluster, bench_data):
    store = Store(f"{cluster.address}/own")
    load(store, bench_data)

    def servers():
        time.sleep(2)
        return len(bytes_by_server(store))

    cluster.wait_until("the table to reach every server", lambda: servers() == 3)
    print("bytes on each region server:", sorted(bytes_by_server(store).values()))
    store.run("check")


class Traffic:
    """Readers that check every answer, and writers that note what was acknowledged."""

    def __init__(self, servers, truths):
        self.truths, self.done = truths, threading.Event()
        self.tally, self.acknowledged, self.numbers = Counter(), [], itertools.count(1)
        self.pool = ThreadPoolExecutor(2 * len(servers))
        self.workers = [
            self.pool.submit(self.repeat, action, server.url)
            for server in servers
            for action in (self.read, self.write)
        ]

    def repeat(self, action, url):
        with requests.Session() as session:
            session.trust_env = False
            while not self.done.wait(0.02):
                try:
                    self.tally[action(session, url)] += 1
                except requests.exceptions.ChunkedEncodingError:
                    self.tally["broken off"] += 1

    def read(self, session, url):
        window = random.choice(list(self.truths))
        reply = session.get(url + window, timeout=90)
        if reply.status_code == 503:
            return "refused"
        assert reply.json()["features"] == self.truths[window]
        return "read"

    def write(self, session, url):
        number, point = next(self.numbers), {"type": "Point", "coordinates": [1, 2]}
        pair = [{"type": "Feature", "geometry": point, "properties": {"n": number}}] * 2
        reply = session.post(
            f"{url}/collections/notes/items",
            json={"type": "FeatureCollection", "features": pair},
            headers={"Authorization": f"Bearer {TOKEN}"},
            timeout=180,
        )
        if reply.status_code == 503:
            return "refused"
        assert reply.status_code == 201, reply.text
        self.acknowledged.append(number)
        return "written"

    def flow(self, cluster):
        """Waits for plenty more of both to succeed."""
        goal = {kind: self.tally[kind] + 100 for kind in ("read", "written")}

        def flowed():
            for worker in self.workers:
                assert not worker.done(), worker.result()
            return all(self.tally[kind] >= count for kind, count in goal.items())

        cluster.wait_until("reads and writes", flowed)

    def close(self):
        self.done.set()
        for worker in self.workers:
            worker.result()


def kill_a_gateway(cluster, flow):
    cluster.kill("gateway-1")
    flow()
    cluster.start("gateway-1")
    cluster.wait_for_gateways()


def kill_the_roots_region_server(cluster, flow):
    regions = json.loads(fetch(cluster.gateway_ports[0], "/spread/regions"))["Region"]
    port = next(int(r["location"].split(":")[-1]) for r in regions if not r.get("startKey"))
    name = f"regionserver-{cluster.region_server_ports.index(port) + 1}"
    cluster.kill(name)
    flow()
    cluster.start(name)
    cluster.wait_for_region_servers()


def split_the_roots_region(cluster, flow):
    before = region_count(cluster, "spread")
    cluster.run("split", str(HERE / "SplitRegion.java"), "spread", "10")
    cluster.wait_until("the split", lambda: region_count(cluster, "spread") > before)
    flow()


@pytest.mark.parametrize(
    "fault", [kill_a_gateway, split_the_roots_region, kill_the_roots_region_server]
)
def test_a_fault_loses_nothing(cluster, spread, bench_data, keep, tmp_path, fault):
    store = keep(Store(spread.address))
    store.run(
        "import", write_geojson(tmp_path / "notes.geojson", [((0, 0), {"n": 0})]), "--replace"
    )
    servers = [store.serve("--block-cache", "0", env=WRITABLE) for _ in range(2)]
    truths = {
        window: servers[0].json(window)["features"] for window in city_windows(bench_data, 30)
    }
    assert all(truths.values())

    with closing(Traffic(servers, truths)) as traffic:
        traffic.flow(cluster)
        fault(cluster, lambda: traffic.flow(cluster))
        traffic.flow(cluster)
    print(fault.__name__, dict(traffic.tally))

    features = store.serve().json("/collections/notes/items?limit=1000000")["features"]
    stored = Counter(feature["properties"]["n"] for feature in features)
    assert stored.pop(0) == 1
    assert set(stored.values()) == {2}
    assert set(traffic.acknowledged) <= set(stored)
    store.run("check")


def test_a_read_only_gateway_serves_reads(cluster, spread, bench_data, keep):
    (port,) = free_ports(1)
    cluster.start("read-only", [*cluster.java(), GATEWAY, "start", "-ro", "-p", str(port)])
    cluster.wait_until("the gateway", lambda: fetch(port, "/"))
    store, (window,) = keep(Store(f"hbase://127.0.0.1:{port}/spread")), city_windows(bench_data, 1)
    with store.serve() as server, spread.serve() as writable:
        assert server.json(window)["features"] == writable.json(window)["features"]
    assert "read-only" in store.run("drop", "roads", check=False).stderr
    cluster.kill("read-only")


def test_with_no_region_server_requests_get_503_and_then_recover(cluster, spread, bench_data, keep):
    server = keep(Store(spread.address)).serve("--block-cache", "0")
    (window,) = city_windows(bench_data, 1)
    truth = server.json(window)["features"]
    names = [f"regionserver-{number}" for number in (1, 2, 3)]
    for name in names:
        cluster.kill(name)
    for path in window, window, "/health":
        reply = server.get(path, timeout=31)
        print(path, "was refused after", reply.elapsed)
        assert reply.status_code == 503
        assert "Retry-After" in reply.headers

    for name in names:
        cluster.start(name)
    cluster.wait_until("service", lambda: server.get(window).status_code == 200)
    assert server.json(window)["features"] == truth
    assert server.get("/health").status_code == 200
