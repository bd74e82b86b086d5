"""Real clients read, over OGC API Features, what the source file holds; so does each format."""

import csv
import io
import json
import math
import random

import pytest
from osgeo import gdal, ogr
from owslib.ogcapi.features import Features

from support.program import write_geojson
from support.qgis import run_qgis

gdal.UseExceptions()

COUNT = 1200
FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "'=1"]
RING = [[0, 0], [4, 0], [4, 4], [0, 0]]
SHAPES = [
    {"type": "Point", "coordinates": [-0.5, 0.30000000000000004]},
    {"type": "LineString", "coordinates": RING},
    {"type": "Polygon", "coordinates": [RING, [[2, 1], [3, 1], [3, 2], [2, 1]]]},
    {"type": "MultiPoint", "coordinates": RING},
    {"type": "MultiLineString", "coordinates": [RING, RING[:2]]},
    {"type": "MultiPolygon", "coordinates": [[RING], [[[5, 5], [6, 5], [6, 6], [5, 5]]]]},
]
SHAPES += [{"type": "GeometryCollection", "geometries": SHAPES[::2]}, None]


def plots():
    rng = random.Random(1)
    for n in range(COUNT):
        x, y = rng.uniform(-20, 20), round(rng.uniform(-20, 20), 5)
        ring = [[x, y], [x + 0.5, y], [x, y + 0.25], [x, y]]
        properties = {
            "n": n,
            "big": 2**53 + 1 if n == 700 else n,
            "area": n / 4,
            "name": None if n % 3 else f'Città "{n}" & <co>',
            "open": n % 2 == 0,
            "built": f"20{n % 25:02}-03-01T00:30:00.250+02:00",
        }
        yield {"type": "Polygon", "coordinates": [ring]}, properties


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layers")
    heights = {"type": "LineString", "coordinates": [[1, 2, 3], [4, 5, 6.5]]}
    texts = [*FORMULAS, "", None, 'a,"b"\r\nc', "it's"]
    layers = {
        "plots": plots(),
        "shapes": [(shape, {"n": n}) for n, shape in enumerate(SHAPES)],
        "heights": [(heights, {"n": 0})],
        "texts": [((0, 0), {"n": -n, "=text": text}) for n, text in enumerate(texts)],
    }
    return {name: write_geojson(folder / f"{name}.geojson", rows) for name, rows in layers.items()}


@pytest.fixture(scope="module")
def server(module_lmdb, files):
    return module_lmdb.serve(*files.values())


def read(source, layer=None, where=None, box=None, **options):
    """Each feature's fields and exact geometry, by its field n."""
    dataset = gdal.OpenEx(str(source), open_options=[f"{k}={v}" for k, v in options.items()])
    features = dataset.GetLayerByName(layer) if layer else dataset.GetLayer(0)
    features.SetAttributeFilter(where)
    if box:
        features.SetSpatialFilterRect(*box)
    rows = [
        (feature.items(), feature.geometry() and feature.geometry().ExportToIsoWkb())
        for feature in features
    ]
    return sorted(rows, key=lambda row: row[0]["n"])


@pytest.mark.parametrize(
    "selection", [{}, {"where": "n = 700"}, {"where": "area > 250"}, {"box": (-5, -5, 5, 5)}]
)
def test_gdal_reads_the_same_as_from_the_file(server, files, selection):
    expected = read(files["plots"], **selection)
    assert expected
    assert read("OAPIF:" + server.url, "plots", PAGE_SIZE=170, **selection) == expected


def test_owslib_reads_the_same_as_from_the_file(server, files):
    client = Features(server.url)
    assert set(client.feature_collections()) == set(files)
    assert "/collections" in client.api()["paths"]
    assert "area" in client.collection_queryables("plots")["properties"]
    found = [
        feature
        for offset in range(0, COUNT, 500)
        for feature in client.collection_items("plots", limit=500, offset=offset)["features"]
    ]
    rows = [(feature["geometry"], feature["properties"]) for feature in found]
    assert sorted(rows, key=lambda row: row[1]["n"]) == list(plots())
    assert client.collection_item("plots", str(found[9]["id"]))["geometry"] == rows[9][0]
    below = {"op": "<", "args": [{"property": "n"}, 3]}
    assert client.collection_items("plots", cql=below)["numberReturned"] == 3


def test_qgis_reads_the_same_as_from_the_file(server, files):
    found = run_qgis(
        """
        def read(layer, subset="", request=QgsFeatureRequest()):
            assert layer.isValid() and layer.setSubsetString(subset)
            return sorted(
                [f["n"], f["area"], f["name"] or None, f.geometry().asWkb().toHex().data().decode()]
                for f in layer.getFeatures(request)
            )

        box = QgsFeatureRequest(QgsRectangle(-5, -5, 5, 5))
        box.setFlags(QgsFeatureRequest.ExactIntersect)
        result = [
            [read(QgsVectorLayer(uri, "plots", provider), *asked)
             for asked in ([], ["area > 250 AND name IS NOT NULL"], ["", box])]
            for uri, provider in ((service, "OAPIF"), (path, "ogr"))
        ]
        """,
        service=f"url='{server.url}' typename='plots' pageSize='170'",
        path=files["plots"],
    )
    assert found[0] == found[1]
    assert len(found[0][0]) == COUNT and all(found[0])


def download(server, folder, layer, form, **parameters):
    reply = server.get(f"/collections/{layer}/items", params={"f": form} | parameters)
    assert reply.status_code == 200, reply.text
    path = folder / reply.headers["Content-Disposition"].split('"')[1]
    path.write_bytes(reply.content)
    return path


@pytest.mark.parametrize("layer", ["plots", "shapes", "heights"])
@pytest.mark.parametrize("form", ["geojsonl", "geojsonseq", "fgb", "gpkg"])
def test_a_download_holds_the_whole_layer(server, files, tmp_path, layer, form):
    assert read(download(server, tmp_path, layer, form)) == read(files[layer])


def test_a_zipped_shapefile_holds_the_whole_layer(server, files, tmp_path):
    found = read(f"/vsizip/{download(server, tmp_path, 'plots', 'shp')}")
    for (fields, shape), (source, original) in zip(found, read(files["plots"]), strict=True):
        assert (fields["n"], fields["name"]) == (source["n"], source["name"])
        area = ogr.CreateGeometryFromWkb(shape).SymDifference(ogr.CreateGeometryFromWkb(original))
        assert area.IsEmpty()


@pytest.mark.parametrize("layer", ["shapes", "heights"])
def test_csv_holds_exact_geometries(server, files, tmp_path, layer):
    path = download(server, tmp_path, layer, "csv")
    assert read(path, AUTODETECT_TYPE="YES", KEEP_GEOM_COLUMNS="NO") == read(files[layer])


def test_csv_runs_no_formula_and_tells_null_from_empty(server):
    text = server.get("/collections/texts/items?f=csv&sortby=-n&skipGeometry=true").text
    heading, *rows = csv.reader(io.StringIO(text, newline=""))
    assert heading == ["n", "'=text"]
    assert [row[0] for row in rows] == [str(-n) for n in range(10)]
    assert [row[1] for row in rows] == [f"'{f}" for f in FORMULAS] + ["", "", 'a,"b"\r\nc', "it's"]
    assert '\r\n-6,""\r\n-7,\r\n' in text


def test_a_file_is_east_first_in_the_crs_asked_for(server, tmp_path):
    for code, expected in ((4326, (1, 2)), (3857, (111319.49, 222684.21))):
        dataset = ogr.Open(str(download(server, tmp_path, "heights", "fgb", crs=f"EPSG:{code}")))
        layer = dataset.GetLayer(0)
        assert layer.GetSpatialRef().GetAuthorityCode(None) == str(code)
        feature = layer.GetNextFeature()
        assert math.dist(feature.geometry().GetPoint_2D(0), expected) < 0.01


def test_a_limited_download_links_to_the_rest(server):
    url, found = "/collections/plots/items?f=geojsonl&limit=500", []
    while url:
        reply = server.get(url)
        found += [json.loads(line)["properties"]["n"] for line in reply.text.splitlines()]
        url = reply.links.get("next", {}).get("url")
    assert sorted(found) == list(range(COUNT))
    assert reply.headers["OGC-NumberMatched"] == str(COUNT)
