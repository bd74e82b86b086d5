"""nearest, stats, density and join through HTTP and the command line, against Shapely and PROJ."""

import json
import math
import random

import pytest
from pyproj import Geod, Transformer
from shapely.geometry import LineString, Point, box, mapping

from support.program import server_timing, write_geojson

GEOD = Geod(ellps="WGS84")
EPSG = "http://www.opengis.net/def/crs/EPSG/0/"
RANDOM = random.Random(7)
STOPS = [
    (
        (round(RANDOM.uniform(10, 12), 6), round(RANDOM.uniform(50, 52), 6)),
        {
            "n": n,
            "kind": RANDOM.choice(["bus", 'tram "A"', None]),
            "load": RANDOM.choice([None, 0.1 * n, 1e15, -1e15]),
            "at": f"2024-03-01T{n % 24:02}:00:00Z",
        },
    )
    for n in range(3000)
]
ZONES = [
    box(10 + x / 2, 50 + y / 2, 10.5 + x / 2, 50.5 + y / 2) for x in range(5) for y in range(2)
]
EDGE = {"A": (179, 0), "B": (-179, 0), "C": (0, 0), "D": (181, 10), "N": (100, 89.9), "none": None}
TO_UTM = Transformer.from_crs(4326, 32632, always_xy=True).transform
TO_MERCATOR = Transformer.from_crs(4326, 3857, always_xy=True).transform


@pytest.fixture(scope="module")
def server(module_store, tmp_path_factory):
    folder = tmp_path_factory.mktemp("analysis")
    module_store.run("import", write_geojson(folder / "stops.geojson", STOPS), "--time", "at")
    for name, crs, points in [
        ("utm", "EPSG:32632", [(TO_UTM(*xy), values) for xy, values in STOPS]),
        ("mercator", "EPSG:3857", [(TO_MERCATOR(10, 50), {"n": 0})]),
        ("pacific", "EPSG:3832", [((x, 0), {}) for x in (28e5, 39e5)]),  # 175 E and 175 W
    ]:
        path = write_geojson(folder / f"{name}.geojson", points)
        document = json.loads(path.read_text())
        document["crs"] = {"type": "name", "properties": {"name": crs}}
        path.write_text(json.dumps(document))
    write_geojson(
        folder / "zones.geojson",
        [(mapping(zone), {"n": n, "matches": "own"}) for n, zone in enumerate(ZONES)],
    )
    write_geojson(
        folder / "edge.geojson",
        [(xy, {"name": name, "big": 2**63 - 1}) for name, xy in EDGE.items()],
    )
    module_store.run("import", folder / "edge.geojson", "--index", "name")
    return module_store.serve(
        *(folder / f"{name}.geojson" for name in ["utm", "mercator", "pacific", "zones"])
    )


def column(server, path, field="n", **params):
    params = {name.replace("_", "-"): value for name, value in params.items()}
    return [f["properties"][field] for f in server.json(f"/collections/{path}", params)["features"]]


def numbers_by_id(server, layer):
    features = server.json(f"/collections/{layer}/items", {"limit": 10000})["features"]
    return {f["id"]: f["properties"]["n"] for f in features}


def metres(a, b):
    return GEOD.inv(*a, *b)[2]


@pytest.mark.parametrize("layer", ["stops", "utm"])
def test_nearest_in_metres_within_a_time_window(server, layer):
    query = {"point": "11,51", "k": 7, "filter": "kind = 'bus'"}
    wanted = [(xy, values) for xy, values in STOPS if values["kind"] == "bus"]
    if layer == "stops":
        query["datetime"] = "2024-03-01T03:00:00Z/2024-03-01T05:00:00Z"
        wanted = [(xy, values) for xy, values in wanted if 3 <= values["n"] % 24 <= 5]
    expected = sorted((metres((11, 51), xy), values["n"]) for xy, values in wanted)[:7]
    reply = server.json(f"/collections/{layer}/nearest", query)
    assert reply["numberReturned"] == 7
    assert [f["properties"]["n"] for f in reply["features"]] == [n for _, n in expected]
    distances = [f["distance"] for f in reply["features"]]
    assert distances == pytest.approx([d for d, _ in expected], abs=1e-3)


def test_nearest_in_the_plane_up_to_a_distance(server):
    x, y = TO_UTM(11, 51)
    near = sorted((math.dist((x, y), TO_UTM(*xy)), values["n"]) for xy, values in STOPS)
    found = column(
        server,
        "utm/nearest",
        point=f"{x},{y}",
        point_crs=EPSG + "32632",
        metric="planar",
        k=1000,
        max_distance=5000,
    )
    assert found
    assert found == [n for distance, n in near if distance <= 5000]


def test_nearest_across_the_antimeridian_and_the_pole(server):
    assert column(server, "edge/nearest", "name", point="-179.9,0") == ["B", "A", "D", "N", "C"]
    [over] = server.json("/collections/edge/nearest?point=-80,89.9&k=1")["features"]
    assert over["distance"] == pytest.approx(metres((-80, 89.9), EDGE["N"]), abs=1e-6)


@pytest.mark.parametrize(
    ("bbox", "names"),
    [
        ("170,-10,-170,10", ["A", "B"]),
        ("180,5,182,20", ["D"]),
        ("-180,5,-178,20", []),
        ("170,5,180,20", []),
        ("-1e6,-1e6,1e6,1e6", ["A", "B", "C", "D", "N"]),
    ],
)
def test_boxes_at_the_edge_of_the_world(server, bbox, names):
    shape = f"S_INTERSECTS(geom,BBOX({bbox}))"
    assert sorted(column(server, "edge/items", "name", filter=shape)) == names
    assert column(server, "edge/items", "name", name="D", bbox=bbox) == ["D"] * ("D" in names)
    assert sorted(column(server, "edge/nearest", "name", point="0,0", bbox=bbox)) == names
    assert server.json("/collections/edge/stats", {"filter": shape}) == {"count": len(names)}
    assert server.json("/collections/edge/density", {"bbox": bbox})["count"] == len(names)


def test_a_filter_is_in_its_own_crs(server):
    assert column(server, "mercator/items", filter="S_INTERSECTS(geom,BBOX(9,49,11,51))") == [0]
    assert column(server, "mercator/items", filter="S_INTERSECTS(geom,BBOX(11,49,12,51))") == []
    drawn = box(10.3, 50.2, 11.9, 51.4)
    inside = [values["n"] for xy, values in STOPS if drawn.intersects(Point(xy))]
    assert sorted(column(server, "utm/items", bbox="10.3,50.2,11.9,51.4", limit=9999)) == inside
    assert server.json("/collections/utm/stats?bbox=-180,-90,180,90") == {"count": len(STOPS)}


def test_the_index_settles_a_polygon(server):
    ring = LineString([(10.4, 50.4), (11.5, 51.6), (11.7, 50.5)]).buffer(0.3, 4)
    reply = server.get("/collections/stops/stats", {"filter": f"S_INTERSECTS(geom,{ring.wkt})"})
    expected = sum(ring.intersects(Point(xy)) for xy, _ in STOPS)
    assert reply.json() == {"count": expected}
    assert server_timing(reply)["exact-tests"] < expected / 50


def summary(rows):
    loads = [values["load"] for values in rows if values["load"] is not None]
    total = math.fsum(loads)
    extremes = {"min": min(loads), "max": max(loads), "sum": total, "mean": total / len(loads)}
    return {"count": len(rows), "nulls": len(rows) - len(loads)} | extremes


def test_stats_are_exact_in_all_and_by_group(server):
    rows = [values for _, values in STOPS if values["n"] >= 100]
    groups = [
        {"value": kind} | summary([values for values in rows if values["kind"] == kind])
        for kind in ["bus", 'tram "A"', None]
    ]
    query = {"of": "load", "group-by": "kind", "filter": "n >= 100"}
    assert server.json("/collections/stops/stats", query) == summary(rows) | {"groups": groups}
    assert server.json("/collections/edge/stats?of=big")["sum"] == len(EDGE) * (2**63 - 1)
    times = server.json("/collections/stops/stats?of=at")
    assert (times["min"], times["max"]) == ("2024-03-01T00:00:00Z", "2024-03-01T23:00:00Z")
    nothing = {"count": 0, "nulls": 0, "groups": []} | dict.fromkeys(["min", "max", "sum", "mean"])
    assert server.json("/collections/stops/stats", query | {"filter": "n < 0"}) == nothing


@pytest.mark.parametrize("layer", ["stops", "utm"])
def test_density(server, layer):
    expected = [[0] * 4 for _ in range(3)]
    for (x, y), _ in STOPS:
        if y <= 51.5:
            expected[int((51.5 - y) * 2)][int((x - 10) * 2)] += 1
    reply = server.json(f"/collections/{layer}/density?bbox=10,50,12,51.5&width=4&height=3")
    assert reply["counts"] == expected
    assert reply["bbox"] == [10, 50, 12, 51.5]
    assert (reply["count"], reply["max"]) == (sum(map(sum, expected)), max(map(max, expected)))
    assert server.json(f"/collections/{layer}/density")["count"] == len(STOPS)


def test_density_across_the_antimeridian(server):
    reply = server.json("/collections/edge/density?bbox=176,-5,-176,5&width=4&height=1")
    assert reply["counts"] == [[0, 1, 1, 0]]
    for bbox in ["170,-5,-170,5", "170,-5,190,5", "-190,-5,-170,5"]:
        reply = server.json(f"/collections/pacific/density?bbox={bbox}&width=2&height=1")
        assert reply["counts"] == [[1, 1]], bbox


@pytest.mark.concurrent
@pytest.mark.parametrize("other", ["stops", "utm"])
def test_join_gives_pairs_counts_and_a_count(server, other):
    expected = [
        (n, values["n"])
        for n, zone in enumerate(ZONES)
        for xy, values in STOPS[:500]
        if zone.contains(Point(xy))
    ]
    zones, stops = numbers_by_id(server, "zones"), numbers_by_id(server, other)
    query = {"with": other, "predicate": "contains", "with-filter": "n < 500"}
    reply = server.json("/collections/zones/join", query)
    assert sorted((zones[a], stops[b]) for a, b in reply["pairs"]) == expected
    assert (reply["left"], reply["right"], reply["count"]) == ("zones", other, len(expected))
    count = server.json("/collections/zones/join", query | {"result": "count"})
    assert count == {"count": len(expected)}
    counts = server.get("/collections/zones/join", query | {"result": "counts"})
    assert counts.headers["Content-Crs"] == "<http://www.opengis.net/def/crs/OGC/1.3/CRS84>"
    features = counts.json()["features"]
    assert sorted((f["properties"] for f in features), key=lambda values: values["n"]) == [
        {"n": n, "matches": "own", "matches_": sum(zone == n for zone, _ in expected)}
        for n in range(len(ZONES))
    ]


def test_join_by_metres_with_itself(server):
    some = [xy for xy, _ in STOPS[:20]]
    expected = sum(metres(a, b) <= 4000 for a in some for b, _ in STOPS)
    query = {"with": "stops", "distance": 4000, "filter": "n < 20", "result": "count", "f": "csv"}
    assert server.get("/collections/stops/join", query).text == f"{expected}\n"


def test_the_join_command(server, module_store, tmp_path):
    pairs = server.json("/collections/zones/join?with=zones&predicate=touches")["pairs"]
    assert len(pairs) == sum(a.touches(b) for a in ZONES for b in ZONES)
    command = ["join", "zones", "zones", "--predicate", "touches"]
    lines = module_store.run(*command).stdout.splitlines()
    assert lines == ["left,right"] + [f"{a},{b}" for a, b in pairs]
    module_store.run(*command, "--output", tmp_path / "pairs.json")
    assert json.loads((tmp_path / "pairs.json").read_text())["pairs"] == pairs
    assert [path.name for path in tmp_path.iterdir()] == ["pairs.json"]
    assert module_store.run("join", "zones", "nowhere", check=False).returncode == 4
    assert module_store.run(*command, "--distance", "5", check=False).returncode == 2


@pytest.mark.parametrize(
    ("path", "code", "words"),
    [
        ("nearest", 400, "point"),
        ("nearest?point=1", 400, "two numbers"),
        ("nearest?point=1,nan", 400, "two numbers"),
        ("nearest?point=1,95", 400, "latitude"),
        ("nearest?point=1,2&k=0", 400, "k must"),
        ("nearest?point=1,2&k=999999999", 400, "nearest-k"),
        ("nearest?point=1,2&metric=taxi", 400, "geodesic or planar"),
        ("nearest?point=1,2&max-distance=-1", 400, "max-distance"),
        ("stats?of=weight", 400, "weight"),
        ("stats?group-by=geom", 400, "attributes"),
        ("stats?groupby=kind", 400, "group-by"),
        ("stats?filter=n%20%3D", 400, "filter"),
        ("density?width=0", 400, "width"),
        ("density?width=4294967296&height=4294967296", 400, "grid-cells"),
        ("join", 400, "with"),
        ("join?with=nowhere", 404, "nowhere"),
        ("join?with=zones&predicate=near", 400, "dwithin"),
        ("join?with=zones&predicate=beyond", 400, "needs a distance"),
        ("join?with=zones&distance=far", 400, "metres"),
        ("join?with=zones&result=all", 400, "pairs, counts or count"),
        ("join?with=zones&with-filter=kind%3D1", 400, "with-filter"),
    ],
)
def test_bad_requests_name_their_cause(server, path, code, words):
    reply = server.get(f"/collections/stops/{path}")
    assert reply.status_code == code
    assert words in reply.json()["description"]
