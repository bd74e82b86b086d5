"""Raster layers, from import to picture."""

import io
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from osgeo import gdal, osr
from PIL import Image

from support.maps import draw, filled, pixels, rectangle, refusal, sld, tile_box, wms
from support.program import write_geojson

gdal.UseExceptions()

RED, GREEN, BLUE, GREY = (255, 0, 0), (0, 255, 0), (0, 0, 255), (90, 90, 90)
NOISE = np.random.default_rng(1).integers(0, 256, (512, 512, 3), dtype=np.uint8)


def write_tiff(path, array, box, code, prepare=None):
    bands = np.atleast_3d(array)
    height, width, count = bands.shape
    kind = gdal.GDT_Byte if array.dtype == np.uint8 else gdal.GDT_Float32
    file = gdal.GetDriverByName("GTiff").Create(str(path), width, height, count, kind)
    if box:
        west, south, east, north = box
        file.SetGeoTransform([west, (east - west) / width, 0, north, 0, (south - north) / height])
    if code:
        file.SetProjection(osr.GetUserInputAsWKT(code))
    if prepare:
        prepare(file.GetRasterBand(1))
    for i in range(count):
        file.GetRasterBand(i + 1).WriteArray(bands[..., i])
    return path


def quarters(side):
    return np.array([[RED, GREEN], [BLUE, GREY]], np.uint8).repeat(side, 0).repeat(side, 1)


def encoded(colour, form):
    out = io.BytesIO()
    Image.new("RGB", (256, 256), colour).save(out, form)
    return out.getvalue()


def write_mbtiles(path, tiles):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("INSERT INTO metadata VALUES ('format', 'png')")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        for (zoom, column, row), data in tiles.items():
            place = (zoom, column, 2**zoom - 1 - row, data)
            database.execute("INSERT INTO tiles VALUES (?, ?, ?, ?)", place)
    return path


TILES = {
    (2, 2, 1): encoded(RED, "PNG"),
    (3, 4, 2): encoded(GREEN, "PNG"),
    (3, 5, 3): encoded(BLUE, "JPEG"),
}


def give_palette(band):
    table = gdal.ColorTable()
    table.SetColorEntry(1, GREEN)
    band.SetColorTable(table)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rasters")
    heights = np.array([[100, 300, 500, -9999]], np.float32).repeat(20, 0).repeat(20, 1)
    degrees = (0, 0, 40, 10), "EPSG:4326"
    return [
        write_tiff(folder / "noise.tif", NOISE, tile_box(5, 16, 10, across=2), "EPSG:3857"),
        write_tiff(folder / "utm.tif", quarters(100), (4e5, 5e6, 5e5, 5.1e6), "EPSG:32633"),
        write_tiff(folder / "globe.tif", quarters(60), (0, -90, 360, 90), "EPSG:4326"),
        write_tiff(folder / "dem.tif", heights, *degrees, lambda band: band.SetNoDataValue(-9999)),
        write_tiff(folder / "cover.tif", np.ones((9, 9), np.uint8), *degrees, give_palette),
        write_mbtiles(folder / "base.mbtiles", TILES),
        write_geojson(folder / "plot.geojson", [(rectangle(20, 20, 40, 40), {})]),
    ]


@pytest.fixture(scope="module")
def server(module_store, files):
    module_store.run("import", *files)
    return module_store.serve()


def colours(picture, *places):
    return [tuple(picture[y, x, :3]) if picture[y, x, 3] else None for x, y in places]


def test_pixels_on_the_grid_come_back_exactly(server):
    box = tile_box(5, 16, 10, across=2)
    whole = draw(server, "noise", crs="EPSG:3857", bbox=box, width=512, height=512)
    assert np.array_equal(whole[..., :3], NOISE) and whole[..., 3].min() == 255
    assert np.array_equal(
        pixels(server.get("/tiles/noise/5/17/10.png"))[..., :3], NOISE[:256, 256:]
    )
    halved = NOISE.reshape(256, 2, 256, 2, 3).mean(axis=(1, 3))
    assert np.abs(pixels(server.get("/tiles/noise/4/8/5.png"))[..., :3] - halved).max() <= 0.5
    coarsest = pixels(server.get("/tiles/noise/0/0/0.png"))
    assert 256 <= np.count_nonzero(coarsest[..., 3]) <= 18 * 18
    assert np.abs(coarsest[80:96, 128:144, :3] - 127.5).max() < 12


def test_a_national_grid_is_drawn_in_any_crs(server):
    box = (3.9e5, 4.99e6, 5.1e5, 5.11e6)
    own = draw(server, "utm", crs="EPSG:32633", bbox=box, width=120, height=120)
    found = colours(own, (12, 12), (58, 58), (62, 58), (58, 62), (107, 107), (7, 60), (60, 112))
    assert found == [RED, RED, GREEN, BLUE, GREY, None, None]
    degrees = draw(server, "utm", bbox=(13, 45, 16, 46.5))
    assert colours(degrees, (120, 80), (220, 140), (260, 100)) == [RED, GREY, None]


def test_a_globe_wraps_and_goes_under_vectors(server):
    world = draw(server, "globe,plot", sld_body=sld(filled("#000"), layer="plot"))
    found = colours(world, (270, 40), (90, 40), (270, 140), (90, 140), (210, 60), (90, 2))
    assert found == [RED, GREEN, BLUE, GREY, (0, 0, 0), None]
    polar = draw(server, "globe", crs="EPSG:3031", bbox=(-4e6, -2e6, 4e6, 2e6))
    assert colours(polar, (300, 90), (60, 90), (180, 90)) == [BLUE, GREY, None]
    oval = draw(server, "globe", crs="EPSG:8857", bbox=(-1.8e7, -9e6, 1.8e7, 9e6))
    assert colours(oval, (240, 20), (350, 20)) == [RED, None]


def test_heights_become_shades_and_palettes_colours(server):
    picture = draw(server, "dem")
    assert colours(picture, *((x, 85) for x in (185, 195, 205, 215))) == [
        (0, 0, 0),
        (128, 128, 128),
        (255, 255, 255),
        None,
    ]
    assert colours(draw(server, "cover"), (200, 85)) == [GREEN]
    faint = sld("<RasterSymbolizer><Opacity>0.5</Opacity></RasterSymbolizer>")
    assert list(draw(server, "cover", sld_body=faint)[85, 200]) == [0, 255, 0, 128]


def test_mbtiles_keep_each_zoom_and_gain_the_coarser(server):
    assert server.get("/tiles/base/2/2/1.png").content == TILES[2, 2, 1]
    assert server.get("/tiles/base/3/4/2.png").content == TILES[3, 4, 2]
    assert server.get("/tiles/base/3/5/3.jpg").content == TILES[3, 5, 3]

    def middle(place):
        return colours(pixels(server.get(f"/tiles/base/{place}.png")), (128, 128))[0]

    assert [middle("6/33/17"), middle("3/5/2")] == [GREEN, RED], "coarser tiles stand in"
    assert colours(pixels(server.get("/tiles/base/0/0/0.png")), (160, 96), (96, 96)) == [RED, None]


def test_a_raster_has_no_features(server):
    reply = wms(server, request="GetFeatureInfo", layers="dem", query_layers="dem", i=0, j=0)
    assert refusal(reply)[0] == "LayerNotQueryable"
    assert [found["id"] for found in server.json("/collections")["collections"]] == ["plot"]
    asked = {"service": "WFS", "request": "GetFeature", "version": "2.0.0", "typenames": "dem"}
    assert server.get("/wfs", asked).status_code == 400


def test_unusable_files_are_refused(lmdb, tmp_path):
    def complaint(path, *more):
        done = lmdb.run("import", path, *more, check=False)
        assert done.returncode != 0
        return done.stderr

    assert "where on Earth" in complaint(write_tiff(tmp_path / "a.tif", quarters(2), None, None))
    bare = write_tiff(tmp_path / "bare.tif", quarters(2), (0, 0, 1, 1), None)
    assert "--crs" in complaint(bare)
    cut = write_tiff(tmp_path / "cut.tif", NOISE, (0, 0, 1, 1), "EPSG:4326")
    cut.write_bytes(cut.read_bytes()[:300000])
    assert "cut.tif" in complaint(cut)
    damaged = write_mbtiles(tmp_path / "bad.mbtiles", TILES | {(3, 0, 0): TILES[2, 2, 1][:99]})
    assert "3/0/0" in complaint(damaged)
    lmdb.run("import", bare, "--crs", "EPSG:4326")
    assert "raster" in complaint(bare, "--append")
    assert [layer["name"] for layer in lmdb.json("layers")["layers"]] == ["bare"]
