"""Vector and picture tiles, through /tiles, WMTS and OGC API Tiles."""

import io
import json
import math
import random
import re
import subprocess

import pytest
from lxml import etree
from osgeo import gdal
from owslib.wmts import WebMapTileService
from PIL import Image
from shapely import ops
from shapely.geometry import Point, box, mapping, shape

from support.mvt import EXTENT, decode, tile_units
from support.program import server_timing, write_geojson
from support.qgis import run_qgis

BUFFERED = box(-64, -64, EXTENT + 64, EXTENT + 64)
HALF_WORLD = 20037508.342789244
TOKEN = "a-token-for-the-tests"
WMTS = {"service": "WMTS", "version": "1.0.0", "request": "GetTile", "layer": "shapes"}
WMTS |= {"style": "default", "format": "image/png", "tileMatrixSet": "WebMercatorQuad"}
WMTS |= {"tileMatrix": "1", "tileRow": "0", "tileCol": "1"}


def polygon(*rings):
    return {"type": "Polygon", "coordinates": [[*ring, ring[0]] for ring in rings]}


def rectangle(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


SHAPES = {
    "pole": polygon(rectangle(-60, -90, 60, -70)),
    "bow tie": polygon([(-5, -5), (5, 5), (5, -5), (-5, 5)]),
    "square": polygon(rectangle(-20, -20, 20, 20)),
    "holes": polygon(
        rectangle(70, 10, 110, 50), rectangle(80, 20, 100, 40), rectangle(72, 12, 72.0001, 48)
    ),
    "speck": polygon(rectangle(-100, 30, -99.9999, 30.0001)),
    "mixed": {
        "type": "GeometryCollection",
        "geometries": [
            {"type": "Point", "coordinates": (-150, -30)},
            {"type": "LineString", "coordinates": [(-160, -20), (-140, -20)]},
        ],
    },
    "nowhere": None,
}
VALUES = {
    "text": "<script>é",
    "big": 9007199254740993,
    "negative": -3,
    "real": 2.5,
    "yes": True,
    "seen": "2024-03-01T00:30:00.250+02:00",
}


def tangle(rng):
    """A polygon with holes whose rings cross themselves and each other, often within a unit."""
    x, y, size = rng.uniform(-30, 30), rng.uniform(-30, 30), 10 ** rng.uniform(-2, 1.3)

    def ring():
        return [
            (x + rng.uniform(-size, size), y + rng.uniform(-size, size))
            for _ in range(rng.randint(3, 9))
        ]

    return polygon(*(ring() for _ in range(rng.randint(1, 2))))


@pytest.fixture(scope="module")
def server(module_lmdb, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiles")
    rng = random.Random(6)
    layers = {
        "shapes": [(geometry, {"name": name}) for name, geometry in SHAPES.items()],
        "tangles": [(tangle(rng), {"n": n}) for n in range(300)],
        "edits": [((10, 10), {"n": 1})],
    }
    files = [write_geojson(folder / f"{name}.geojson", rows) for name, rows in layers.items()]
    later = dict.fromkeys(VALUES) | {"seen": "2024-06-01T00:00:00Z"}
    points = [((-120, 40), VALUES), ((-179.9, 40), later), ((179.9, 40), later)]
    module_lmdb.run("import", write_geojson(folder / "points.geojson", points), "--time", "seen")
    return module_lmdb.serve(*files, env={"MEANDER_WRITE_TOKEN": TOKEN})


def features(server, layer, tile, **parameters):
    reply = server.get(f"/tiles/{layer}/{tile}.mvt", parameters)
    assert reply.status_code == 200, reply.text
    assert reply.headers["Content-Type"] == "application/vnd.mapbox-vector-tile"
    assert "Meander-Thinned" not in reply.headers
    found = decode(reply.content, layer)
    for feature in found:
        assert feature.geometry.is_valid and BUFFERED.covers(feature.geometry), feature
    return found


def shapes(server, tile):
    return {each.properties["name"]: each.geometry for each in features(server, "shapes", tile)}


def test_values_keep_their_types_and_nulls_are_left_out(server):
    found = features(server, "points", "0/0/0")
    assert [
        each.properties for each in found if each.properties != {"seen": "2024-06-01T00:00:00Z"}
    ] == [VALUES]
    items = server.json("/collections/points/items")["features"]
    assert {each.id for each in found} == {item["id"] for item in items}
    chosen = features(server, "points", "3/1/3", properties="real")
    assert [each.properties for each in chosen] == [{"real": 2.5}]


def test_the_buffer_reaches_across_the_antimeridian(server):
    place = tile_units(2, 0, 1)
    found = {
        tuple(each.geometry.geoms[0].coords[0]) for each in features(server, "points", "2/0/1")
    }
    assert found == {tuple(map(round, place(x, 40))) for x in (-120, -179.9, -180.1)}


def test_a_shape_at_the_pole_is_cut(server):
    west, north, east, south = shapes(server, "0/0/0")["pole"].bounds
    place = tile_units(0, 0, 0)
    assert (west, north, east) == (*map(round, place(-60, -70)), round(place(60, 0)[0]))
    assert south >= EXTENT


@pytest.mark.parametrize("tile", ["1/0/0", "1/0/1", "1/1/0", "1/1/1"])
def test_a_bow_tie_spoils_no_tile(server, tile):
    assert {"square", "bow tie"} <= shapes(server, tile).keys()


def test_both_halves_of_a_bow_tie_show(server):
    assert len(shapes(server, "0/0/0")["bow tie"].geoms) == 2


def test_holes_stay_unless_they_have_no_area(server):
    (whole,) = shapes(server, "0/0/0")["holes"].geoms
    assert len(whole.interiors) == 1
    cut, place = shapes(server, "2/2/1")["holes"], tile_units(2, 2, 1)
    assert cut.contains(Point(place(75, 30))) and not cut.intersects(Point(place(85, 30)))


def test_nothing_is_lost_for_being_small_or_mixed(server):
    found = features(server, "shapes", "0/0/0")
    kinds = sorted((each.properties["name"], each.geometry.geom_type) for each in found)
    assert {name for name, _ in kinds} == SHAPES.keys() - {"nowhere"}
    assert [kind for name, kind in kinds if name == "mixed"] == ["MultiLineString", "MultiPoint"]
    assert features(server, "shapes", "6/63/0") == []


def test_tangled_polygons_come_out_valid(server):
    tiles = ["0/0/0", "1/0/0", "1/1/1", "3/3/3", "3/4/3", "5/15/15", "5/16/16", "6/33/30"]
    assert sum(len(features(server, "tangles", tile)) for tile in tiles) > 500


def test_real_outlines_are_within_a_few_units(lmdb, public_data):
    path = public_data / "real/countries.geojson"
    server = lmdb.serve(path)
    source = server.json("/collections/countries/items", {"limit": 1000})["features"]
    for zoom, column, row in [(2, 2, 1), (4, 8, 5), (3, 2, 4)]:
        place = tile_units(zoom, column, row)
        found = {f.id: f.geometry for f in features(server, "countries", f"{zoom}/{column}/{row}")}
        for feature in source:
            outline = shape(feature["geometry"]).buffer(0) & box(-180, -84, 180, 84)
            if outline.is_empty:
                continue
            exact = ops.transform(place, outline).buffer(0) & BUFFERED
            if exact.area > 100:
                assert (exact ^ found[feature["id"]]).area < 2 * exact.length
            elif exact.is_empty and feature["id"] in found:
                assert found[feature["id"]].area < 100


def test_filters_mean_what_they_do_on_items(server):
    for parameters, count in [
        ({"bbox": "170,0,-170,50"}, 2),
        ({"datetime": "../2024-04-01"}, 1),
        ({"filter": "real > 2 OR S_INTERSECTS(geom, BBOX(170, 0, 180, 50))"}, 2),
    ]:
        items = server.json("/collections/points/items", parameters)["features"]
        found = features(server, "points", "0/0/0", **parameters)
        assert {each.id for each in found} == {item["id"] for item in items}
        assert len(items) == count
    assert len(features(server, "points", "0/0/0", CQL_FILTER="real > 2")) == 1

    def inked(**parameters):
        reply = server.get("/tiles/points/0/0/0.png", parameters)
        return Image.open(io.BytesIO(reply.content)).convert("RGBA").getchannel("A").getbbox()

    assert inked(filter="real > 2")[2] < 64 < inked()[2]
    assert inked(TIME="2025-01-01/..") is None


@pytest.fixture(scope="module")
def crowd(module_store, tmp_path_factory):
    """200,000 points stored west to east: a wide field, a dense town and three outliers."""
    rng = random.Random(31)
    points = [(rng.uniform(-170, 60), rng.uniform(-60, 70)) for _ in range(100_000)]
    points += [(rng.gauss(120, 0.05), rng.gauss(30, 0.05)) for _ in range(100_000)]
    points = sorted([*points, (175, -80), (100, 80), (120, -40)])
    path = tmp_path_factory.mktemp("crowd") / "crowd.csv"
    rows = (f"{x:.6f},{y:.6f},{n}\n" for n, (x, y) in enumerate(points))
    path.write_text("lon,lat,n\n" + "".join(rows))
    module_store.run("import", path)
    return module_store.serve("--tile-cache", "0"), points


def test_a_crowded_tile_is_thinned_evenly_and_says_so(crowd):
    server, points = crowd
    reply = server.get("/tiles/crowd/0/0/0.mvt")
    cell = int(reply.headers["Meander-Thinned"])
    assert len(reply.content) <= 1 << 20 and cell <= 32
    assert server.get("/tiles/crowd/0/0/0.mvt").content == reply.content

    place, shown = tile_units(0, 0, 0), set()
    for feature in decode(reply.content, "crowd"):
        x, y = place(*points[feature.properties["n"]])
        assert min(math.dist((x, y), each.coords[0]) for each in feature.geometry.geoms) < 1
        shown.add((x // cell, y // cell))
    steps = range(-2, 3)
    near = {(x + dx, y + dy) for x, y in shown for dx in steps for dy in steps}
    assert {(x // cell, y // cell) for x, y in (place(*point) for point in points)} <= near


def test_the_index_stands_for_what_is_smaller_than_a_cell(crowd):
    server, _ = crowd
    town = server.get("/tiles/crowd/2/3/1.mvt")
    every = server.get("/collections/crowd/stats", {"bbox": "90,0,180,66", "filter": "n % 2 = 0"})
    assert 0 < len(decode(town.content, "crowd")) < 100
    assert server_timing(town)["blocks-read"] < server_timing(every)["blocks-read"]


def test_an_edit_or_a_new_layer_shows_at_once(server, module_lmdb, tmp_path):
    paths = [f"/tiles/edits/1/{x}/0.{kind}" for x in (1, 0) for kind in ("mvt", "png")]
    before = {path: server.get(path) for path in paths}

    def again(path):
        return server.get(path, headers={"If-None-Match": before[path].headers["ETag"]})

    assert [again(path).status_code for path in paths] == [304] * 4
    (feature,) = features(server, "edits", "1/1/0")
    moved = server.request(
        "PATCH",
        f"/collections/edits/items/{feature.id}",
        data=json.dumps({"geometry": mapping(Point(-10, 10))}),
        headers={
            "Authorization": f"Bearer {TOKEN}",
            "Content-Type": "application/merge-patch+json",
        },
    )
    assert moved.ok, moved.text
    for path in paths:
        assert again(path).status_code == 200 and again(path).content != before[path].content
    assert features(server, "edits", "1/1/0") == []
    assert [each.id for each in features(server, "edits", "1/0/0")] == [feature.id]

    module_lmdb.run("import", write_geojson(tmp_path / "fresh.geojson", [((1, 1), {})]))
    assert len(features(server, "fresh", "0/0/0")) == 1


def metric(server, name):
    return int(
        re.search(rf"^meander_tile_cache_{name} (\d+)", server.get("/metrics").text, re.M)[1]
    )


def test_the_cache_is_bounded_and_can_be_off(server, module_lmdb):
    def blocks(serving, n=0):
        reply = serving.get("/tiles/tangles/0/0/0.mvt", {"filter": f"n <> {n}"})
        return server_timing(reply)["blocks-read"]

    off = module_lmdb.serve("--tile-cache", "0")
    assert blocks(off) > 0 and blocks(off) > 0 and metric(off, "bytes") == 0
    assert blocks(server) > 0 and blocks(server) == 0 and blocks(server, 1) > 0

    small = module_lmdb.serve("--tile-cache", "1")
    url = "/tiles/points/0/0/0.mvt"
    for n in range(300):
        small.get(url, {"filter": f"text <> '{n:04000}'"})
        small.get(url)
    assert 1 << 19 < metric(small, "bytes") <= 1 << 20
    assert metric(small, "hits_total") == 299


@pytest.mark.parametrize(
    ("path", "code", "words"),
    [
        ("shapes/1/2/0.mvt", 404, "column, 2, is out of range: it goes from 0 to 1"),
        ("shapes/1/0/-1.png", 404, "row, -1, is out of range"),
        ("shapes/25/0/0.mvt", 404, "from 0 to 24"),
        ("shapes/{z}/0/0.mvt", 400, "a whole number"),
        ("shapes/0/0/0.gif", 400, "use png, jpg or mvt"),
        ("shapes/0/0/0", 400, "end the tile's address"),
        ("shapes/0/0/0.png?style=absent", 404, "absent"),
        ("shapes/0/0/0.mvt?filter=nmae='a'", 400, "no field 'nmae'"),
        ("shapes.json?bbox=1,2", 400, "four numbers"),
        ("absent/0/0/0.mvt", 404, "absent"),
    ],
)
def test_refusals_say_why(server, path, code, words):
    reply = server.get(f"/tiles/{path}")
    assert reply.status_code == code and words in reply.json()["description"]


def test_every_protocol_gives_the_same_tile_as_wms(server):
    expected = server.get("/tiles/shapes/1/1/0.png").content
    wms = {"service": "WMS", "version": "1.3.0", "request": "GetMap", "layers": "shapes"}
    wms |= {"crs": "EPSG:3857", "bbox": f"0,0,{HALF_WORLD},{HALF_WORLD}", "styles": ""}
    wms |= {"width": 256, "height": 256, "format": "image/png", "transparent": "true"}
    assert server.get("/wms", wms).content == expected
    assert server.get("/wmts", WMTS).content == server.get("/ows", WMTS).content == expected
    assert server.get("/wmts/1.0.0/shapes/default/WebMercatorQuad/1/0/1.png").content == expected
    assert server.get("/collections/shapes/map/tiles/WebMercatorQuad/1/0/1").content == expected
    for name, form, size in [("0@2x.png", "PNG", 512), ("0.jpg", "JPEG", 256)]:
        image = Image.open(io.BytesIO(server.get(f"/tiles/shapes/1/1/{name}").content))
        assert (image.format, image.size) == (form, (size, size))


def test_ogc_api_links_lead_to_tiles(server):
    def follow(document, relation):
        return next(link["href"] for link in document["links"] if link["rel"].endswith(relation))

    for kind, extension in [("vector", "mvt"), ("map", "png")]:
        listing = server.json(follow(server.json("/collections/shapes"), f"tilesets-{kind}"))
        tileset = server.json(follow(listing["tilesets"][0], "self"))
        assert tileset["dataType"] == kind
        url = follow(tileset, "item").format(tileMatrix=2, tileRow=1, tileCol=2)
        assert server.get(url).content == server.get(f"/tiles/shapes/2/2/1.{extension}").content
        doubled = follow(tileset, "self").replace("/shapes/", "//shapes/")  # as proxies may
        assert server.json(doubled)["dataType"] == kind
    page = server.get(follow(tileset, "tiling-scheme"), {"f": "html"}).text
    assert "/collections/WebMercatorQuad" not in page
    matrices = server.json(follow(tileset, "tiling-scheme"))["tileMatrices"]
    assert matrices[1]["scaleDenominator"] == pytest.approx(279541132.014358, rel=1e-12)
    sets = server.json(follow(server.json("/"), "tiling-schemes"))["tileMatrixSets"]
    assert [each["id"] for each in sets] == ["WebMercatorQuad"]


@pytest.mark.parametrize(
    ("change", "code", "locator"),
    [
        ({"tileRow": "2"}, "TileOutOfRange", "TileRow"),
        ({"tileCol": "x"}, "InvalidParameterValue", "TileCol"),
        ({"tileMatrix": "99"}, "InvalidParameterValue", "TileMatrix"),
        ({"tileMatrixSet": "other"}, "InvalidParameterValue", "TileMatrixSet"),
        ({"layer": "absent"}, "InvalidParameterValue", "Layer"),
        ({"style": "absent"}, "InvalidParameterValue", "Style"),
        ({"format": "image/gif"}, "InvalidParameterValue", "Format"),
        ({"tileMatrix": None}, "MissingParameterValue", "TileMatrix"),
    ],
)
def test_wmts_exceptions(server, change, code, locator):
    reply = server.get("/wmts", WMTS | change)
    (exception,) = etree.fromstring(reply.content)
    assert reply.status_code == 400
    assert (exception.get("exceptionCode"), exception.get("locator")) == (code, locator)


def test_links_are_right_behind_a_proxy(server, module_lmdb):
    public = "https://maps.example/geo"
    proxied = module_lmdb.serve("--public-url", public + "/")
    tilejson = proxied.json("/tiles/points.json", {"filter": "text = 'a&b'", "key": "1"})
    (template,) = tilejson["tiles"]
    assert template.startswith(public + "/tiles/points/{z}/{x}/{y}.mvt?filter=text")
    assert template.endswith("a%26b%27&key=1")
    assert tilejson["bounds"] == [-179.9, 40, 179.9, 40]
    assert tilejson["vector_layers"][0]["fields"]["big"] == "Number"
    assert server.json("/tiles/points.json")["bounds"][0] == -180, "a writable layer may grow"
    for path in ["/wmts/1.0.0/WMTSCapabilities.xml", "/collections/points/tiles/WebMercatorQuad"]:
        links = re.findall(r'(?:href|template)"?[=:] ?"([^"]+)', proxied.get(path).text)
        assert len(links) > 3 and all(link.startswith(public + "/") for link in links)


def test_gdal_and_owslib_read_the_tiles(server, tmp_path):
    url = f"MVT:/vsicurl_streaming/{server.url}/tiles/points/3/1/3.mvt"
    command = ["ogr2ogr", "-f", "GeoJSON", "-t_srs", "OGC:CRS84", "/vsistdout/", url]
    (point,) = json.loads(subprocess.check_output(command))["features"]
    assert shape(point["geometry"]).distance(Point(-120, 40)) < 0.02
    assert (point["properties"]["big"], point["properties"]["text"]) == (2**53 + 1, "<script>é")

    picture = tmp_path / "world.tif"
    service = f"WMTS:{server.url}/wmts/1.0.0/WMTSCapabilities.xml,layer=shapes,zoom_level=2"
    window = [
        "-projwin_srs",
        "OGC:CRS84",
        "-projwin",
        "70",
        "31",
        "110",
        "29",
        "-outsize",
        "8",
        "1",
    ]
    no_cache = ["--config", "GDAL_ENABLE_WMS_CACHE", "NO"]
    subprocess.run(["gdal_translate", "-q", *no_cache, *window, service, picture], check=True)
    alphas = gdal.Open(str(picture)).ReadAsArray()[3, 0]
    assert [alpha > 0 for alpha in alphas] == [True] * 2 + [False] * 4 + [True] * 2

    tile = WebMapTileService(server.url + "/wmts").gettile(
        layer="shapes", tilematrixset="WebMercatorQuad", tilematrix="1", row=0, column=1
    )
    assert tile.read() == server.get("/tiles/shapes/1/1/0.png").content


def test_qgis_draws_wmts_and_vector_tiles(server):
    drawn = run_qgis(
        """
        wmts = QgsRasterLayer(
            "crs=EPSG:3857&format=image/png&layers=shapes&styles=default"
            f"&tileMatrixSet=WebMercatorQuad&url={url}/wmts", "wmts", "wms")
        vectors = QgsVectorTileLayer(f"type=xyz&url={url}/tiles/shapes/{{z}}/{{x}}/{{y}}.mvt")
        result = []
        for layer in wmts, vectors:
            assert layer.isValid(), layer.error().summary()
            settings = QgsMapSettings()
            settings.setLayers([layer])
            settings.setDestinationCrs(layer.crs())
            settings.setExtent(QgsRectangle(0, -half / 4, half * 3 / 4, half / 2))
            settings.setOutputSize(QSize(540, 540))
            job = QgsMapRendererSequentialJob(settings)
            job.start()
            job.waitForFinished()
            image = job.renderedImage()
            result.append([image.pixelColor(4 * x, 234).name() != "#ffffff" for x in longitudes])
        """,
        url=server.url,
        half=HALF_WORLD,
        longitudes=[65, 76, 90, 105, 115],
    )
    assert drawn == [[False, True, False, True, False]] * 2
