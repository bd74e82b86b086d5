"""The commands that describe a store and look after it."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from threading import Event

from support.files import stored
from support.program import write_geojson

FIXES = "at,2020 pop,lat,lon\n2024-03-05T10:00:00Z,1,50,10\n2024-03-06T10:00:00Z,2,51,11\n"


def test_a_layer_from_import_to_drop(store, tmp_path):
    path = tmp_path / "fixes.csv"
    path.write_text(FIXES)
    store.run("import", path, "--time", "at", "--index", "2020 pop")
    info = store.json("info", "fixes")
    assert (info["features"], info["geometry"], info["extent"]) == (2, "Point", [10, 50, 11, 51])
    assert (info["time"], info["end"]) == ("at", "2024-03-06T10:00:00Z")
    assert [(f["alias"], f["type"], f["indexed"]) for f in info["fields"]] == [
        ("at", "datetime", False),
        ("_2020_pop", "integer", True),
    ]
    assert bool(info["servers"]) == (store.kind == "hbase")
    assert "in XML _2020_pop" in store.run("info", "fixes").stdout
    assert store.run("layers").stdout.splitlines()[1].split()[:3] == ["fixes", "2", "Point"]
    mistyped = store.run("drop", "fixes", "fixs", check=False)
    assert (mistyped.returncode, "did you mean 'fixes'" in mistyped.stderr) == (4, True)

    first = stored(store, "fixes")
    store.run("import", path, "--append")
    assert store.json("compact")["compacted"] == ["fixes"]
    assert [feature["id"] for feature in stored(store, "fixes")] == [1, 2, 3, 4]
    versions = store.json("history", "fixes")["versions"]
    assert [(v["version"], v["features"], v["change"]) for v in versions] == [
        (2, 4, "append fixes.csv"),
        (1, 2, "import fixes.csv"),
    ]
    assert store.json("restore", "fixes", "--to", 1)["version"] == 3
    assert stored(store, "fixes") == first
    assert store.run("check").stdout == "fixes: ok, 2 features\n"
    assert store.json("drop", "fixes") == {"dropped": ["fixes"]}
    assert store.json("layers") == {"layers": []}


def test_check_finds_a_changed_byte(lmdb, tmp_path):
    good = write_geojson(tmp_path / "good.geojson", [((1, 2), {})])
    lmdb.run("import", good, write_geojson(tmp_path / "bad.geojson", [((1, 2), {"a": "needle"})]))
    data = Path(lmdb.address) / "data.mdb"
    data.write_bytes(data.read_bytes().replace(b"needle", b"noodle"))
    done = lmdb.run("check", check=False)
    assert done.returncode == 7
    assert [line.split(":")[1][:3] for line in done.stdout.splitlines()] == [" da", " ok"]


def test_copy_there_and_back_while_the_store_is_served_and_edited(store, new_store, tmp_path):
    """`store` is each kind in turn; the copy goes from LMDB to it, and from it to LMDB."""
    points = [((i % 100, i // 100), {"n": i}) for i in range(3000)]
    pair = {"type": "Feature", "geometry": None, "properties": {"n": -1}}
    token, done = "a-long-enough-secret", Event()
    with closing(new_store()) as origin, closing(new_store()) as back:
        path = write_geojson(tmp_path / "a.geojson", points)
        server = origin.serve(path, env={"MEANDER_WRITE_TOKEN": token})
        server.session.headers["Authorization"] = f"Bearer {token}"
        assert server.request("DELETE", "/collections/a/items/2").ok

        def add_pairs():
            body = {"type": "FeatureCollection", "features": [pair, pair]}
            while not done.wait(0.005):
                assert server.post("/collections/a/items", json=body).ok

        with ThreadPoolExecutor() as pool:
            writer = pool.submit(add_pairs)
            try:
                origin.run("copy", store.address)
            finally:
                done.set()
            writer.result()

        copied = stored(store, "a")
        assert len(copied) >= 2999
        assert (len(copied) - 2999) % 2 == 0
        assert copied == stored(origin, "a")[: len(copied)]
        assert store.serve().json("/collections/a/items/3")["properties"] == {"n": 2}
        store.run("copy", back.address)
        assert stored(back, "a") == copied
        assert back.json("check")["ok"]
        assert "--replace" in store.run("copy", back.address, check=False).stderr


def test_a_store_is_not_copied_to_itself_under_another_spelling(lmdb, tmp_path):
    lmdb.run("import", write_geojson(tmp_path / "a.geojson", [((1, 2), {})]))
    done = lmdb.run("copy", f"{lmdb.address}/.", "--replace", check=False)
    assert done.returncode == 3 and "itself" in done.stderr
