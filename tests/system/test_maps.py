"""Pictures: tiles that match, awkward geometry, and a cost that follows the pixels."""

import numpy as np
import pytest
from pyproj import Transformer

from support.maps import (
    WORLD,
    draw,
    filled,
    inked,
    labelled,
    line,
    marked,
    on_white,
    pixels,
    polygon,
    rectangle,
    sld,
    stroked,
    tile_box,
    wms,
)
from support.mvt import decode
from support.program import server_timing, write_geojson

CROWD = 60000


def coast():
    turn = np.linspace(0, 2 * np.pi, 50000, endpoint=False)
    radius = 20 + 3 * np.sin(7 * turn) + 0.02 * np.sin(5000 * turn)
    return polygon(*np.c_[radius * np.cos(turn), radius * np.sin(turn)].round(6).tolist())


@pytest.fixture(scope="module")
def server(module_lmdb, tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    random = np.random.default_rng(1)
    towns = [
        (tuple(place), {"name": "Town " + "m" * int(random.integers(1, 9))})
        for place in random.normal(0, 25, (600, 2)).clip(-80, 80).round(4).tolist()
    ]
    paths = (random.normal(0, 6, (20, 30, 2)).cumsum(axis=1)).clip(-80, 80).round(4).tolist()
    layers = {
        "edge": [((0.5, 40), {"name": "A long label, centred on the edge of a tile"})],
        "towns": towns,
        "paths": [(line(*path), {"name": f"Path {n}"}) for n, path in enumerate(paths)],
        "pole": [(rectangle(-60, -90, 60, -70), {})],
        "awkward": [
            (polygon((-5, -5), (5, 5), (5, -5), (-5, 5)), {}),
            (rectangle(20, 20, 40, 40), {}),
        ],
        "coast": [(coast(), {})],
        "parcels": [
            (rectangle(x / 8, y / 8, (x + 1) / 8, (y + 1) / 8), {})
            for x in range(64)
            for y in range(64)
        ],
        "dateline": [((179.9, 0), {})],
    }
    crowd = folder / "crowd.csv"
    places = np.r_[random.normal(10.5, 0.05, (CROWD, 2)), [[-100, -40]]]
    np.savetxt(crowd, places, "%.6f", ",", header="lon,lat", comments="")
    files = [write_geojson(folder / f"{name}.geojson", rows) for name, rows in layers.items()]
    return module_lmdb.serve(*files, crowd)


def tile(server, layer, zoom, column, row, across=1, **more):
    size = {"width": 256 * across, "height": 256 * across}
    box = tile_box(zoom, column, row, across)
    return draw(server, layer, crs="EPSG:3857", bbox=box, **size, **more)


HALO = "<Halo><Radius>2</Radius></Halo>"
ALONG = "<LabelPlacement><LinePlacement/></LabelPlacement>"


@pytest.mark.parametrize(
    "layer, zoom, style",
    [
        ("edge", 1, {"sld_body": sld(marked(20) + labelled(more=HALO))}),
        ("towns", 3, {}),
        ("towns", 3, {"sld_body": sld(marked(9, "star") + labelled(more=HALO))}),
        ("towns", 3, {"styles": "heatmap"}),
        ("paths", 3, {}),
        ("paths", 4, {"sld_body": sld(stroked(stroke_width=5, stroke_dasharray="11 6"))}),
        ("paths", 4, {"sld_body": sld(labelled(more=ALONG))}),
        ("coast", 4, {}),
        ("parcels", 2, {}),
    ],
)
def test_tiles_match_one_large_picture(server, layer, zoom, style):
    first = 2 ** (zoom - 1) - 1
    whole = tile(server, layer, zoom, first, first, across=2, **style)
    rows = [
        [tile(server, layer, zoom, first + x, first + y, **style) for x in (0, 1)] for y in (0, 1)
    ]
    joined = np.concatenate([np.concatenate(row, axis=1) for row in rows])
    assert whole[:, 250:262, 3].any(), "something lies on the seam"
    # Antialiasing differs a little where a line crosses itself.
    apart = np.abs(on_white(joined) - on_white(whole)).max(axis=2)
    assert apart.max() < 90 and (apart > 8).sum() <= 0.005 * np.count_nonzero(whole[..., 3])


def test_a_mark_shows_on_both_sides_of_the_antimeridian(server):
    picture = tile(server, "dateline", 0, 0, 0, sld_body=sld(marked(20)))
    assert picture[128, 0, 3] == picture[128, 255, 3] == 255 and not picture[:, 12:244].any()
    assert inked(draw(server, "dateline", bbox=(170, -5, 190, 5)))[0] == 174


def test_a_shape_at_the_pole_is_cut_where_mercator_ends(server):
    picture = tile(server, "pole", 0, 0, 0, sld_body=sld(filled("#000")))
    assert inked(picture) == (85, 198, 170, 255) and picture[200:, 86:170, 3].min() == 255
    asked = {
        "request": "GetFeatureInfo",
        "layers": "pole",
        "query_layers": "pole",
        "i": 180,
        "j": 170,
    }
    reply = wms(
        server, crs="EPSG:3857", bbox=tile_box(0, 0, 0), info_format="application/json", **asked
    )
    assert len(reply.json()["features"]) == 1


def test_a_bow_tie_is_drawn_with_its_neighbour(server):
    tiles = [tile(server, "awkward", 1, x, y) for y in (0, 1) for x in (0, 1)]
    assert all(picture[..., 3].any() for picture in tiles)
    assert tiles[1][210, 42, 3] > 200


def test_a_vector_tile_thins_lines_whose_middles_are_off_it(lmdb, tmp_path):
    """The tile is a diamond on the polar map, and the lines leave it for a corner of its box."""
    west, south, east, north = tile_box(12, 2560, 3300)
    to_polar = Transformer.from_crs(3857, 3031, always_xy=True).transform
    ends = [to_polar((west + east) / 2, north + share * (north - south)) for share in (-0.02, 0.4)]
    wkt = "LINESTRING({} {},{} {})".format(*ends[0], *ends[1])
    path = tmp_path / "spokes.csv"
    path.write_text("WKT,text\n" + "".join(f'"{wkt}",t{n:070}\n' for n in range(25000)))
    lmdb.run("import", path, "--crs", "EPSG:3031")
    reply = lmdb.serve().get("/tiles/spokes/12/2560/3300.mvt")
    assert reply.headers["Meander-Thinned"] == "8" and len(decode(reply.content, "spokes")) == 1


def test_a_vector_tile_leaves_out_what_is_not_finite(lmdb, tmp_path):
    path = tmp_path / "odd.csv"
    path.write_text("lon,lat,v\n1,1,NaN\n2,2,-inf\n3,3,0.5\n")
    found = decode(lmdb.serve(path).get("/tiles/odd/0/0/0.mvt").content, "odd")
    assert sorted((each.properties for each in found), key=len) == [{}, {}, {"v": 0.5}]


def test_boxes_far_outside_the_world(server):
    assert not draw(server, "pole,towns", bbox=(-10, 100, 10, 110)).any()
    huge = (-5 * WORLD, -5 * WORLD, 5 * WORLD, 5 * WORLD)
    assert draw(server, "coast", crs="EPSG:3857", bbox=huge)[90, 180, 3]


def test_a_long_outline_keeps_its_area_at_any_scale(server):
    for side in (60, 600):
        box = (-25, -25, 25, 25)
        picture = draw(
            server, "coast", bbox=box, width=side, height=side, sld_body=sld(filled("#000"))
        )
        area = picture[..., 3].sum() / 255 * (50 / side) ** 2
        assert area == pytest.approx(np.pi * (400 + 4.5), rel=0.002)


def test_features_smaller_than_a_pixel_still_cover_it(server):
    def square(pixels_per_degree):
        side = 16 * pixels_per_degree
        size = {"bbox": (-4, -4, 12, 12), "width": side, "height": side}
        return draw(server, "parcels", sld_body=sld(filled("#ff0000")), **size)[..., 3]

    for scale in (1, 4, 9):
        assert square(scale).sum() / 255 == pytest.approx(64 * scale**2, rel=0.06)


def test_a_crowd_in_one_pixel_is_drawn_from_the_index(server):
    far = wms(server, layers="crowd")
    assert pixels(far)[79, 190, 3] == pixels(far)[130, 80, 3] == 255
    near = wms(server, layers="crowd", bbox=(10, 10, 11, 11))
    assert server_timing(far)["blocks-read"] <= 2 < 20 < server_timing(near)["blocks-read"]
    assert server_timing(near)["exact-tests"] == 0
