"""OGC API Features, part 4, on each store."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

TOKEN = "a-token-for-these-tests"
WRITER = {"Authorization": f"Bearer {TOKEN}"}
GEOJSON = WRITER | {"Content-Type": "application/geo+json"}
SCHEMA = {
    "properties": {
        "geom": {"format": "geometry-point"},
        "k": {"type": "integer"},
        "name": {"type": ["string", "null"], "x-meander-index": True},
        "seen": {"type": "string", "format": "date-time", "x-ogc-role": "primary-instant"},
    }
}
NAMES = (f"layer{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def server(module_store):
    return module_store.serve(env={"MEANDER_WRITE_TOKEN": TOKEN})


def create(server, **members):
    body = {"id": next(NAMES), "schema": SCHEMA} | members
    reply = server.post("/collections", json=body, headers=WRITER)
    assert reply.status_code == 201, reply.text
    return reply.headers["Location"]


@pytest.fixture
def items(server):
    return create(server) + "/items"


def point(x=10, y=50, **properties):
    geometry = {"type": "Point", "coordinates": [x, y]}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(features):
    return {"type": "FeatureCollection", "features": list(features)}


def send(server, method, url, body=None, expect=None, **headers):
    headers = GEOJSON | {name.replace("_", "-"): value for name, value in headers.items()}
    reply = server.request(method, url, data=body and json.dumps(body), headers=headers)
    assert reply.status_code == (expect or (201 if method == "POST" else 204)), reply.text
    return reply


def content(feature):
    return feature["geometry"]["coordinates"], feature["properties"]


def test_a_feature_is_added_replaced_updated_and_deleted(server, items):
    url = send(server, "POST", items, point(k=1, seen="2024/03/05 14:30:00")).headers["Location"]
    stored = {"k": 1, "name": None, "seen": "2024-03-05T14:30:00"}
    assert content(server.json(url)) == ([10, 50], stored)

    send(server, "PUT", url, point(-70, -30, name="moved"))
    assert content(server.json(url)) == ([-70, -30], {"k": None, "name": "moved", "seen": None})
    assert server.json(items, {"bbox": "9,49,11,51"})["features"] == []
    (moved,) = server.json(items, {"bbox": "-71,-31,-69,-29", "name": "moved"})["features"]
    assert url == f"{items}/{moved['id']}"

    send(server, "PATCH", url, {"properties": {"k": 5}})
    assert content(server.json(url)) == ([-70, -30], {"k": 5, "name": "moved", "seen": None})
    send(server, "PATCH", url, {"geometry": point(1, 2)["geometry"], "properties": {"name": None}})
    assert content(server.json(url)) == ([1, 2], {"k": 5, "name": None, "seen": None})

    send(server, "DELETE", url)
    assert server.get(url).status_code == 404
    for method in ("PUT", "PATCH", "DELETE"):
        send(server, method, url, point(), expect=404)
    assert send(server, "POST", items, point()).headers["Location"] != url, "ids are never reused"


@pytest.mark.parametrize(
    ("kind", "encode"),
    [
        ("application/geo+json", lambda features: json.dumps(collection(features))),
        ("application/x-ndjson", lambda features: "\n".join(map(json.dumps, features))),
        ("application/geo+json-seq", lambda rows: "".join(f"\x1e{json.dumps(r)}\n" for r in rows)),
    ],
    ids=["collection", "lines", "sequence"],
)
def test_many_features_get_ids_in_order(server, items, kind, encode):
    body = encode([point(k % 7, -k % 5, k=k) for k in range(50)])
    made = server.post(items, body, headers=WRITER | {"Content-Type": kind}).json()
    found = server.json(items, {"sortby": "k", "limit": 100})["features"]
    assert made == {"count": 50, "ids": [feature["id"] for feature in found]}
    assert server.json(items.removesuffix("/items"))["extent"]["spatial"]["bbox"] == [[0, 0, 6, 4]]


def test_one_bad_feature_refuses_the_whole_request(server, items):
    line = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    for bad, told in [
        (point(k="many"), "'k'"),
        (point(k=1.5), "'k'"),
        (point(seen="2024-03-05 and then"), "'seen'"),
        (point(colour="red"), "colour"),
        (point() | {"geometry": {"type": "Point", "coordinates": [1]}}, "geom"),
        (point() | {"geometry": line}, "LineString"),
    ]:
        refusal = send(server, "POST", items, collection([point(), bad]), expect=400).json()
        assert "feature 2" in refusal["description"] and told in refusal["description"]
    send(server, "POST", items + "?dry-run=true", point(), expect=400)
    assert server.post(items, "", headers=GEOJSON).status_code == 400
    assert server.json(items)["numberMatched"] == 0


def test_if_match_guards_against_lost_updates(server, items):
    made = send(server, "POST", items, point(k=1))
    url, first = made.headers["Location"], made.headers["ETag"]
    send(server, "POST", items, point(k=2))
    assert server.get(url).headers["ETag"] == first

    second = send(server, "PATCH", url, {"properties": {"k": 3}}, If_Match=first).headers["ETag"]
    assert server.get(url).headers["ETag"] == second != first
    for method, stale in itertools.product(("PUT", "PATCH", "DELETE"), (first, '"other"')):
        send(server, method, url, point(k=4), expect=412, If_Match=stale)
    assert server.json(url)["properties"]["k"] == 3
    send(server, "DELETE", url, If_Match=f"{first}, {second}")


@pytest.mark.concurrent
def test_racing_increments_are_all_kept(server, items):
    url = send(server, "POST", items, point(k=0)).headers["Location"]

    def increment(_):
        while True:
            seen = requests.get(url, timeout=60)
            patch = {"properties": {"k": seen.json()["properties"]["k"] + 1}}
            headers = WRITER | {"If-Match": seen.headers["ETag"]}
            code = requests.patch(url, json=patch, headers=headers, timeout=60).status_code
            if code != 412:
                return code

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(increment, range(12))) == {204}
    assert server.json(url)["properties"]["k"] == 12


def test_content_crs_is_honoured(server):
    items = create(server, storageCrs="EPSG:3857") + "/items"
    lat_lon = "http://www.opengis.net/def/crs/EPSG/0/4326"
    send(server, "POST", items, point(10, 50))
    send(server, "POST", items, point(50, 10), Content_Crs=lat_lon)
    send(server, "POST", items, point(50, 10), Content_Crs=f"<{lat_lon}>")
    send(server, "POST", items, point(50, 10), Content_Crs="EPSG:1", expect=400)
    found = server.json(items, {"crs": "EPSG:3857"})["features"]
    assert [content(f)[0] for f in found] == [pytest.approx([1113194.91, 6446275.84], abs=0.01)] * 3


def test_next_links_keep_their_snapshot(server, items):
    ids = send(server, "POST", items, collection(point(-i, k=1) for i in range(6))).json()["ids"]
    page = server.json(items, {"sortby": "k", "limit": 2})
    send(server, "DELETE", f"{items}/{ids[0]}")
    found = [feature["id"] for feature in page["features"]]
    while following := [link["href"] for link in page["links"] if link["rel"] == "next"]:
        page = server.json(following[0])
        found += [feature["id"] for feature in page["features"]]
    assert found == ids
    assert server.json(items)["numberMatched"] == 5


def test_another_process_sees_the_same_ids(module_store, server, items):
    send(server, "POST", items, collection([point(1, 1, k=1), point(50, 50, k=2)]))
    path = items.removeprefix(server.url)
    with module_store.serve() as other:
        for box in ("0,0,2,2", "49,49,51,51"):
            (feature,) = server.json(path, {"bbox": box})["features"]
            assert content(other.json(f"{path}/{feature['id']}")) == content(feature)
        assert other.post(path, json=point(), headers=WRITER).status_code in (401, 403)


def test_options_tell_what_the_caller_may_do(server, items):
    def allowed(url, headers):
        reply = server.request("OPTIONS", url, headers=headers)
        return set(reply.headers["Allow"].split(", ")) - {"GET", "HEAD", "OPTIONS"}

    assert allowed(items, WRITER) == {"POST"}
    assert allowed(items + "/unknown_id", WRITER) == {"PUT", "PATCH", "DELETE"}
    assert allowed(items, {}) == allowed(items + "/1", {}) == set()
    assert server.post(items, json=point()).status_code == 401
    assert server.post("/collections", json={"id": "x", "schema": SCHEMA}).status_code == 401


def test_another_site_may_post_and_read_the_headers(server, items):
    origin = {"Origin": "https://app.example"}
    asking = {"Access-Control-Request-Method": "POST"}
    asking["Access-Control-Request-Headers"] = "authorization,content-type"
    permission = server.request("OPTIONS", items, headers=origin | asking).headers
    assert "POST" in permission["Access-Control-Allow-Methods"]
    assert "authorization" in permission["Access-Control-Allow-Headers"]
    exposed = send(server, "POST", items, point(), **origin).headers[
        "Access-Control-Expose-Headers"
    ]
    assert {"Location", "Content-Crs", "Link", "ETag"} <= set(exposed.split(", "))


def test_a_schema_can_be_posted_back(server):
    first = create(server)
    schema = server.json(first + "/schema")
    assert list(schema["properties"]) == list(SCHEMA["properties"])
    second = create(server, schema=schema)
    assert server.json(second + "/schema")["properties"] == schema["properties"]

    def field(**described):
        return {"id": "new", "schema": {"properties": {"a": described}}}

    for body, code, told in [
        ({"id": first.rsplit("/", 1)[1], "schema": SCHEMA}, 409, "layer"),
        ({"id": "two words", "schema": SCHEMA}, 400, "two words"),
        ({"id": "new"}, 400, "schema"),
        ({"id": "new", "schema": SCHEMA, "storageCRS": "EPSG:3857"}, 400, "storageCrs"),
        (field(type="float"), 400, "'a'"),
        (field(format="geometry-blob"), 400, "geometry-blob"),
        (field(type="number", **{"x-ogc-role": "primary-instant"}), 400, "date-time"),
    ]:
        assert told in send(server, "POST", "/collections", body, expect=code).json()["description"]
    assert server.get("/collections/new").status_code == 404
