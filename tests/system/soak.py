"""A long mixed load of reads, writes and dropped connections, for `make soak`.

It ends with the server's memory flat, its descriptors and threads as at the start, and every
acknowledged write in a store that passes its check.
"""

import os
import random
import statistics
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import requests

from support.wire import ask, connect, eventually, heap_megabytes, write_points

SECONDS = 60 * float(os.environ.get("MINUTES", "20"))
POINTS = 200_000
CLIENTS = 6
PAUSE = 0.05
TOKEN = {"Authorization": "Bearer secret"}
ITEMS = "/collections/points/items"


def some_read(dice):
    x, y = dice.uniform(-170, 160), dice.uniform(-70, 60)
    box, tile = f"{x},{y},{x + 5},{y + 5}", f"6/{dice.randrange(64)}/{dice.randrange(64)}"
    wfs = "/wfs?service=WFS&version=2.0.0&request="
    wms = "/wms?service=WMS&version=1.3.0&request=GetMap&format=image/png&width=256&height=256"
    paths = [
        f"{ITEMS}?bbox={box}&limit=1000&f={dice.choice(['json', 'csv', 'fgb', 'html'])}",
        f"{ITEMS}?bbox={box}&sortby=-n&filter=name LIKE '%25{dice.randrange(99)}%25'",
        f"{wfs}GetFeature&typeNames=points&bbox={box},CRS:84&srsName=EPSG:3395",
        f"{wfs}GetCapabilities",
        f"{wms}&layers=points&styles=&crs=CRS:84&bbox={box}",
        f"/tiles/points/{tile}.{dice.choice(['png', 'mvt'])}",
        f"/collections/points/nearest?point={x},{y}",
        f"/collections/points/stats?bbox={box}&group-by=name",
        f"/collections/points/join?with=points&bbox={box}&result=count",
        f"{ITEMS}?filter=n >",
    ]
    return dice.choice(paths)


def read(server, session, dice):
    path = some_read(dice)
    reply = session.get(server.url + path)
    assert reply.status_code == (400 if path.endswith(">") else 200), path + reply.text


def write(server, session, dice):
    """Adds a feature, moves it and deletes it, so that the layer keeps its size."""

    def feature():
        point = {"type": "Point", "coordinates": [dice.uniform(-170, 170), dice.uniform(-80, 80)]}
        return {"type": "Feature", "geometry": point, "properties": {"n": -1}}

    url = session.post(server.url + ITEMS, json=feature(), headers=TOKEN).headers["Location"]
    assert session.put(url, json=feature(), headers=TOKEN).ok
    assert session.delete(url, headers=TOKEN).ok


def drop(server, _, dice):
    """Leaves within the headers, within a body, before the reply or within it."""
    long = f"{ITEMS}?limit={POINTS}"
    starts = ["GET /wfs?", "POST /wfs HTTP/1.1\r\nContent-Length: 99\r\n\r\n<"]
    start = dice.choice([*starts, f"GET {long} HTTP/1.1\r\n\r\n", None])
    if start:
        with connect(server) as client:
            client.sendall(start.encode())
    else:
        with ask(server, long, "Accept-Encoding: gzip") as reply:
            assert reply.read(1000)


def client(server, seed, deadline):
    dice, done = random.Random(seed), Counter()
    with requests.Session() as session:
        while time.monotonic() < deadline:
            (action,) = dice.choices([read, write, drop], [16, 3, 1])
            action(server, session, dice)
            done[action.__name__] += 1
            time.sleep(PAUSE)
    return done


def descriptors_and_threads(server):
    return [len(os.listdir(f"/proc/{server.process.pid}/{kind}")) for kind in ["fd", "task"]]


def test_soak(lmdb, tmp_path):
    small = ["--tile-cache", 2, "--block-cache", 16, "--retention", 20, "--grace", 10]
    points = write_points(tmp_path / "points.csv", POINTS)
    server = lmdb.serve(points, *small, "--write-token", "secret")
    samples = []
    with ThreadPoolExecutor(CLIENTS) as pool:
        # Libraries open their files, and caches fill, during the first load.
        for share in [0.2, 0.8]:
            time.sleep(1)
            at_rest = descriptors_and_threads(server)
            deadline = time.monotonic() + share * SECONDS
            runs = [pool.submit(client, server, seed + share, deadline) for seed in range(CLIENTS)]
            samples.clear()
            while time.monotonic() < deadline:
                samples.append(heap_megabytes(server))
                time.sleep(1)
            print(f"\n{dict(sum((run.result() for run in runs), Counter()))}")

    quarter = len(samples) // 4
    heap = [statistics.median(samples[i * quarter : (i + 1) * quarter]) for i in range(4)]
    print(f"heap by quarter, MB: {[round(megabytes) for megabytes in heap]}")
    print(f"descriptors and threads: {at_rest}, then {descriptors_and_threads(server)}")
    assert heap[-1] < heap[0] * 1.1 + 5
    eventually(lambda: all(map(int.__le__, descriptors_and_threads(server), at_rest)))
    assert server.json("/collections/points/stats")["count"] == POINTS
    assert " error: " not in server.log
    lmdb.run("check")
