"""OGC API Features, parts 1 to 3, as a client that reads sees it."""

import json
import re
from urllib.parse import parse_qs, urlsplit

import lxml.html
import pytest

from support.program import server_timing, write_geojson

CRS = "http://www.opengis.net/def/crs/"
CRS84, LAT_LON, MERCATOR = CRS + "OGC/1.3/CRS84", CRS + "EPSG/0/4326", CRS + "EPSG/0/3857"
BROWSER = {"Accept": "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"}
HOSTILE = '<script>alert("x")</script>'
VALUES = [
    {"n": 2, "big": 3000000000, "real": 1.0, "text": "", "tags": {"a": [1]}, "2020 pop": 1},
    {"n": None, "big": 9007199254740992, "real": 2.5, "text": "NULL", "tags": None, "2020 pop": 2},
    {"n": 1, "big": 9007199254740993, "real": None, "text": None, "tags": None, "2020 pop": 3},
    {"n": 0, "big": 0, "real": 1e-9, "text": "a\x10b" + HOSTILE, "tags": None, "2020 pop": 4},
]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layers")
    grid = [((i % 50, i // 50), {"n": i, "name": "a&b" if i < 3 else "c"}) for i in range(3000)]
    pacific = [((179, 0), {"name": "A"}), ((-179, 0), {"name": "B"}), ((0, 0), {"name": "C"})]
    timed = [
        ((1, 1), {"at": "2024-03-01T00:30:00.250+02:00", "day": "2024-03-01"}),
        ((2, 2), {"at": "2024-03-05T12:00:00Z", "day": "2024-03-05"}),
    ]
    write_geojson(folder / "grid.geojson", grid)
    write_geojson(folder / "pacific.geojson", pacific)
    write_geojson(folder / "values.geojson", [((10, 50), row) for row in VALUES])
    write_geojson(folder / "timed.geojson", timed)
    projected = json.loads(
        write_geojson(folder / "metres.geojson", [((1113194.91, 6446275.84), {})]).read_text()
    )
    projected["crs"] = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    (folder / "metres.geojson").write_text(json.dumps(projected))
    return folder


@pytest.fixture(scope="module")
def server(module_lmdb, files):
    module_lmdb.run("import", files / "timed.geojson", "--time", "at")
    others = [files / f"{name}.geojson" for name in ("grid", "pacific", "values", "metres")]
    return module_lmdb.serve(*others, env={"TZ": "America/Los_Angeles"})


def link(document, rel):
    return next((found["href"] for found in document["links"] if found["rel"] == rel), None)


def column(server, layer, field, **parameters):
    page = server.json(f"/collections/{layer}/items", {"limit": 10000} | parameters)
    assert page["numberReturned"] == len(page["features"])
    return [feature["properties"][field] for feature in page["features"]]


def pages(server, url):
    while url:
        page = server.json(url)
        yield page
        url = link(page, "next")


def test_the_landing_page_leads_to_everything(server):
    landing = server.json("/")
    assert server.json(link(landing, "data") + "/grid")["id"] == "grid"
    classes = server.json(link(landing, "conformance"))["conformsTo"]
    assert "http://www.opengis.net/spec/ogcapi-features-2/1.0/conf/crs" in classes
    assert not [name for name in classes if "features-4" in name], "nobody can write here"
    api = server.get(link(landing, "service-desc"))
    assert api.headers["Content-Type"] == "application/vnd.oai.openapi+json;version=3.0"

    for found in landing["links"] + server.json("/collections/pacific")["links"]:
        reply = server.get(found["href"])
        assert reply.status_code == 200, found
        if "xml" not in found["type"]:
            assert reply.headers["Content-Type"].startswith(found["type"]), found


def test_collections_state_extents_and_systems(server):
    listed = {entry["id"]: entry for entry in server.json("/collections")["collections"]}
    assert listed["grid"] == server.json("/collections/grid")
    assert listed["grid"]["extent"]["spatial"]["bbox"] == [[0, 0, 49, 59]]
    assert listed["grid"]["itemCount"] == 3000
    assert (listed["grid"]["storageCrs"], listed["metres"]["storageCrs"]) == (CRS84, MERCATOR)
    assert listed["metres"]["extent"]["spatial"]["bbox"] == [pytest.approx([10, 50, 10, 50])]
    interval = ["2024-02-29T22:30:00.250Z", "2024-03-05T12:00:00Z"]
    assert listed["timed"]["extent"]["temporal"]["interval"] == [interval]


def test_schemas_name_types_and_roles(server):
    schema = server.json("/collections/timed/schema")["properties"]
    assert schema["geom"] == {"format": "geometry-point", "x-ogc-role": "primary-geometry"}
    assert (schema["at"]["format"], schema["at"]["x-ogc-role"]) == ("date-time", "primary-instant")
    assert schema["day"]["format"] == "date"
    for name in server.json("/collections/values/sortables")["properties"]:
        assert len(column(server, "values", "n", sortby=name)) == 4
    for name in server.json("/collections/values/queryables")["properties"]:
        assert column(server, "values", "n", filter=f'"{name}" IS NOT NULL')


def test_values_come_back_exactly(server):
    reply = server.get("/collections/values/items", params={"sortby": "2020 pop"})
    assert [feature["properties"] for feature in reply.json()["features"]] == VALUES
    assert '"real":1.0' in reply.text
    assert column(server, "values", "big", big=9007199254740993) == [9007199254740993]


def test_times_keep_their_zone_and_match_by_instant(server):
    for selection in (
        {"datetime": "2024-02-29T22:30:00.250Z"},
        {"datetime": "../2024-03-02T00:00:00Z"},
        {"filter": "at = TIMESTAMP('2024-02-29T22:30:00.250Z')"},
        {"day": "2024-03-01"},
    ):
        assert column(server, "timed", "at", **selection) == ["2024-03-01T00:30:00.250+02:00"]
        assert column(server, "timed", "day", **selection) == ["2024-03-01"]


def test_a_box_may_cross_the_antimeridian(server):
    assert sorted(column(server, "pacific", "name", bbox="170,-10,-170,10")) == ["A", "B"]


def test_each_parameter_has_its_own_crs(server):
    def found(**parameters):
        reply = server.get("/collections/metres/items", params=parameters)
        points = [feature["geometry"]["coordinates"] for feature in reply.json()["features"]]
        return reply.headers["Content-Crs"], points

    assert found(filter="S_INTERSECTS(geom,BBOX(9,49,11,51))") == (
        f"<{CRS84}>",
        [pytest.approx([10, 50])],
    )
    assert found(bbox="49,9,51,11", crs=LAT_LON, **{"bbox-crs": LAT_LON}) == (
        f"<{LAT_LON}>",
        [pytest.approx([50, 10])],
    )
    assert found(bbox="49,9,51,11")[1] == []
    assert found(crs=MERCATOR) == (f"<{MERCATOR}>", [[1113194.91, 6446275.84]])


def test_nulls_sort_last_either_way(server):
    assert column(server, "values", "n", sortby="n") == [0, 1, 2, None]
    assert column(server, "values", "n", sortby="-n") == [2, 1, 0, None]
    assert column(server, "grid", "n", sortby="+name,-n")[:4] == [2, 1, 0, 2999]


def test_properties_and_geometry_can_be_left_out(server):
    asked = {"properties": "n", "skipGeometry": "true", "sortby": "n", "limit": 1}
    (feature,) = server.json("/collections/grid/items", asked)["features"]
    assert (feature["geometry"], feature["properties"]) == (None, {"n": 0})


def test_next_keeps_every_parameter_and_ends_with_the_last_page(server):
    found = list(pages(server, "/collections/grid/items?f=json&limit=1&name=a%26b"))
    assert sorted(page["features"][0]["properties"]["n"] for page in found) == [0, 1, 2]
    kept = parse_qs(urlsplit(link(found[0], "next")).query)
    assert (kept["f"], kept["name"]) == (["json"], ["a&b"])
    assert link(found[0], "prev") is None
    assert server.json(link(found[2], "prev"))["features"] == found[1]["features"]


def test_pages_hold_each_feature_once(server):
    whole = server.json("/collections/grid/items?limit=99999999")
    assert whole["numberMatched"] == len(whole["features"]) == 3000
    paged = pages(server, "/collections/grid/items?limit=701")
    assert [feature for page in paged for feature in page["features"]] == whole["features"]
    deep = server.get("/collections/grid/items?limit=1&offset=2998")
    assert deep.json()["features"] == whole["features"][2998:2999]
    assert server_timing(deep)["blocks-read"] == 1
    assert deep.links["next"]["url"] == link(deep.json(), "next")
    assert server.json("/collections/grid/items?offset=3000")["features"] == []


def test_an_item_is_what_the_list_gave(server):
    (listed,) = server.json("/collections/grid/items?n=1234")["features"]
    assert column(server, "grid", "n", id=listed["id"]) == [1234]
    reply = server.get(f"/collections/grid/items/{listed['id']}")
    item = reply.json()
    assert link(item, "collection") == server.url + "/collections/grid"
    assert item == listed | {"links": item["links"]}
    assert server.json(f"/collections/grid/items/grid.{listed['id']}") == item
    known = {"If-None-Match": reply.headers["ETag"]}
    assert server.get(reply.url, headers=known).status_code == 304
    for missing in ("99999", "-1", "x", "pacific.1"):
        assert server.get(f"/collections/grid/items/{missing}").status_code == 404


@pytest.mark.parametrize(
    ("kind", "body"),
    [
        ("application/json", '{"args":[{"property":"n"},5],"op":"<"}'),
        ("application/query-cql-json", '{"op":"<","args":[{"property":"n"},5]}'),
        ("application/cql2", "n < 5"),
        ("application/x-www-form-urlencoded", "filter=n%3C5"),
    ],
)
def test_a_filter_can_be_posted(server, kind, body):
    url = "/collections/grid/items?limit=3&sortby=n"
    first = server.post(url, body, headers={"Content-Type": kind}).json()
    rest = server.json(link(first, "next"))
    found = [feature["properties"]["n"] for feature in first["features"] + rest["features"]]
    assert found == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    ("query", "parameter", "told"),
    [
        ("limt=5", "limt", "did you mean 'limit'"),
        ("limit=0", "limit", "from 1"),
        ("limit=ten", "limit", "'ten'"),
        ("offset=-1", "offset", "'-1'"),
        ("n=many", "n", "many"),
        ("filter=n%3D1&FILTER=n%3D2", "FILTER", "twice"),
        ("filter=nn%3D1", "filter", "nn"),
        ("bbox=1,2,3", "bbox", "four"),
        ("datetime=yesterday", "datetime", "yesterday"),
        ("crs=EPSG:1", "crs", "EPSG:1"),
        ("sortby=geom", "sortby", "no order"),
        ("sortby=n,", "sortby", "missing"),
        ("properties=n,colour", "properties", "colour"),
        ("f=doc", "f", "csv"),
        ("snapshot=x", "snapshot", ""),
    ],
)
def test_a_wrong_parameter_is_named(server, query, parameter, told):
    reply = server.get("/collections/grid/items?" + query)
    assert reply.status_code == 400
    assert reply.json()["parameter"] == parameter
    assert told in reply.json()["description"]


@pytest.mark.parametrize(
    ("accept", "kind"),
    [
        (None, "application/geo+json"),
        ("*/*", "application/geo+json"),
        ("application/json, text/html", "application/geo+json"),
        ("application/json;q=0.5, text/html", "text/html"),
        ("*/*, text/csv", "text/csv"),
        ("image/png", "application/geo+json"),
    ],
)
def test_accept_chooses_the_format(server, accept, kind):
    reply = server.get("/collections/pacific/items", headers={"Accept": accept})
    assert reply.headers["Content-Type"].startswith(kind)
    assert "Accept" in reply.headers["Vary"].split(", ")


def test_a_browser_can_walk_the_pages_and_text_stays_text(server):
    waiting, seen, texts = [server.url + "/?f=html"], set(), ""
    while waiting:
        reply = server.get(waiting.pop(), headers=BROWSER)
        assert reply.status_code == 200, reply.url
        if not reply.headers["Content-Type"].startswith("text/html"):
            continue
        page = lxml.html.fromstring(reply.content)
        assert not page.xpath("//script"), reply.url
        assert all(len({len(row) for row in table}) <= 1 for table in page.iter("table")), reply.url
        texts += page.text_content()
        found = {url for url in page.xpath("//a/@href") if "/grid" not in url} - seen
        seen |= found
        waiting += found - {server.url + "/"}
    assert HOSTILE in texts
    assert "POINT (-179 0)" in texts
    assert "<script" in server.get("/", headers=BROWSER).text, "the viewer"


def test_the_api_document_stands_alone_and_matches_the_routes(server):
    api = server.json("/api")
    for reference in re.findall(r'"\$ref": "([^"]*)"', json.dumps(api)):
        root, _, kind, name = reference.split("/")
        assert root == "#" and name in api["components"][kind]
    own = api["paths"]["/collections/grid/items"]["get"]["parameters"]
    assert {"n", "name"} <= {parameter.get("name") for parameter in own}

    feature = server.json("/collections/grid/items")["features"][0]["id"]
    samples = {"collectionId": "grid", "featureId": feature, "z": 0, "x": 0, "y": 0}
    samples |= {"tileMatrixSetId": "WebMercatorQuad", "tileMatrix": 0, "tileRow": 0, "tileCol": 0}
    for path, operations in api["paths"].items():
        parameters = [
            api["components"]["parameters"][entry["$ref"].split("/")[-1]]
            for entry in operations["get"]["parameters"]
            if "$ref" in entry
        ]
        url = path.format(**samples)
        assert server.get(url).status_code in (200, 400), path
        for name in (entry["name"] for entry in parameters if entry["in"] == "query"):
            assert "there is no parameter" not in server.get(url, params={name: "?"}).text, path


def test_every_link_is_under_the_public_address(module_lmdb, server):
    public = "https://maps.example/geo"
    with module_lmdb.serve("--public-url", public + "/") as proxied:
        feature = proxied.json("/collections/grid/items")["features"][0]["id"]
        grid = ["", "/schema", "/queryables", "/items?offset=10", f"/items/{feature}"]
        for path in ["/", "/api", "/collections", *(f"/collections/grid{end}" for end in grid)]:
            for form in ("json", "html"):
                reply = proxied.get(path, params={"f": form})
                whole = reply.text + str(reply.headers)
                assert public in whole and "127.0.0.1" not in whole, path
                urls = re.findall(r'href(?:=|":)"([^"]*)', reply.text)
                assert all(url.startswith(public + "/") for url in urls), path
