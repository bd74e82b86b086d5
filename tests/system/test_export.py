"""`meander export` and the packaged downloads: what goes out comes back the same."""

import csv
import io
import json
import zipfile

import pytest

from support.files import read_by_gdal, rows, stored
from support.program import write_geojson

SHELL = [[0.1 + 0.2, 0], [0, 9], [9, 9], [9, 1 / 3], [0.1 + 0.2, 0]]
HOLE = [[2, 2], [3, 2], [3, 3], [2, 2]]
POLYGON = {"type": "Polygon", "coordinates": [SHELL, HOLE]}
GEOMETRIES = [
    {"type": "Point", "coordinates": [179.99999999999997, -1e-7]},
    {"type": "LineString", "coordinates": [[1, 2], [4, 5]]},
    POLYGON,
    {"type": "MultiPoint", "coordinates": HOLE},
    {"type": "MultiLineString", "coordinates": [HOLE, SHELL]},
    {"type": "MultiPolygon", "coordinates": [[SHELL, HOLE]]},
    {"type": "GeometryCollection", "geometries": [POLYGON]},
    None,
]
VALUES = {
    "text": ['=1+1 "é",\n𝄞 ', "'@a", "00501", "NULL", "12"],
    "big": [9007199254740993, -3000000000, 0],
    "real": [0.1 + 0.2, -123456.789e3, 2.5e-4],
    "flag": [True, False],
    "day": ["2024-03-01", "1850-12-31"],
    "seen": ["2024-03-01T00:30:00.250+02:00", "2024-03-01T00:30:00Z", "2024-03-01T00:30:00"],
    "clock": ["14:30:05"],
    "list": [[1, {"a": "b"}]],
    "blank": [""],
}
EXACT = set(VALUES)


def features(geometries, names):
    values = {name: [*VALUES[name], None] for name in VALUES if name in names}
    return [
        (geometry, {name: column[i % len(column)] for name, column in values.items()})
        for i, geometry in enumerate(geometries)
    ]


HEIGHTS = [{"type": "LineString", "coordinates": [[1, 2, 1 / 3], [4, 5, 6]]}, None] * 3
TRIPS = {
    "geojson": (GEOMETRIES + HEIGHTS, EXACT),
    "geojsonl": (GEOMETRIES + HEIGHTS, EXACT),
    "csv": (GEOMETRIES + HEIGHTS, EXACT),
    "gpkg": (GEOMETRIES + HEIGHTS, EXACT),
    "sqlite": (GEOMETRIES, EXACT - {"seen", "list"}),
    "fgb": (GEOMETRIES, EXACT - {"day", "list"}),
    "shp": ([POLYGON, None] * 3, {"big", "real", "day", "seen", "clock"}),
    "zip": (HEIGHTS, {"big", "real", "day", "seen", "clock"}),
    "xlsx": (GEOMETRIES[:-1], {"flag"}),
}


@pytest.mark.parametrize("extension", TRIPS)
def test_a_round_trip_gives_identical_features(module_lmdb, tmp_path, extension):
    store, pairs = module_lmdb, features(*TRIPS[extension])
    crs = "EPSG:4326" if extension in ("geojsonl", "xlsx") else "EPSG:28992"
    store.run("import", write_geojson(tmp_path / "a.geojson", pairs), "--replace", "--crs", crs)
    path = tmp_path / f"b.{extension}"
    assert store.json("export", "a", path)["features"] == len(pairs)
    store.run("import", path, "--replace")
    back = json.loads(store.run("export", "b", "-").stdout)
    found = [(feature["geometry"], feature["properties"]) for feature in back["features"]]
    assert found == pairs
    assert [feature["id"] for feature in back["features"]] == list(range(1, len(pairs) + 1))
    assert ("28992" in json.dumps(back.get("crs"))) == (crs == "EPSG:28992")


@pytest.fixture(scope="module")
def mixed(module_lmdb, tmp_path_factory):
    path = tmp_path_factory.mktemp("mixed") / "mixed.geojson"
    module_lmdb.run("import", write_geojson(path, features(GEOMETRIES, EXACT)))
    return module_lmdb


def test_text_in_csv_is_not_a_formula(mixed):
    table = list(
        csv.DictReader(io.StringIO(mixed.run("export", "mixed", "-", "--format", "csv").stdout))
    )
    assert [row["text"][:3] for row in table[:2]] == ["'=1", "''@"]
    assert table[1]["big"] == "-3000000000"


def test_a_selection_in_another_crs(mixed):
    chosen = [
        "--bbox",
        "3.9,4.9,4.1,5.1",
        "--filter",
        "big < 0 AND flag = false",
        "--crs",
        "EPSG:3857",
    ]
    ((line, values),) = rows(mixed, "mixed", *chosen)
    assert line[0] == pytest.approx([111319.49, 222684.21], abs=0.01)
    assert values["big"] == -3000000000


def test_formats_that_hold_less_say_what_they_lost(mixed, tmp_path):
    report = mixed.json("export", "mixed", tmp_path / "a.shp")
    told = "\n".join(report["notes"])
    assert "geometry collection" in told
    assert "empty text became null" in told
    counts = {name: len(layer) for name, layer in read_by_gdal(tmp_path).items()}
    assert counts == {"a_points": 2, "a_multipoints": 1, "a_lines": 2, "a_polygons": 3}
    assert sorted(report["files"]) == sorted(map(str, tmp_path.iterdir()))


@pytest.mark.parametrize("extension", ["gml", "kml"])
def test_xml_formats_keep_geometries_and_text(mixed, tmp_path, extension):
    mixed.run("export", "mixed", tmp_path / f"x.{extension}", "--filter", "text = '00501'")
    mixed.run("import", tmp_path / f"x.{extension}", "--replace")
    ((rings, values),) = rows(mixed, "x")
    found = [number for ring in rings for vertex in ring for number in vertex[:2]]
    assert found == pytest.approx([n for vertex in SHELL + HOLE for n in vertex], abs=1e-14)
    assert (values["text"], int(values["big"])) == ("00501", 0)


def test_a_failed_export_changes_no_file(mixed, tmp_path):
    path = tmp_path / "a.gpx"
    path.write_text("mine")
    assert mixed.run("export", "mixed", path, check=False).returncode == 5
    assert mixed.run("export", "mixed", path, "--replace", check=False).returncode != 0
    assert "--format" in mixed.run("export", "mixed", tmp_path / "a.what", check=False).stderr
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "mine")


def test_replacing_a_shapefile_removes_the_old_index(mixed, tmp_path):
    for name in ("a_points.qix", "A_lines.qix", "b.qix"):
        (tmp_path / name).write_text("stale")
    mixed.run("export", "mixed", tmp_path / "a.shp", "--replace")
    assert (tmp_path / "a_points.shp").exists()
    assert {path.name for path in tmp_path.glob("*.qix")} == {"A_lines.qix", "b.qix"}


def test_both_apis_deliver_packages(mixed, tmp_path):
    server = mixed.serve(env={"TMPDIR": tmp_path})
    wfs = {"service": "WFS", "version": "2.0.0", "request": "GetFeature", "typeNames": "mixed"}
    for reply in (
        server.get("/collections/mixed/items", {"f": "gpkg"}),
        server.get("/wfs", wfs | {"outputFormat": "application/geopackage+sqlite3"}),
    ):
        mixed.run("import", "-", "--replace", input=reply.content, text=False)
        assert stored(mixed, "stdin") == stored(mixed, "mixed")
    for reply in (
        server.get("/collections/mixed/items", {"f": "shp"}),
        server.get("/wfs", wfs | {"outputFormat": "SHAPE-ZIP"}),
    ):
        archive = zipfile.ZipFile(io.BytesIO(reply.content))
        assert archive.testzip() is None
        assert {"mixed_lines.shp", "mixed_lines.prj", "notes.txt"} <= set(archive.namelist())
    server.stop()
    assert not list(tmp_path.iterdir())
