"""What a store holds after its server is killed, or its disk fills up."""

import itertools
import os
import random
import resource
import subprocess
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from support.program import PATIENCE, Store, write_geojson

SETTINGS = {"MEANDER_WRITE_TOKEN": "secret", "MEANDER_RETENTION": "0", "MEANDER_GRACE": "0"}
AUTH = {"Authorization": "Bearer secret"}
WRITERS = 3
KILLS = {"lmdb": 200, "hbase": int(os.environ.get("MEANDER_TEST_HBASE_KILLS", "30"))}


def transaction(writer, serial):
    """Adds a row to each of two layers, and moves the writer's marker in a third to say so."""
    point = f'<geom><gml:Point srsName="EPSG:4326"><gml:pos>{writer} {serial % 80}</gml:pos>'
    point += "</gml:Point></geom>"
    row = f"{point}<writer>{writer}</writer><serial>{serial}</serial>"
    return f"""<wfs:Transaction service="WFS" version="2.0.0"
        xmlns:wfs="http://www.opengis.net/wfs/2.0" xmlns:fes="http://www.opengis.net/fes/2.0"
        xmlns:gml="http://www.opengis.net/gml/3.2">
      <wfs:Insert><debits>{row}</debits></wfs:Insert>
      <wfs:Update typeName="markers">
        <wfs:Property><wfs:ValueReference>serial</wfs:ValueReference>
          <wfs:Value>{serial}</wfs:Value></wfs:Property>
        <fes:Filter><fes:ResourceId rid="markers.{writer + 1}"/></fes:Filter>
      </wfs:Update>
      <wfs:Insert><credits>{row}</credits></wfs:Insert>
    </wfs:Transaction>"""


def prepare(store, folder):
    rows = [((0, 0), {"writer": writer, "serial": 0}) for writer in range(WRITERS)]
    names = ("debits", "credits", "markers")
    store.run("import", *(write_geojson(folder / f"{name}.geojson", rows) for name in names))


def rows_of(server, layer):
    features = server.json(f"/collections/{layer}/items", {"limit": 1000000})["features"]
    return Counter(
        (each["properties"]["writer"], each["properties"]["serial"]) for each in features
    )


def assert_whole(server, acknowledged):
    debits = rows_of(server, "debits")
    assert debits == rows_of(server, "credits")
    assert set(debits.values()) == {1}
    assert acknowledged <= set(debits)
    assert set(rows_of(server, "markers")) == set(dict(sorted(debits)).items())
    return debits


def write_until_killed(url, writer, serials, acknowledged, started):
    with requests.Session() as session:
        session.trust_env = False
        for serial in serials:
            try:
                reply = session.post(
                    f"{url}/wfs",
                    transaction(writer, serial),
                    headers=AUTH | {"Content-Type": "text/xml"},
                    timeout=PATIENCE,
                )
            except requests.RequestException:
                return
            finally:
                started.set()
            assert reply.status_code == 200, reply.text
            acknowledged.add((writer, serial))


@pytest.mark.unsanitized
def test_a_killed_server_loses_no_write_and_shows_no_half_transaction(store, tmp_path):
    prepare(store, tmp_path)
    chance, serials, acknowledged = random.Random(1), itertools.count(1), set()
    with ThreadPoolExecutor(WRITERS) as pool:
        for kill in range(KILLS[store.kind]):
            server, started = store.serve(env=SETTINGS), threading.Event()
            if kill % 10 == 0:
                assert_whole(server, acknowledged)
            writers = [
                pool.submit(write_until_killed, server.url, writer, serials, acknowledged, started)
                for writer in range(WRITERS)
            ]
            assert started.wait(PATIENCE)
            threading.Event().wait(chance.uniform(0, 0.03))
            server.kill()
            for writer in writers:
                writer.result()
            if kill % 50 == 25:
                store.run("compact", env=SETTINGS)

    assert len(acknowledged) >= KILLS[store.kind]
    assert_whole(store.serve(), acknowledged)
    store.run("check")


@pytest.fixture
def small_disk(tmp_path):
    """A store on a file system of 1 MB, and a way to make room there."""
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", disk]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a file system needs root")
    store = Store(disk / "store")
    try:
        yield store, lambda: subprocess.run(["mount", "-o", "remount,size=64m", disk], check=True)
        store.close()
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def fill_and_recover(store, server, make_room):
    acknowledged = set()

    def write(serial):
        headers = AUTH | {"Content-Type": "text/xml"}
        reply = server.post("/wfs", transaction(0, serial), headers=headers)
        if reply.ok:
            acknowledged.add((0, serial))
        return reply

    refused = next(serial for serial in range(1, 5000) if not write(serial).ok)
    assert "disk full" in server.log
    assert (0, refused) not in assert_whole(server, acknowledged)
    store.run("check")

    make_room()
    assert write(refused + 1).ok
    assert_whole(server, acknowledged)
    store.run("check")


def test_a_full_disk_refuses_writes_and_keeps_the_store(small_disk, tmp_path):
    store, make_room = small_disk
    prepare(store, tmp_path)
    fill_and_recover(store, store.serve(env={"MEANDER_WRITE_TOKEN": "secret"}), make_room)


def test_a_full_disk_refuses_an_import_and_keeps_the_store(small_disk, tmp_path):
    store, _ = small_disk
    prepare(store, tmp_path)
    before = store.json("layers")
    points = (((i / 1000, i / 7000), {"n": i}) for i in range(50000))
    done = store.run("import", write_geojson(tmp_path / "large.geojson", points), check=False)
    assert done.returncode != 0 and "disk full" in done.stderr
    assert store.json("layers") == before
    store.run("check")


def test_a_limit_on_file_size_is_like_a_full_disk(lmdb, tmp_path):
    prepare(lmdb, tmp_path)
    server = lmdb.serve(env={"MEANDER_WRITE_TOKEN": "secret"})
    size = resource.RLIMIT_FSIZE
    before = resource.prlimit(server.process.pid, size)
    resource.prlimit(server.process.pid, size, (1 << 20, before[1]))
    fill_and_recover(lmdb, server, lambda: resource.prlimit(server.process.pid, size, before))
