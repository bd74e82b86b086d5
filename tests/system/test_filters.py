"""Filters mean the same in every language, and a bad one is refused on every route."""

import csv
import html
import json
import re

import pytest

from support.program import server_timing, write_geojson

WFS = {"service": "WFS", "version": "2.0.0", "request": "GetFeature", "typeNames": "things"}
WMS = {"service": "WMS", "version": "1.3.0", "request": "GetMap", "layers": "things", "styles": ""}
WMS |= {"crs": "CRS:84", "bbox": "0,40,20,60", "width": 64, "height": 64, "format": "image/png"}
ITEMS = "/collections/things/items"
THINGS = [
    ((10, 50), {"n": 1, "name": "Århus", "big": 2**53, "seen": "2024-03-01T00:30:00.250+02:00"}),
    ((10.01, 50), {"n": 2, "name": "arhus", "big": 2**53 + 1, "seen": "2024-03-02T12:00:00Z"}),
    ((12, 52), {"n": 3, "name": "50%", "big": 3 * 10**9, "seen": "2024-04-01T00:00:00Z"}),
    ((179, 0), {"n": 4, "name": None, "big": None, "seen": None}),
    (None, {"n": 5, "name": "", "big": -1, "seen": "2023-01-01T00:00:00Z"}),
]


@pytest.fixture(scope="module")
def server(module_lmdb, tmp_path_factory):
    folder = tmp_path_factory.mktemp("filters")
    module_lmdb.run("import", write_geojson(folder / "things.geojson", THINGS), "--time", "seen")
    rows = [((n % 200 / 10, n // 200 / 10), {"n": n, "code": f"c{n:05}"}) for n in range(20_000)]
    return module_lmdb.serve(write_geojson(folder / "grid.geojson", rows))


def test_the_cql2_standards_own_cases(module_store, public_data):
    server = module_store.serve(public_data / "cql2/ne110m4cql2.gpkg")
    with open(public_data / "cql2/cases.tsv", newline="") as file:
        cases = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))
    assert len(cases) > 150
    for case in cases:
        parameters = {"filter": case["filter"], "limit": 1000, "skipGeometry": "true"}
        found = server.json(f"/collections/{case['layer']}/items", parameters)["features"]
        assert len(found) == int(case["count"]), case


def element(name, *content, **attributes):
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{written}>{''.join(content)}</{name}>"


def fes(operator, field, literal, *more, **attributes):
    operand = literal if str(literal).startswith("<") else element("Literal", str(literal))
    return element(operator, element("ValueReference", field), operand, *more, **attributes)


def cql(operator, field, *arguments):
    return {"op": operator, "args": [{"property": field}, *arguments]}


def numbers(document):
    return sorted(feature["properties"]["n"] for feature in document["features"])


POINT = element("Point", element("pos", "50 10"), srsName="urn:ogc:def:crs:EPSG::4326")
SQUARE = [[9, 49], [11, 49], [11, 51], [9, 51], [9, 49]]
RING = element("LinearRing", element("posList", " ".join(f"{y} {x}" for x, y in SQUARE)))
WKT = f"POLYGON(({', '.join(f'{x} {y}' for x, y in SQUARE)}))"
MARCH = ["2024-03-01T00:00:00Z", "2024-04-01T00:00:00Z"]

# The features that match; then CQL2 text, CQL2 JSON, Filter Encoding and ECQL.
SAME = {
    "64 bits": (
        [2],
        "big = 9007199254740993",
        cql("=", "big", 2**53 + 1),
        fes("PropertyIsEqualTo", "big", 2**53 + 1),
        "big = 9007199254740993",
    ),
    "null is neither": (
        [1, 3, 5],
        "NOT name = 'arhus'",
        {"op": "not", "args": [cql("=", "name", "arhus")]},
        element("Not", fes("PropertyIsEqualTo", "name", "arhus")),
        "name <> 'arhus'",
    ),
    "any case": (
        [1],
        "CASEI(name) LIKE CASEI('åR%')",
        {"op": "like", "args": [cql("casei", "name"), {"op": "casei", "args": ["åR%"]}]},
        fes("PropertyIsLike", "name", "åR*", wildCard="*", matchCase="false"),
        "name ILIKE 'åR%'",
    ),
    "escaped wildcard": (
        [3],
        r"name LIKE '%\%'",
        cql("like", "name", r"%\%"),
        fes("PropertyIsLike", "name", "%!%", wildCard="%", singleChar="_", escapeChar="!"),
        r"name LIKE '%\%'",
    ),
    "zones": (
        [1],
        "seen = TIMESTAMP('2024-02-29T22:30:00.250Z')",
        cql("t_equals", "seen", {"timestamp": "2024-02-29T22:30:00.250Z"}),
        fes("PropertyIsEqualTo", "seen", "2024-02-29T22:30:00.250Z"),
        "seen TEQUALS 2024-02-29T22:30:00.250Z",
    ),
    "during leaves out its ends": (
        [2],
        f"T_DURING(seen, INTERVAL('{MARCH[0]}', '{MARCH[1]}'))",
        cql("t_during", "seen", {"interval": MARCH}),
        fes(
            "During",
            "seen",
            element("TimePeriod", *map(element, ["beginPosition", "endPosition"], MARCH)),
        ),
        f"seen DURING {MARCH[0]}/{MARCH[1]}",
    ),
    "no geometry is not apart": (
        [3, 4],
        f"S_DISJOINT({WKT}, geom)",
        cql("s_disjoint", "geom", {"type": "Polygon", "coordinates": [SQUARE]}),
        fes("Disjoint", "geom", element("Polygon", element("exterior", RING))),
        f"DISJOINT(geom, SRID=4326;{WKT})",
    ),
    "metres": (
        [1, 2],
        "S_DWITHIN(geom, POINT(10 50), 718)",
        cql("s_dwithin", "geom", {"type": "Point", "coordinates": [10, 50]}, 718),
        fes("DWithin", "geom", POINT, element("Distance", "0.718", uom="km")),
        "DWITHIN(geom, SRID=4326;POINT(10 50), 718, meters)",
    ),
    "beyond": (
        [2, 3, 4],
        "S_BEYOND(geom, POINT(10 50), 716)",
        cql("s_beyond", "geom", {"type": "Point", "coordinates": [10, 50]}, 716),
        fes("Beyond", "geom", POINT, element("Distance", "716", uom="m")),
        "BEYOND(geom, SRID=4326;POINT(10 50), 716, meters)",
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_every_language_selects_the_same(server, name):
    expected, text, tree, xml, ecql = SAME[name]
    wfs = WFS | {"outputFormat": "application/json"}
    as_json = {"filter": json.dumps(tree), "filter-lang": "cql2-json"}
    assert numbers(server.json(ITEMS, {"filter": text})) == expected
    assert numbers(server.json(ITEMS, as_json)) == expected
    assert numbers(server.json("/wfs", wfs | {"filter": element("Filter", xml)})) == expected
    assert numbers(server.json("/wfs", wfs | {"cql_filter": ecql})) == expected


def test_bbox_and_datetime_pass_what_has_no_place_or_time(server):
    assert numbers(server.json(ITEMS, {"bbox": "170,-10,-170,10"})) == [4, 5]
    assert numbers(server.json(ITEMS, {"datetime": "2024-03-02"})) == [2, 4]
    assert numbers(server.json(ITEMS, {"filter": "S_INTERSECTS(geom,BBOX(170,-9,-170,9))"})) == [4]


def test_ranges_sets_and_prefixes_skip_blocks(server):
    def run(text):
        reply = server.get("/collections/grid/items", {"filter": text, "limit": 100})
        return len(reply.json()["features"]), server_timing(reply)["blocks-read"]

    found, every = run("n * 1 < 10")
    assert found == 10
    for text in ["n < 2 * 5", "n IN (0,1,2,3,4) OR n BETWEEN 5 AND 9.5", "code LIKE 'c0000_'"]:
        found, blocks = run(text)
        assert found == 10 and blocks <= every / 4, text


ROUTES = {
    "items": (ITEMS, {}, "filter"),
    "stats": ("/collections/things/stats", {}, "filter"),
    "density": (
        "/collections/things/density",
        {"bbox": "0,0,1,1", "width": 2, "height": 2},
        "filter",
    ),
    "nearest": ("/collections/things/nearest", {"point": "10,50"}, "filter"),
    "join": ("/collections/things/join", {"with": "things"}, "filter"),
    "mvt": ("/tiles/things/0/0/0.mvt", {}, "filter"),
    "png": ("/tiles/things/9/0/0.png", {}, "filter"),
    "wmts": ("/wmts/1.0.0/things/default/WebMercatorQuad/0/0/0.png", {}, "cql_filter"),
    "wfs": ("/wfs", WFS, "cql_filter"),
    "wfs hits": ("/wfs", WFS | {"resultType": "hits"}, "cql_filter"),
    "wms": ("/wms", WMS, "cql_filter"),
}
BAD_TEXTS = {
    "n > 1 AND": "character 10: the filter ends",
    "n > 1 AND nmae = 'a'": "character 11: layer 'things' has no field 'nmae'",
    "n = '<b>'": "character 5: '<b>' is not a number",
    "(" * 2100 + "n = 1": "filter-depth (2000)",
}


@pytest.mark.parametrize("route", ROUTES)
def test_a_bad_filter_is_refused_on_every_route(server, route):
    path, parameters, name = ROUTES[route]
    assert server.get(path, parameters | {name: "n > 1"}).status_code == 200
    for text, words in BAD_TEXTS.items():
        reply = server.get(path, parameters | {name: text})
        in_json = "json" in reply.headers["Content-Type"]
        assert reply.status_code == 400 and (in_json or "<b>" not in reply.text)
        assert words in (reply.json()["description"] if in_json else html.unescape(reply.text))


@pytest.mark.parametrize("version", ["1.0.0", "1.1.0", "2.0.0"])
@pytest.mark.parametrize(
    ("content", "words"),
    [
        (fes("PropertyIsEqualTo", "nmae", "a"), "line 2: layer 'things' has no field 'nmae'"),
        (fes("PropertyIsLessThan", "seen", "soon"), "line 2: 'soon' is not a timestamp"),
        (fes("PropertyIsNear", "n", 1), "line 2, <PropertyIsNear>: there is no such"),
        ("<Not>", "the XML is malformed"),
        ("<Not>" * 2100 + "</Not>" * 2100, "xml-depth (2000)"),
    ],
    ids=["field", "value", "operator", "syntax", "depth"],
)
def test_bad_filter_encoding_is_refused(server, version, content, words):
    xml = element("Filter", "\n", content)
    query = element("Query", xml, typeName="things", typeNames="things")
    body = element("GetFeature", query, service="WFS", version=version)
    by_get = server.get("/wfs", WFS | {"version": version, "filter": xml})
    by_post = server.post("/wfs", body, headers={"Content-Type": "text/xml"})
    for reply in by_get, by_post:
        assert reply.status_code == 400 and re.search("<(ows:|Service)ExceptionReport", reply.text)
        assert words in html.unescape(reply.text)


def test_geojson_and_gml_refuse_the_same_values(lmdb, tmp_path):
    path = write_geojson(tmp_path / "notes.geojson", [((1, 2), {"tags": ["a"]})])
    server = lmdb.serve(path, env={"MEANDER_WRITE_TOKEN": "a-token-for-the-tests"})
    insert = element("Insert", element("notes", element("tags", "[1,")))
    feature = {"type": "Feature", "geometry": None, "properties": {"tags": "[1,"}}
    for route, kind, body in [
        ("/wfs", "text/xml", element("Transaction", insert, service="WFS", version="2.0.0")),
        ("/collections/notes/items", "application/geo+json", json.dumps(feature)),
    ]:
        headers = {"Authorization": "Bearer a-token-for-the-tests", "Content-Type": kind}
        reply = server.post(route, body, headers=headers)
        assert reply.status_code == 400 and "is not a JSON array or object" in reply.text
