"""GDAL, OWSLib and QGIS as clients of WFS, each held to a direct read of the source file."""

import json
import subprocess

import pytest
from lxml import etree
from osgeo import gdal, ogr
from owslib import fes, fes2
from owslib.wfs import WebFeatureService

from support import wfs
from support.program import PATIENCE, write_geojson
from support.qgis import run_qgis
from support.wfs import VERSIONS, ask, rows

TOWNS = wfs.towns()


@pytest.fixture(scope="module")
def server(module_lmdb, tmp_path_factory):
    return module_lmdb.serve(*wfs.write_samples(tmp_path_factory.mktemp("samples")))


def layer_for(client, version):
    return f"{client}_{version.replace('.', '')}"


@pytest.fixture(scope="module")
def writable(module_store, tmp_path_factory):
    """On each store, three towns for each client and version to edit."""
    folder = tmp_path_factory.mktemp("copies")
    names = [layer_for(client, version) for client in ("qgis", "gdal") for version in VERSIONS]
    copies = [write_geojson(folder / f"{name}.geojson", TOWNS[:3]) for name in names]
    return module_store.serve(*copies, env=wfs.WRITABLE)


def ogr2ogr(*arguments):
    command = ["ogr2ogr", "--config", "GDAL_HTTP_USERPWD", f"editor:{wfs.TOKEN}", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0 and "ERROR" not in done.stderr, done.stderr
    return done.stdout


def read_with_gdal(server, version, layer, *options):
    source = f"WFS:{server.url}/wfs?VERSION={version}"
    exact = ["-oo", "EMPTY_AS_NULL=NO", "-lco", "SIGNIFICANT_FIGURES=17"]
    text = ogr2ogr("-f", "GeoJSON", "/vsistdout/", source, f"meander:{layer}", *exact, *options)
    return json.loads(text)["features"]


READ_WITH_QGIS = """
def read(version, layer, options="", subset="", rectangle=None):
    uri = f"url='{url}/wfs' typename='meander:{layer}' version='{version}' {options}"
    opened = QgsVectorLayer(uri, layer, "WFS")
    assert opened.isValid(), uri
    assert not subset or opened.setSubsetString(subset)
    request = QgsFeatureRequest()
    if rectangle:
        request.setFilterRect(QgsRectangle(*rectangle))
    return [
        {
            "geometry": json.loads(feature.geometry().asJson(17)),
            "properties": {
                name: None if feature[name] == NULL else feature[name]
                for name in opened.fields().names()
            },
        }
        for feature in opened.getFeatures(request)
    ]

result = [read(*arguments) for arguments in reads]
"""


def as_towns(features):
    """In the form of TOWNS."""
    found = [
        (tuple(f["geometry"]["coordinates"]), {key: f["properties"][key] for key in TOWNS[0][1]})
        for f in features
    ]
    return sorted(found, key=lambda town: town[1]["k"])


WINDOW = (2, 45, 12, 58)
LARGE = [town for town in TOWNS if town[1]["size"] > 3 and town[1]["name"].startswith("town 1")]
LARGE_IN_WINDOW = [((x, y), row) for (x, y), row in LARGE if 2 <= x <= 12 and 45 <= y <= 58]
LARGE_SQL = "size > 3 AND name LIKE 'town 1%'"


@pytest.mark.parametrize("version", VERSIONS)
def test_gdal_reads_pages_and_filters(server, version):
    paged = ["--config", "OGR_WFS_PAGING_ALLOWED", "ON", "--config", "OGR_WFS_PAGE_SIZE", "40"]
    assert as_towns(read_with_gdal(server, version, "towns", *paged)) == TOWNS
    narrowed = ["-where", LARGE_SQL, "-spat", *map(str, WINDOW)]
    assert as_towns(read_with_gdal(server, version, "towns", *narrowed)) == LARGE_IN_WINDOW


def test_qgis_reads_pages_and_filters(server):
    paged = "pagingEnabled='true' pageSize='40'"
    reads = [
        arguments
        for version in VERSIONS
        for arguments in (
            (version, "towns", paged),
            (version, "towns", paged, LARGE_SQL),
            (version, "towns", "restrictToRequestBBOX='1'", LARGE_SQL, WINDOW),
        )
    ]
    join = "SELECT zones.geom, towns.k FROM zones JOIN towns ON ST_Within(towns.geom, zones.geom)"
    reads.append(("2.0.0", "zones", f"sql={join} WHERE zones.k = 0"))
    *found, joined = run_qgis(READ_WITH_QGIS, url=server.url, reads=reads)
    assert all(f["geometry"]["coordinates"] == [[wfs.square(0, 40, 4)]] for f in joined)
    assert sorted(k for feature in joined for k in feature["properties"].values()) == [
        row["k"] for (x, y), row in TOWNS if x < 4 and y < 44
    ]
    assert [as_towns(features) for features in found] == [TOWNS, LARGE, LARGE_IN_WINDOW] * 3


def owslib_rows(reply):
    return [wfs.properties(feature) for feature in wfs.members(etree.fromstring(reply.read()))]


@pytest.mark.parametrize("version", VERSIONS)
def test_owslib_reads_pages_and_filters(server, version):
    service = WebFeatureService(f"{server.url}/wfs", version=version)
    assert service.get_schema("meander:towns")["geometry"] == "Point"
    found = []
    for start in range(0, 300, 60):
        found += owslib_rows(
            service.getfeature(["meander:towns"], startindex=start, maxfeatures=60)
        )
    order = 1 if version == "1.0.0" else -1
    assert sorted((int(row["k"]), tuple(row["geom"][::order])) for row in found) == [
        (row["k"], place) for place, row in TOWNS
    ]

    module = fes2 if version == "2.0.0" else fes
    condition = module.FilterRequest().setConstraint(module.PropertyIsLessThan("k", "3"))
    text = etree.tostring(condition).decode()
    assert len(owslib_rows(service.getfeature(["meander:towns"], filter=text))) == 3
    inside = owslib_rows(service.getfeature(["meander:towns"], bbox=WINDOW))
    assert len(inside) == sum(2 <= x <= 12 and 45 <= y <= 58 for (x, y), _ in TOWNS)


def canonical(features, fields):
    """Sorted, with each polygon as a multipolygon, since a WFS layer has one type."""

    def multi(geometry):
        return (
            [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]
        )

    return sorted(([f["properties"][k] for k in fields], multi(f["geometry"])) for f in features)


def test_counties_come_back_whole_and_unchanged(module_store, public_data):
    file = public_data / "real/counties.geojson"
    source = json.loads(file.read_text())["features"]
    fields = list(source[0]["properties"])
    expected = canonical(source, fields)
    with module_store.serve(file) as fresh:
        assert canonical(read_with_gdal(fresh, "2.0.0", "counties"), fields) == expected
        [drawn] = run_qgis(READ_WITH_QGIS, url=fresh.url, reads=[("auto", "counties")])
        # QGIS reads empty text in GML as null.
        assert canonical(drawn, fields) == [
            ([None if value == "" else value for value in values], rings)
            for values, rings in expected
        ]
        service = WebFeatureService(f"{fresh.url}/wfs", version="2.0.0")
        reply = service.getfeature("meander:counties", outputFormat="application/json")
        assert canonical(json.loads(reply.read())["features"], fields) == expected


EDIT_WITH_QGIS = """
for version, layer in layers:
    uri = f"url='{url}/wfs' typename='meander:{layer}' version='{version}'"
    opened = QgsVectorLayer(f"{uri} user='editor' password='{token}'", layer, "WFS")
    ids = {feature["k"]: feature.id() for feature in opened.getFeatures()}
    assert opened.startEditing(), uri
    added = QgsFeature(opened.fields())
    added["k"], added["name"] = 3, "Añadido <&>"
    added.setGeometry(QgsGeometry.fromWkt("POINT(12.5 41.9)"))
    opened.addFeature(added)
    opened.changeGeometry(ids[0], QgsGeometry.fromWkt("POINT(11 51)"))
    opened.changeAttributeValue(ids[1], opened.fields().indexOf("name"), "renamed")
    opened.changeAttributeValue(ids[1], opened.fields().indexOf("size"), NULL)
    opened.deleteFeature(ids[2])
    assert opened.commitChanges(), opened.commitErrors()

    # A second commit finds the new feature by the id that the server gave it.
    [new] = [feature.id() for feature in opened.getFeatures() if feature["k"] == 3]
    opened.startEditing()
    opened.changeAttributeValue(new, opened.fields().indexOf("size"), 9)
    assert opened.commitChanges(), opened.commitErrors()
"""


def test_qgis_adds_moves_edits_and_deletes(writable):
    layers = [(version, layer_for("qgis", version)) for version in VERSIONS]
    run_qgis(EDIT_WITH_QGIS, url=writable.url, token=wfs.TOKEN, layers=layers)
    for _, layer in layers:
        assert rows(ask(writable, "1.0.0", typeName=layer, sortBy="k")) == [
            {"geom": [11, 51], "k": "0", "name": "town 0", "size": str(TOWNS[0][1]["size"])},
            {"geom": list(TOWNS[1][0]), "k": "1", "name": "renamed"},
            {"geom": [12.5, 41.9], "k": "3", "name": "Añadido <&>", "size": "9"},
        ]


@pytest.mark.parametrize("version", VERSIONS)
def test_gdal_appends_updates_and_deletes(writable, version, tmp_path):
    layer = layer_for("gdal", version)
    more = write_geojson(tmp_path / "more.geojson", TOWNS[3:8])
    target = f"WFS:{writable.url}/wfs?VERSION={version}"
    ogr2ogr("-append", "-nln", f"meander:{layer}", target, more)
    assert as_towns(read_with_gdal(writable, version, layer)) == TOWNS[:8]

    gdal.SetThreadLocalConfigOption("GDAL_HTTP_USERPWD", f"editor:{wfs.TOKEN}")
    source = ogr.Open(target, update=True)
    opened = source.GetLayerByName(f"meander:{layer}")
    features = {feature["k"]: feature for feature in opened}
    features[4]["name"] = "renamed"
    assert opened.SetFeature(features[4]) == 0
    assert opened.DeleteFeature(features[5].GetFID()) == 0
    gdal.SetThreadLocalConfigOption("GDAL_HTTP_USERPWD", None)
    changed = (TOWNS[4][0], TOWNS[4][1] | {"name": "renamed"})
    assert as_towns(read_with_gdal(writable, version, layer)) == [*TOWNS[:4], changed, *TOWNS[6:8]]
