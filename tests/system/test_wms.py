"""The Web Map Service: its parameters, documents and refusals."""

import io

import numpy as np
import pytest
from lxml import etree, html
from owslib.wms import WebMapService
from PIL import Image

from support.maps import draw, inked, line, marked, pixels, rectangle, refusal, sld, where, wms
from support.program import write_geojson

SCRIPT = "<script>alert('x')</script>"
SETTINGS = """
[layer plots]
title = Plots <b>& fields</b>
abstract = Two of them.
attribution = The surveyor
attribution-url = https://maps.example/credits?a=1&b=2
"""


@pytest.fixture(scope="module")
def server(module_lmdb, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wms")
    plots = [
        (rectangle(10, 40, 30, 50), {"name": SCRIPT, SCRIPT: 1}),
        (rectangle(30, 40, 50, 50), {"name": "east", SCRIPT: 2}),
    ]
    times = ["2024-01-15T10:00:00Z", "2024-02-15T10:30:00Z", "2025-03-01T00:00:00Z"]
    fixes = [((20 * i, 0), {"at": time}) for i, time in enumerate(times)]
    module_lmdb.run("import", write_geojson(folder / "fixes.geojson", fixes), "--time", "at")
    (folder / "meander.ini").write_text(SETTINGS)
    return module_lmdb.serve(
        write_geojson(folder / "plots.geojson", plots),
        write_geojson(folder / "roads.geojson", [(line((0, 45), (60, 45)), {"name": "A1"})]),
        write_geojson(folder / "wells.geojson", [((20, 45), {"n": n}) for n in range(3)]),
        *("--config", folder / "meander.ini"),
    )


@pytest.mark.parametrize("version", ["1.1.1", "1.3.0"])
def test_owslib_reads_the_capabilities_and_follows_them(server, version):
    service = WebMapService(server.url + "/wms", version=version)
    plots = service["plots"]
    assert (plots.title, plots.abstract) == ("Plots <b>& fields</b>", "Two of them.")
    assert plots.attribution["url"] == "https://maps.example/credits?a=1&b=2"
    assert plots.boundingBoxWGS84 == (10, 40, 50, 50)
    assert list(plots.styles) == ["default", "heatmap"]
    assert service["fixes"].timepositions == ["2024-01-15T10:00:00Z/2025-03-01T00:00:00Z/PT1S"]
    west, south, east, north = service["wells"].boundingBoxWGS84
    assert west < 20 < east and south < 45 < north

    reply = service.getmap(
        ["plots"], srs="EPSG:4326", bbox=(0, 30, 40, 50), size=(40, 20), format="image/png"
    )
    picture = Image.open(io.BytesIO(reply.read()))
    assert picture.getpixel((5, 5)) == (255, 255, 255) != picture.getpixel((20, 5))

    legend = etree.fromstring(service.getServiceXML()).find(".//{*}LegendURL")
    size = pixels(server.get(legend[1].get("{http://www.w3.org/1999/xlink}href"))).shape[:2]
    assert version == "1.3.0" or size == (int(legend.get("height")), int(legend.get("width")))


@pytest.mark.parametrize(
    "asked, given", [(None, "1.3.0"), ("9.0.0", "1.3.0"), ("1.2.0", "1.1.1"), ("0.0.0", "1.1.1")]
)
def test_version_is_negotiated(server, asked, given):
    reply = server.get("/ows", {"service": "WMS", "request": "GetCapabilities", "version": asked})
    assert etree.fromstring(reply.content).get("version") == given


def test_axis_order_follows_the_version(server):
    expected = draw(server, "plots", bbox=(0, 30, 60, 60))
    assert inked(expected) == (59, 59, 300, 120)
    modern = draw(server, "plots", crs="EPSG:4326", bbox=(30, 0, 60, 60))
    old = draw(server, "plots", version="1.1.1", crs=None, srs="EPSG:4326", bbox=(0, 30, 60, 60))
    assert np.array_equal(modern, expected) and np.array_equal(old, expected)


def test_layers_have_their_own_colours_and_stack_in_order(server):
    well = draw(server, "wells")[45, 200]
    assert np.array_equal(draw(server, "plots,roads,meander:wells", styles=",,")[45, 200], well)
    assert not np.array_equal(draw(server, "wells,plots")[45, 200], well)
    assert not np.array_equal(draw(server, "fixes")[90, 180], well)


def test_background_and_formats(server):
    assert draw(server, "plots")[0, 0, 3] == 0
    assert list(draw(server, "plots", transparent=None)[0, 0]) == [255, 255, 255, 255]
    opaque = draw(server, "plots", transparent="false", bgcolor="0x102030")
    assert list(opaque[0, 0]) == [16, 32, 48, 255] and opaque[..., 3].min() == 255
    reply = wms(server, layers="plots", format="image/jpeg", bgcolor="0x102030")
    assert reply.headers["Content-Type"] == "image/jpeg"
    assert np.abs(pixels(reply) - opaque).mean() < 1


@pytest.mark.parametrize(
    "dense", [{"dpi": 181.4}, {"map_resolution": 181.4}, {"format_options": "a:b;dpi:181.4"}]
)
def test_high_dpi_enlarges_symbols(server, dense):
    left, _, right, _ = inked(draw(server, "wells", sld_body=sld(marked(10)), **dense))
    assert right - left + 1 == 20


@pytest.mark.parametrize(
    "time, shown",
    [
        (None, [0, 1, 2]),
        ("2024-02-15T10:30:00Z", [1]),
        ("2024-02-15T10:30:01Z", []),
        ("2024-02-15T10Z", [1]),
        ("2024-02-15", [1]),
        ("2024-01", [0]),
        ("2024", [0, 1]),
        ("2024-02/2025-03/P1M", [1, 2]),
        ("2024-01-01/P1M,current", [0, 2]),
    ],
)
def test_time_selects_features(server, time, shown):
    reply = wms(server, layers="fixes,plots", time=time)
    picture = pixels(reply)
    assert [i for i in range(3) if picture[90, 180 + 20 * i, 3]] == shown
    assert picture[45, 200, 3], "a layer with no time is always drawn"
    assert ("Default value used" in reply.headers.get("Warning", "")) == (time is None)


def test_cql_filter_is_for_each_layer(server):
    picture = draw(server, "plots,roads", cql_filter="name = 'east';EXCLUDE")
    assert inked(picture) == (209, 39, 230, 50)


def test_an_etag_follows_the_data(module_lmdb, server, tmp_path):
    def import_point(x):
        path = write_geojson(tmp_path / "moving.geojson", [((x, 0), {})])
        module_lmdb.run("import", path, "--replace")

    import_point(0)
    known = {"If-None-Match": wms(server, layers="moving").headers["ETag"]}
    assert wms(server, known, layers="moving").status_code == 304
    assert wms(server, known, layers="moving", styles="heatmap").status_code == 200
    import_point(90)
    assert pixels(wms(server, known, layers="moving"))[90, 270, 3]


def click(server, layers, i, j, **more):
    asked = {"request": "GetFeatureInfo", "layers": layers, "query_layers": layers, "i": i, "j": j}
    reply = wms(server, **asked | {"info_format": "application/json"} | more)
    assert reply.status_code == 200, reply.text
    return reply


def clicked(server, layers, x, y, **more):
    return [found["properties"] for found in click(server, layers, x, y, **more).json()["features"]]


def test_feature_info_finds_what_is_drawn_there(server):
    def names(*arguments, **more):
        return [found["name"] for found in clicked(server, *arguments, feature_count=9, **more)]

    assert names("plots", 210, 42) == ["east"], "not its neighbour, half a pixel away"
    assert names("roads,plots", 220, 46) == ["A1", "east"]
    assert names("plots,roads,plots", 220, 46) == ["east", "A1"]
    assert names("roads,plots", 100, 100) == []
    assert names("plots", 220, 45, cql_filter="name <> 'east'") == []
    assert names("plots", 200, 45, sld_body=sld(where("name", "east") + marked(5))) == []
    assert [len(clicked(server, "wells", 202, 46, feature_count=n)) for n in (None, 2, 9)] == [
        1,
        2,
        3,
    ]
    assert len(clicked(server, "wells", 215, 45, sld_body=sld(marked(30)))) == 1


def test_feature_info_reaches_beyond_a_tiny_map(server):
    tiny = {"width": 2, "height": 2, "crs": "EPSG:3857", "x": 1, "y": 1, "version": "1.1.1"}
    box = (2226392, 5621521, 2226394, 5621523)
    found = click(server, "wells", None, None, bbox=box, **tiny).json()
    (feature,) = found["features"]
    assert feature["geometry"]["coordinates"] == pytest.approx([2226389.8, 5621521.5], abs=0.1)
    assert found["crs"]["properties"]["name"].endswith("3857")
    number = feature["id"].removeprefix("wells.")
    assert server.json(f"/collections/wells/items/{number}")["properties"] == feature["properties"]


def test_markup_in_attributes_stays_text(server):
    def answer(form):
        return click(server, "plots", 200, 45, info_format=form)

    page = html.fromstring(answer("text/html").content)
    assert not page.xpath("//script | //b")
    assert page.xpath("//td/text()")[0] == page.xpath("//th/text()")[1] == SCRIPT
    for form in ["application/vnd.ogc.gml", "text/xml"]:
        assert etree.fromstring(answer(form).content).findtext(".//{*}name") == SCRIPT
    assert f"  name = {SCRIPT}\n" in answer("text/plain").text
    assert answer("application/json").json()["features"][0]["properties"]["name"] == SCRIPT
    assert SCRIPT in refusal(wms(server, layers=SCRIPT))[1]


INFO = {"request": "GetFeatureInfo", "query_layers": "plots", "i": 0, "j": 0}


@pytest.mark.parametrize(
    "change, code, said",
    [
        ({"layers": "nowhere"}, "LayerNotDefined", "nowhere"),
        ({"layers": None}, "MissingParameterValue", "layers"),
        ({"styles": "gaudy"}, "StyleNotDefined", "default, heatmap"),
        ({"styles": ",heatmap"}, "InvalidParameterValue", "more styles"),
        ({"version": None}, "MissingParameterValue", "version"),
        ({"request": "GetMaps"}, "OperationNotSupported", "GetMap,"),
        ({"crs": "EPSG:99999999"}, "InvalidCRS", "99999999"),
        ({"version": "1.1.1", "srs": "nothing"}, "InvalidSRS", "nothing"),
        ({"format": "image/bmp"}, "InvalidFormat", "image/png"),
        ({"width": 30000, "height": 30000}, "InvalidParameterValue", "limit pixels"),
        ({"width": 2**40}, "InvalidParameterValue", "at most"),
        ({"height": 0}, "InvalidParameterValue", "height"),
        ({"bbox": "1,0,0,1"}, "InvalidParameterValue", "minimum"),
        ({"bbox": "0,0,1,0"}, "InvalidParameterValue", "minimum"),
        ({"bbox": "0,0,1"}, "InvalidParameterValue", "four"),
        ({"bbox": "0,0,1,nan"}, "InvalidParameterValue", "nan"),
        ({"bbox": "-1e308,0,1e308,1"}, "InvalidParameterValue", "too large"),
        ({"bbox": "0,0,1e-300,1"}, "InvalidParameterValue", "too small"),
        ({"bgcolor": "red"}, "InvalidParameterValue", "0xFFEECC"),
        ({"dpi": 99999}, "InvalidParameterValue", "1200"),
        ({"layers": "fixes", "time": "soon"}, "InvalidDimensionValue", "soon"),
        ({"cql_filter": "height > 2"}, "InvalidParameterValue", "height"),
        ({"cql_filter": "INCLUDE;INCLUDE"}, "InvalidParameterValue", "more filters"),
        ({"sld": "style.sld"}, "OptionNotSupported", "SLD_BODY"),
        (INFO | {"i": 360}, "InvalidPoint", "359"),
        (INFO | {"info_format": "x/y"}, "InvalidFormat", "text/html"),
        (INFO | {"query_layers": "roads"}, "LayerNotDefined", "not on the map"),
        ({"request": "GetLegendGraphic", "layer": "plots", "rule": "x"}, None, "no rule"),
    ],
)
def test_refusals_name_the_fault(server, change, code, said):
    found, text = refusal(wms(server, **{"layers": "plots"} | change))
    assert found == code or code is None
    assert said in text


def test_exceptions_as_pictures(server):
    blank = draw(server, "nowhere", exceptions="BLANK", transparent="FALSE", bgcolor="0xFF0000")
    assert blank.shape == (180, 360, 4) and (blank == [255, 0, 0, 255]).all()
    assert not draw(server, "nowhere", exceptions="application/vnd.ogc.se_blank").any()
    written = wms(server, layers="nowhere", exceptions="INIMAGE")
    assert pixels(written)[..., 3].any() and "ETag" not in written.headers
    refusal(wms(server, layers="plots", exceptions="INIMAGE", width=10**6))
    old = wms(server, layers="nowhere", version="1.1.1")
    assert old.headers["Content-Type"] == "application/vnd.ogc.se_xml"
