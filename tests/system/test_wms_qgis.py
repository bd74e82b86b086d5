"""QGIS as a WMS client, and as the author of a style."""

import numpy as np
from PIL import Image

from support.maps import draw, on_white, rectangle
from support.program import write_geojson
from support.qgis import run_qgis

RENDER = """
def render(layer, crs, box, size, path):
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(QgsCoordinateReferenceSystem(crs))
    settings.setOutputSize(QSize(*size))
    settings.setOutputDpi(25.4 / 0.28)
    settings.setExtent(QgsRectangle(*box))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(path)
"""

CLIENT = """
address = f"url={url}/wms&layers=counties&styles=&format=image/png&crs={crs}"
layer = QgsRasterLayer(address, "", "wms")
assert layer.isValid(), layer.error().message()
render(layer, crs, box, (480, 240), path)
point, around = QgsPointXY(-104.9, 39.74), QgsRectangle(-106, 39, -104, 41)
found = layer.dataProvider().identify(point, QgsRaster.IdentifyFormatFeature, around, 800, 800)
result = [f["NAME"] for stores in found.results().values() for s in stores for f in s.features()]
"""

AUTHOR = """
layer = QgsVectorLayer(source)
def category(value, colour):
    look = {"color": colour, "outline_color": "#202020", "outline_width": "0.56"}
    return QgsRendererCategory(value, QgsFillSymbol.createSimple(look), value)
colours = {"wood": "#33a02c", "water": "#1f78b4", "crop": "#fdbf6f"}
categories = [category(*pair) for pair in colours.items()]
layer.setRenderer(QgsCategorizedSymbolRenderer("use", categories))
text, halo, labels = QgsTextFormat(), QgsTextBufferSettings(), QgsPalLayerSettings()
text.setFont(QFont("DejaVu Sans"))
text.setSize(12.7)
halo.setEnabled(True)
text.setBuffer(halo)
labels.setFormat(text)
labels.fieldName = "name"
layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
layer.setLabelsEnabled(True)
layer.saveSldStyle(style)
render(layer, "EPSG:4326", box, (480, 240), path)
"""


def saved(path):
    return np.asarray(Image.open(path).convert("RGB")).astype(int)


def test_qgis_draws_and_identifies_counties(store, public_data, tmp_path):
    server = store.serve(public_data / "real/counties.geojson")
    box, path = (-126, 22, -66, 52), tmp_path / "qgis.png"
    names = run_qgis(RENDER + CLIENT, url=server.url, crs="EPSG:4326", box=box, path=path)
    assert names == ["Denver"]
    ours = on_white(draw(server, "counties", bbox=box, width=480, height=240))
    assert (ours < 250).any(axis=2).mean() > 0.4
    assert np.abs(saved(path) - ours).mean() < 2


def test_a_style_from_qgis_looks_the_same(lmdb, tmp_path):
    uses = ["wood", "water", "crop", "unlisted", "crop", "wood"]
    plots = [
        (rectangle(x, y, x + 14, y + 10), {"use": use, "name": f"Plot {use}"})
        for n, use in enumerate(uses)
        for x, y in [(1 + n % 3 * 16, 1 + n // 3 * 12)]
    ]
    source = write_geojson(tmp_path / "plots.geojson", plots)
    box, path, style = (0, 0, 48, 24), tmp_path / "qgis.png", tmp_path / "use.sld"
    run_qgis(RENDER + AUTHOR, source=source, box=box, path=path, style=style)
    (tmp_path / "meander.ini").write_text("[layer plots]\nstyles = use.sld\n")
    server = lmdb.serve(source, "--config", tmp_path / "meander.ini")
    ours, theirs = on_white(draw(server, "plots", bbox=box, width=480, height=240)), saved(path)

    lettered = np.zeros((240, 480), bool)
    for top in (40, 160):
        for left in (15, 175, 335):
            lettered[top : top + 40, left : left + 130] = True
            dark = [(p[top : top + 40, left : left + 130].max(axis=2) < 90) for p in (ours, theirs)]
            ends = [
                [f(np.nonzero(d)[axis]) for f in (min, max) for axis in (0, 1)] if d.any() else []
                for d in dark
            ]
            assert len(ends[0]) == len(ends[1]) and np.allclose(*ends, atol=5), (top, left, ends)
    assert np.abs(ours - theirs)[~lettered].mean() < 0.5
