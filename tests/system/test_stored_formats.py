"""Every released format still opens. tests/stores has a store of each, beside its features.

Each has a timed and indexed layer of several blocks with a deletion and a delta, a layer of every
kind of geometry and field, and a raster. Never make one again: add another for a new format.
"""

import gzip
import io
import json
import re
from pathlib import Path

import pytest
from PIL import Image

from support.program import ROOT

STORES = ROOT / "tests/stores"
FOR_EVER = {"MEANDER_RETENTION": "36500d", "MEANDER_WRITE_TOKEN": "secret"}
NEWEST = int(re.findall(r"FORMAT_VERSION = (\d+)", (ROOT / "storage/value/key.h").read_text())[0])


def features(server, layer, **parameters):
    page = server.json(f"/collections/{layer}/items", {"limit": 10000} | parameters)
    return sorted(page["features"], key=lambda feature: feature["id"])


@pytest.mark.parametrize("version", range(1, NEWEST + 1))
def test_an_old_store_is_whole_and_can_be_edited(lmdb, version):
    def unpacked(ending):
        return gzip.decompress((STORES / f"format-{version}.{ending}.gz").read_bytes())

    Path(lmdb.address).mkdir()
    Path(lmdb.address, "data.mdb").write_bytes(unpacked("mdb"))
    expected = json.loads(unpacked("json"))
    lmdb.run("check")
    server = lmdb.serve(env=FOR_EVER)
    assert {layer: features(server, layer) for layer in expected} == expected
    assert [each["id"] for each in features(server, "fixes", filter="vehicle = 99")] == [8]
    tile = Image.open(io.BytesIO(server.get("/tiles/relief/0/0/0.png").content))
    assert tile.convert("RGBA").getpixel((133, 123)) == (200, 100, 50, 255)

    auth = {"Authorization": "Bearer secret"}
    assert server.request("DELETE", "/collections/fixes/items/1", headers=auth).ok
    lmdb.run("compact", env=FOR_EVER)
    assert features(server, "fixes") == expected["fixes"][1:]
    lmdb.run("restore", "fixes", "--to", 1, env=FOR_EVER)
    assert [each["id"] for each in features(server, "fixes")] == list(range(1, 2301))
    lmdb.run("check")


def test_compact_shrinks_a_store_that_nobody_else_has_open(lmdb, tmp_path):
    table = tmp_path / "points.csv"
    table.write_text("lon,lat\n" + "".join(f"{i / 1e4},{i / 1e3 % 9}\n" for i in range(20000)))
    for _ in range(3):
        lmdb.run("import", table, "--replace")
    file, forgetting = Path(lmdb.address, "data.mdb"), ["--retention", 0, "--grace", 0]
    before = file.stat().st_size
    with lmdb.serve():
        assert lmdb.json("compact", *forgetting)["freed"] == 0
    assert lmdb.json("compact", *forgetting)["freed"] > before / 2
    assert file.stat().st_size < before / 2
    assert lmdb.json("check")["layers"][0]["features"] == 20000
