"""`meander import`: containers, formats that need real files, appending, and failures."""

import gzip
import json
import os
import pty
import signal
import struct
import subprocess
import tarfile
import zipfile

import pytest
from osgeo import gdal, ogr

from support.files import rows, stored, write_workbook
from support.program import BINARY, PATIENCE, environment, write_geojson

SITES = "name,lat,lon\nCafé,47.5,8.25\nRio,-22.9,-43.2\n"
EXPECTED = [([8.25, 47.5], {"name": "Café"}), ([-43.2, -22.9], {"name": "Rio"})]


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def translate(path, pairs=EXPECTED, **options):
    """Has GDAL write the features in the format of the path."""
    pairs = [(tuple(place), properties) for place, properties in pairs]
    source = write_geojson(path.with_name(".source.geojson"), pairs)
    assert gdal.VectorTranslate(str(path), str(source), layerName=path.stem, **options)
    return path


def notes(report):
    return "\n".join(note for layer in report["layers"] for note in layer["notes"])


def test_a_folder_gives_a_layer_for_each_file_in_it(lmdb, tmp_path):
    translate(tmp_path / "a.gpkg")
    translate(tmp_path / "b.fgb", layerCreationOptions=["SPATIAL_INDEX=NO"])
    translate(tmp_path / "c.geojsonl", format="GeoJSONSeq")
    translate(tmp_path / "d.shp", layerCreationOptions=["ENCODING=UTF-8"])
    with zipfile.ZipFile(tmp_path / "e.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for part in tmp_path.glob("d.*"):
            archive.write(part, f"Data/{part.name.upper()}")
        archive.writestr("__MACOSX/Data/._D.SHP", "junk")
    (tmp_path / "f.CSV.gz").write_bytes(gzip.compress(SITES.encode("utf-16")))
    with tarfile.open(tmp_path / "g.tar.gz", "w:gz") as archive:
        archive.add(write(tmp_path / "inner" / "2024 h.txt", SITES), "x.csv")
    translate(tmp_path / "i.gml")
    (tmp_path / "i.xsd").unlink()
    write(tmp_path / "README.txt", "These are our sites.\n")
    before = sorted(tmp_path.rglob("*"))

    report = lmdb.json("import", tmp_path)
    names = [layer["name"] for layer in report["layers"]]
    assert names == [*"abcdefgi", "_2024_h"]
    for name in names:
        assert [(place, {"name": row["name"]}) for place, row in rows(lmdb, name)] == EXPECTED
    assert "README.txt" in notes(report)
    assert sorted(tmp_path.rglob("*")) == before


def test_standard_input_is_known_by_its_content(lmdb, tmp_path):
    inputs = [SITES.encode(), gzip.compress(translate(tmp_path / "a.gpkg").read_bytes())]
    for data in inputs:
        lmdb.run("import", "-", "--layer", "piped", "--replace", input=data, text=False)
        assert rows(lmdb, "piped") == EXPECTED


def test_several_layers_can_be_picked_from_and_keep_their_ids(lmdb, tmp_path):
    path = tmp_path / "town.gpkg"
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    for name, ids in [("old:roads", [0, 9]), ("parks", [-5, 9])]:
        layer = dataset.CreateLayer(name)
        for number in ids:
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetFID(number)
            feature.SetGeometry(ogr.CreateGeometryFromWkt("CIRCULARSTRING(0 0,1 1,2 0)"))
            layer.CreateFeature(feature)
    del layer, dataset

    assert "curves became lines" in notes(lmdb.json("import", path))
    roads = stored(lmdb, "old_roads")
    assert [feature["id"] for feature in roads] == [0, 9]
    arc = roads[0]["geometry"]["coordinates"]
    assert len(arc) > 20
    assert all((x - 1) ** 2 + y**2 == pytest.approx(1) for x, y in arc)
    assert [(f["id"], f["properties"]["fid"]) for f in stored(lmdb, "parks")] == [(1, -5), (2, 9)]

    assert "--select" in lmdb.run("import", path, "--layer", "x", check=False).stderr
    assert "old:roads, parks" in lmdb.run("import", path, "--select", "x", check=False).stderr
    report = lmdb.json("import", path, "--select", "parks", "--layer", "green")
    assert [layer["name"] for layer in report["layers"]] == ["green"]


def test_a_shapefile_may_lack_its_companions(lmdb, tmp_path):
    path = translate(tmp_path / "a.shp", layerCreationOptions=["ENCODING=CP1252"])
    lmdb.run("import", *sorted(tmp_path.glob("a.*")))
    assert rows(lmdb, "a") == EXPECTED
    for extension in (".cpg", ".prj", ".shx"):
        path.with_suffix(extension).unlink()
    told = notes(lmdb.json("import", path, "--replace"))
    assert rows(lmdb, "a") == EXPECTED
    assert "Windows-1252" in told
    assert "WGS 84" in told

    city = [([1, 2], {"name": "Москва"})]
    path = translate(tmp_path / "b.shp", city, layerCreationOptions=["ENCODING=CP1251"])
    path.with_suffix(".cpg").unlink()
    assert "--encoding" in lmdb.run("import", path, check=False).stderr
    path.with_suffix(".cpg").write_text("ANSI 1251\r\n")
    lmdb.run("import", path)
    assert rows(lmdb, "b") == city


@pytest.mark.parametrize("from_1904", [False, True])
def test_a_workbook_reads_as_it_is_shown(lmdb, tmp_path, from_1904):
    day = 45356 - 1462 * from_1904
    first = [('t="s"', 0), ("", 47.5), "8,25", ('s="1"', day), ('s="2"', day + 29 / 48)]
    table = {
        1: ["Our sites"],
        3: ["name", "Lat", "Lon", "day", "seen", "zip", "size", "code"],
        4: [*first, ('s="3"', 501), ("", 1.234), ("", 2.125)],
        6: ["Rio", ("", -22.9), "-43,2", ('t="e"', "#N/A"), "", "", "", "B"],
        7: ["Nowhere", "north", ("", 1)],
    }
    path = write_workbook(tmp_path / "a.xlsx", {"About": {1: ["Hello"]}, "S": table}, from_1904)
    assert "sheet 'S', row 7" in lmdb.run("import", path, check=False).stderr
    assert "'About'" in notes(lmdb.json("import", path, "--skip-bad-rows"))
    values = {"day": "2024-03-05", "seen": "2024-03-05T14:30:00", "zip": "00501", "size": 1.234}
    assert rows(lmdb, "a") == [
        ([8.25, 47.5], {"name": "Café\n2", "code": "2.125"} | values),
        ([-43.2, -22.9], {"name": "Rio", "code": "B"} | dict.fromkeys(values)),
    ]


def gml(position, code="7"):
    return (
        '<c xmlns:gml="http://www.opengis.net/gml"><gml:featureMember>\n<a><g><gml:Point>'
        f"{position}</gml:Point></g><pos>left</pos><code>{code}</code><size>1.5</size></a>"
        "</gml:featureMember></c>"
    )


def gpx(attributes):
    return f'<gpx version="1.1"><wpt lat="1" lon="2"/>\n<wpt {attributes}/></gpx>'


def test_gpx_and_gml_are_not_misread(lmdb, tmp_path):
    for name, text, word in [
        ("a.gpx", gpx('lat="47,5" lon="8"'), "47,5"),
        ("a.gml", gml("<gml:pos>47,5 8,25</gml:pos>"), "47,5"),
        ("a.gml", gml("<gml:coordinates>8.2.5,47</gml:coordinates>"), "8.2.5,47"),
    ]:
        done = lmdb.run("import", write(tmp_path / name, text), check=False)
        assert (done.returncode, f"line 2: '{word}' is not" in done.stderr) == (3, True)
    assert "no lon" in notes(lmdb.json("import", write(tmp_path / "b.gpx", gpx('lat="1"'))))
    flat = write(tmp_path / "c.gml", gml("<gml:pos>1 2 NaN</gml:pos>"))
    assert "NaN became 0 (1)" in notes(lmdb.json("import", flat))
    for position, code in [
        ("<gml:pos>8.25,47.5</gml:pos>", "00501"),
        ('<gml:coordinates decimal="," cs=";">8,25;47,5</gml:coordinates>', "9" * 20),
    ]:
        lmdb.run("import", write(tmp_path / "a.gml", gml(position, code)), "--replace")
        assert rows(lmdb, "a") == [([8.25, 47.5], {"pos": "left", "code": code, "size": 1.5})]


def test_append_matches_fields_by_name_and_reprojects(lmdb, tmp_path):
    first = "code,size,day,other,x,y\nA1,1.5,2024-03-05,1,0,0\n"
    lmdb.run("import", write(tmp_path / "a.csv", first), "--crs", "EPSG:3857", "--index", "code")
    more = write(tmp_path / "more.csv", "lon,lat,Day,size,code,new\n10,50,31/01/2024,2,1.50,x\n")
    append = ["--layer", "a", "--append"]
    assert "--omit 'new'" in lmdb.run("import", more, *append, check=False).stderr
    lmdb.run("import", more, *append, "--omit", "new")
    lossy = write_geojson(tmp_path / "lossy.geojson", [((0, 0), {"other": 2.5})])
    assert "feature 1: field 'other'" in lmdb.run("import", lossy, *append, check=False).stderr

    old, (place, values) = rows(lmdb, "a")
    assert old == ([0, 0], {"code": "A1", "size": 1.5, "day": "2024-03-05", "other": 1})
    assert place == pytest.approx([1113194.91, 6446275.84], abs=0.01)
    assert values == {"code": "1.50", "size": 2, "day": "2024-01-31", "other": None}


def test_bad_rows_stop_all_files_unless_they_are_skipped(lmdb, tmp_path):
    good = write(tmp_path / "good.csv", SITES)
    bad = write(tmp_path / "bad.csv", SITES + "Oz,far,1\n")
    done = lmdb.run("import", good, bad, check=False)
    assert (done.returncode, done.stdout) == (3, "")
    assert "bad.csv, line 4" in done.stderr
    assert lmdb.json("layers") == {"layers": []}

    done = lmdb.run("import", good, bad, "--skip-bad-rows", "--json")
    report = json.loads(done.stdout)
    assert [(layer["features"], layer["skipped"]) for layer in report["layers"]] == [(2, 0), (2, 1)]
    assert done.stderr == f"skipped {report['skipped'][0]}\n"
    assert "bad.csv, line 4" in done.stderr
    again = lmdb.run("import", good, check=False)
    assert again.returncode == 5
    assert "--replace" in again.stderr


def test_files_that_cannot_be_read_are_named(lmdb, tmp_path):
    whole = {
        "a.csv.gz": gzip.compress(SITES.encode()),
        "a.fgb": translate(tmp_path / "a.fgb").read_bytes(),
        "a.gpkg": translate(tmp_path / "a.gpkg").read_bytes()[:9000],
        "a.gpx": b'<gpx version="1.1"><wpt lat="1" lon="2"/><wpt lat="3" lon="4"/></gpx>',
        "a.zip": b"PK\3\4" + bytes(99),
        "a.bin": struct.pack("<99d", *range(99)),
    }
    for name, data in whole.items():
        (tmp_path / name).write_bytes(data[:-12])
    (tmp_path / "loop.csv").symlink_to("loop.csv")
    temporary = tmp_path / "tmp"
    temporary.mkdir()
    for name, code in (dict.fromkeys(whole, 3) | {"missing.shp": 4, "loop.csv": 1}).items():
        done = lmdb.run("import", tmp_path / name, check=False, env={"TMPDIR": temporary})
        assert (done.returncode, name in done.stderr) == (code, True), (name, done.stderr)
    assert lmdb.json("layers") == {"layers": []}
    assert not list(temporary.iterdir())


def test_a_killed_import_leaves_the_store_as_it_was(store, tmp_path):
    store.run("import", write(tmp_path / "a.csv", SITES))
    before = store.json("layers")
    # The import stores all of a, then blocks in b: nobody takes its list of bad rows.
    longer = write(tmp_path / "new" / "a.csv", SITES + "Oz,1,2\n" * 20_000)
    bad = write(tmp_path / "b.csv", SITES + "Oz,far,2\n" * 20_000)
    command = [BINARY, "import", longer, bad, "--replace", "--skip-bad-rows"]
    with subprocess.Popen(
        [*command, "--store", store.address], stderr=subprocess.PIPE, env=environment()
    ) as process:
        assert b"b.csv" in process.stderr.readline()
        process.kill()
        assert process.wait(PATIENCE) == -signal.SIGKILL
    assert store.json("layers") == before
    assert store.json("check")["ok"]
    assert store.json("import", longer, "--replace")["layers"][0]["features"] == 20_002


def test_an_import_clears_away_the_files_of_killed_ones_alone(lmdb, tmp_path):
    env = {"TMPDIR": tmp_path / "tmp"}
    env["TMPDIR"].mkdir()
    # This one blocks on its list of bad rows, with its copy of standard input still needed.
    command = [BINARY, "import", "-", "--skip-bad-rows", "--store", lmdb.address]
    with (
        write(tmp_path / "b.csv", SITES + "Oz,far,2\n" * 20_000).open() as bad,
        subprocess.Popen(command, stdin=bad, stderr=subprocess.PIPE, env=environment(env)) as slow,
    ):
        assert b"line 4" in slow.stderr.readline()
        held = set(env["TMPDIR"].rglob("*"))
        lmdb.run("import", "-", "--layer", "a", input=SITES, env=env)
        assert held and set(env["TMPDIR"].rglob("*")) == held
        slow.kill()
    lmdb.run("import", "-", "--layer", "c", input=SITES, env=env)
    assert not list(env["TMPDIR"].iterdir())


def test_progress_shows_only_on_a_terminal(lmdb, tmp_path):
    path = write(tmp_path / "a.csv", SITES)
    assert lmdb.run("import", path).stderr == ""
    screen, terminal = pty.openpty()
    command = [BINARY, "import", path, "--replace", "--store", lmdb.address]
    subprocess.run(command, stderr=terminal, env=environment(), check=True, timeout=PATIENCE)
    os.close(terminal)
    assert b"a: " in os.read(screen, 4096)
    os.close(screen)


def test_serve_keeps_the_layer_of_an_unchanged_file(lmdb, tmp_path):
    path = write(tmp_path / "a.csv", SITES)
    lmdb.run("import", path)
    with lmdb.serve(path) as server:
        assert "Kept a" in server.log
    write(path, SITES + "Oz,1,2\n")
    with lmdb.serve(path) as server:
        page = server.json("/collections/a/items", {"offset": 2, "limit": 2})
    assert [feature["id"] for feature in page["features"]] == [3]
