"""The race's requests: the same questions for Meander, for PostGIS and for MapServer."""

import json
import math
import random
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from urllib.parse import urlencode

from harness.peers import PostGIS

Point = tuple[float, float]
Box = list[float]
Tile = tuple[int, int, int]
Reader = Callable[[bytes], str]

WORLD = 20037508.342789244
JSON = {"OUTPUTFORMAT": "application/json"}
JOIN = "/collections/roads/join?with=buildings&predicate=intersects&result=count"


@dataclass
class Request:
    path: str
    sql: str = ""
    truth: str = ""  # SQL for what the workload's reader must find in Meander's answer
    mapserver: bool = False  # takes the same parameters


@dataclass
class Workload:
    name: str
    target: float  # times the fastest peer's rate
    requests: list[Request]
    read: Reader | None = None
    connections: int = 4
    headers: dict[str, str] = field(default_factory=dict)


def commas(values: Iterable[object]) -> str:
    return ",".join(map(str, values))


def around(point: Point, half: float) -> Box:
    x, y = point
    return [round(value, 5) for value in (x - half, y - half, x + half, y + half)]


def meets(box: Box, code: int = 4326) -> str:
    return f"st_intersects(geom, st_makeenvelope({commas(box)},{code}))"


def wfs(layer: str, box: Box, code: int = 4326, **more: object) -> str:
    corners = [box[1], box[0], box[3], box[2]] if code == 4326 else box
    fixed = {"SERVICE": "WFS", "VERSION": "2.0.0", "REQUEST": "GetFeature", "TYPENAMES": layer}
    bbox = commas([*corners, f"urn:ogc:def:crs:EPSG::{code}"])
    return "/wfs?" + urlencode({**fixed, "BBOX": bbox, "COUNT": 1000000, **more})


def window(layer: str, box: Box, code: int = 4326, gml: bool = False) -> Request:
    rows = f"from {layer} t where {meets(box, code)}"
    digits = 9 if code == 4326 else 15  # so that PostGIS too prints coordinates in full
    sql = "" if gml else f"select st_asgeojson(t.*, 'geom', {digits}) {rows}"
    path = wfs(layer, box, code, **({} if gml else JSON))
    return Request(path, sql, f"select count(*), coalesce(sum(osm_id),0) {rows}", True)


def reprojected(box: Box) -> Request:
    columns = "osm_id, name, kind, levels, height, st_transform(geom,32633) geom"
    rows = f"select {columns} from buildings where {meets(box)}"
    path = wfs("buildings", box, 4326, SRSNAME="urn:ogc:def:crs:EPSG::32633", **JSON)
    truth = window("buildings", box).truth
    return Request(path, f"select st_asgeojson(t.*, 'geom', 15) from ({rows}) t", truth, True)


def items(layer: str, clauses: str, total: str, **parameters: object) -> Request:
    rows = f"select * from {layer} {clauses}"
    return Request(
        f"/collections/{layer}/items?{urlencode(parameters)}",
        f"select st_asgeojson(t.*) from ({rows}) t",
        f"select count(*), coalesce(sum({total}),0) from ({rows}) t",
    )


def by_id(number: int) -> Request:
    row = f"from buildings t where ogc_fid = {number}"
    path = f"/collections/buildings/items/{number}"
    return Request(path, f"select st_asgeojson(t.*) {row}", f"select osm_id {row}")


def counting(path: str, where: str) -> Request:
    sql = f"select count(*) from buildings where {where}"
    return Request(path, sql, sql)


def star(centre: Point, radius: float, rng: random.Random) -> Request:
    ring = []
    for step in range(120):
        angle, reach = step * math.pi / 60, radius * rng.uniform(0.7, 1)
        x, y = centre[0] + reach * math.cos(angle), centre[1] + reach * math.sin(angle)
        ring.append(f"{x:.4f} {y:.4f}")
    wkt = f"POLYGON(({commas([*ring, ring[0]])}))"
    path = "/collections/buildings/stats?" + urlencode({"filter": f"S_INTERSECTS(geom,{wkt})"})
    return counting(path, f"st_intersects(st_geomfromtext('{wkt}',4326), geom)")


def period(seconds: int, rng: random.Random) -> tuple[str, str]:
    start = datetime(2012, 11, 1) + timedelta(seconds=rng.randrange(3 * 86400 - seconds))
    end = start + timedelta(seconds=seconds)
    sql = f"time between '{start:%Y%m%d %H%M%S}' and '{end:%Y%m%d %H%M%S}'"
    return f"{start.isoformat()}Z/{end.isoformat()}Z", sql


def fixes(seconds: int, box: Box | None, rng: random.Random) -> Request:
    interval, during = period(seconds, rng)
    place = {"bbox": commas(box)} if box else {}
    where = f"where {meets(box)} and {during}" if box else f"where {during}"
    return items("taxi", where, "vehicle", datetime=interval, limit=100000, **place)


def nearest(point: Point, rng: random.Random) -> Request:
    interval, during = period(3600, rng)
    order = f"order by geom <-> st_point({commas(point)},4326) limit 10"
    asked = {"point": commas(point), "k": 10, "datetime": interval, "metric": "planar"}
    request = items("taxi", f"where {during} {order}", "vehicle")
    request.path = "/collections/taxi/nearest?" + urlencode(asked)
    return request


def tile_at(point: Point, zoom: int) -> Tile:
    north = math.asinh(math.tan(math.radians(point[1]))) / math.pi
    return zoom, int((point[0] + 180) / 360 * 2**zoom), int((1 - north) / 2 * 2**zoom)


def picture(layer: str, tile: Tile) -> Request:
    zoom, x, y = tile
    side = 2 * WORLD / 2**zoom
    box = [x * side - WORLD, WORLD - (y + 1) * side, (x + 1) * side - WORLD, WORLD - y * side]
    fixed = "SERVICE=WMS&VERSION=1.3.0&REQUEST=GetMap&STYLES=&WIDTH=256&HEIGHT=256&CRS=EPSG:3857"
    path = f"/wms?{fixed}&FORMAT=image/png&TRANSPARENT=TRUE&LAYERS={layer}&BBOX={commas(box)}"
    return Request(path, mapserver=True)


def vectors(tile: Tile) -> Request:
    edge = f"st_tileenvelope({commas(tile)})"
    return Request(
        "/tiles/buildings/{}/{}/{}.mvt".format(*tile),
        f"select st_asmvt(t) from (select st_asmvtgeom(st_transform(geom,3857),{edge},4096,64) "
        "geom, osm_id, name, kind, levels, height from buildings "
        f"where geom && st_transform({edge},4326)) t",
    )


def summed(name: str) -> Reader:
    def read(body: bytes) -> str:
        features = json.loads(body)["features"]
        return f"{len(features)}|{sum(feature['properties'][name] for feature in features)}"

    return read


def gml_ids(body: bytes) -> str:
    ids = re.findall(rb"osm_id>(\d+)<", body)
    return f"{len(ids)}|{sum(map(int, ids))}"


def first_number(pattern: str) -> Reader:
    return lambda body: str(re.findall(pattern, body.decode())[0])


def sample(postgis: PostGIS, table: str, rng: random.Random) -> list[Point]:
    """A place at each of 100 random features, so that busy places are asked for most."""
    last = int(postgis.ask(f"select max(ogc_fid) from {table}"))
    ids = commas(rng.randint(1, last) for _ in range(100))
    centres = f"select st_centroid(geom) c from {table} where ogc_fid in ({ids}) order by ogc_fid"
    rows = postgis.ask(f"select st_x(c), st_y(c) from ({centres}) t")
    pairs = (row.split("|") for row in rows.splitlines())
    return [(round(float(x), 5), round(float(y), 5)) for x, y in pairs]


def main_workloads(data: Path, postgis: PostGIS, rng: random.Random) -> list[Workload]:
    homes, cabs = sample(postgis, "buildings", rng), sample(postgis, "taxi", rng)
    lines = (line.split() for line in (data / "towns.txt").read_text().splitlines())
    towns = [((float(x), float(y)), float(radius)) for x, y, radius in lines]
    halves = [around((rng.uniform(11.5, 13.5), rng.uniform(40.5, 42.5)), 3.9) for _ in homes]
    streets = [around(home, 0.005) for home in homes]
    pairs = "select count(*) from roads r join buildings b on st_intersects(r.geom, b.geom)"
    ids, vehicles, count = summed("osm_id"), summed("vehicle"), first_number(r'"count": ?(\d+)')
    hits = [counting(wfs("buildings", box, RESULTTYPE="hits"), meets(box)) for box in halves]
    return [
        Workload("window", 5, [window("buildings", box) for box in streets], ids),
        Workload("window-gml", 25, [window("buildings", b, gml=True) for b in streets], gml_ids),
        Workload("bulk", 12, [window("buildings", around(c, 3 * r)) for c, r in towns[:4]], ids),
        Workload("count", 500, hits, first_number(r'numberMatched="(\d+)"')),
        Workload("polygon", 50, [star(centre, 1.5, rng) for centre, _ in towns], count),
        Workload("space-time", 100, [fixes(3600, around(p, 0.02), rng) for p in cabs], vehicles),
        Workload("time-slice", 8, [fixes(30, None, rng) for _ in cabs], vehicles),
        Workload("nearest", 4, [nearest(cab, rng) for cab in cabs], vehicles),
        Workload("join", 10, [Request(JOIN, pairs, pairs)], count, connections=1),
        Workload("map-street", 4, [picture("buildings", tile_at(home, 16)) for home in homes]),
        Workload("map-city", 8, [picture("buildings", tile_at(home, 12)) for home in homes]),
        Workload("map-country", 100, [picture("buildings", tile_at(home, 6)) for home in homes]),
        Workload("vector-tile", 8, [vectors(tile_at(home, 14)) for home in homes]),
    ]


def general_workloads(postgis: PostGIS, rng: random.Random) -> list[Workload]:
    """These show that the gains do not rest on short coordinates, small shapes or boxes."""
    streets = [around(home, 0.005) for home in sample(postgis, "buildings", rng)]
    blocks = [around(home, 500) for home in sample(postgis, "projected", rng)]
    capitals = sample(postgis, "regions", rng)
    lands = [around(capital, 1) for capital in capitals]
    size = int(postgis.ask("select count(*) from buildings"))
    numbers = [rng.randrange(1, size - 100) for _ in range(100)]
    ids = summed("osm_id")

    def chosen(number: int) -> Request:
        test = f"osm_id BETWEEN {4_000_000_000 + number} AND {4_000_000_009 + number}"
        return items("projected", f"where {test}", "osm_id", filter=test)

    def unindexed(number: int) -> Request:
        test = f"name = 'Via Roma {number % 997}' AND levels = 3"
        return items("buildings", f"where {test}", "osm_id", filter=test, limit=1000)

    def top(offset: int) -> Request:
        order = f"order by osm_id desc limit 100 offset {offset}"
        return items("projected", order, "osm_id", sortby="-osm_id", limit=100, offset=offset)

    def deep(offset: int) -> Request:  # each in its own stored order, so only the size compares
        return items("buildings", f"limit 100 offset {offset}", "0", limit=100, offset=offset)

    def size_only(body: bytes) -> str:
        return f"{len(json.loads(body)['features'])}|0"

    compressed = {"Accept-Encoding": "gzip"}
    return [
        Workload("17-digits", 1, [window("projected", box, 32633) for box in blocks], ids),
        Workload("other-crs", 1, [reprojected(box) for box in streets], ids),
        Workload("real-polygons", 1, [window("regions", box) for box in lands], ids),
        Workload("real-lines", 1, [window("borders", box) for box in lands], ids),
        Workload("real-map", 1, [picture("regions", tile_at(c, 5)) for c in capitals]),
        Workload("by-id", 1, [by_id(n) for n in numbers], first_number(r'"osm_id":(\d+)')),
        Workload("indexed-field", 1, [chosen(number) for number in numbers], ids),
        Workload("unindexed-field", 1, [unindexed(number) for number in numbers], ids),
        Workload("sorted-page", 1, [top(100 * (number % 3)) for number in numbers], ids),
        Workload("deep-page", 1, [deep(number) for number in numbers], size_only),
        Workload("gzip", 1, [window("buildings", b) for b in streets], ids, headers=compressed),
    ]
