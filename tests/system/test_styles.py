"""Styles: what each part of an SLD document does to the picture."""

import signal

import numpy as np
import pytest

from support.maps import (
    css,
    draw,
    field,
    filled,
    inked,
    labelled,
    line,
    marked,
    pixels,
    rectangle,
    refusal,
    sld,
    stroked,
    where,
    wms,
)
from support.program import ROOT, write_geojson

RED, GREEN, BLUE = [255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255]
PLOTS = [
    (rectangle(0, 0, 40, 40), {"name": "Chad", "continent": "Africa", "tint": "#00f"}),
    (rectangle(50, 0, 90, 40), {"name": "Peru", "continent": None, "tint": "mauve"}),
]
WORDS = ["Ελλάδα", "Москва", "القاهرة", "ירושלים", "दिल्ली", "กรุงเทพ"]


@pytest.fixture(scope="module")
def server(module_lmdb, tmp_path_factory):
    folder = tmp_path_factory.mktemp("styles")
    towns = [((0, 0), {"name": "MMMMMMMM", "rank": 1}), ((25, 4), {"name": "iii", "rank": 2})]
    words = [((0, 0), {"name": word, "n": n}) for n, word in enumerate(WORDS)]
    bend = line((-100, 0), (0, 0), (0, 60))
    return module_lmdb.serve(
        write_geojson(folder / "plots.geojson", PLOTS),
        write_geojson(folder / "road.geojson", [(bend, {"name": "Elm"})]),
        write_geojson(folder / "slope.geojson", [(line((0, -80), (0, 80)), {"name": "Long Lane"})]),
        write_geojson(folder / "towns.geojson", towns),
        write_geojson(folder / "words.geojson", words),
    )


def styled(server, layer, *rules, **more):
    return draw(server, layer, sld_body=sld(*rules), **more)


def plot_colours(picture):
    return [list(picture[70, 200]), list(picture[70, 250])]


def test_rules_filter_and_else_takes_the_rest(server):
    rules = [where("continent", "Africa") + filled("#ff0000"), "<ElseFilter/>" + filled("#00ff00")]
    assert plot_colours(styled(server, "plots", *rules)) == [RED, GREEN]
    with_labels = styled(server, "plots", *rules, labelled(size=0))
    assert plot_colours(with_labels) == [RED, GREEN], "a rule that only labels takes nothing"


def test_only_the_first_rule_if_asked(server):
    document = sld(where("name", "Chad") + filled("#f00"), filled("#00f"))
    first = '<VendorOption name="ruleEvaluation">first</VendorOption></FeatureTypeStyle>'
    assert plot_colours(draw(server, "plots", sld_body=document)) == [BLUE, BLUE]
    document = document.replace("</FeatureTypeStyle>", first)
    assert plot_colours(draw(server, "plots", sld_body=document)) == [RED, BLUE]


def test_all_other_values_as_qgis_exports_them(server):
    empty = f"<PropertyIsEqualTo>{field('rank')}<Literal/></PropertyIsEqualTo>"
    test = f"<Or>{empty}<PropertyIsNull>{field('rank')}</PropertyIsNull></Or>"
    others = f"<Name/><Filter>{test}</Filter>{marked(5, colour='#0000ff')}"
    picture = styled(server, "towns", where("rank", 1) + marked(5), others)
    assert [list(picture[90, 180]), list(picture[86, 205])] == [RED, BLUE]


def test_scale_ranges(server):
    limit = "ScaleDenominator>3e8</M"
    near = f"<Max{limit}axScaleDenominator>{filled('#ff0000')}"
    far = f"<Min{limit}inScaleDenominator>{filled('#0000ff')}"
    assert list(styled(server, "plots", near, far)[70, 200]) == BLUE  # 1:397,569,610
    assert list(styled(server, "plots", near, far, width=720, height=360)[140, 400]) == RED
    dense = styled(server, "plots", near, far, width=720, height=360, dpi=181.4)
    assert list(dense[140, 400]) == BLUE


def test_opacity_and_exact_edges(server):
    picture = styled(server, "plots", filled("#ff0000", fill_opacity=0.5))
    assert list(picture[70, 200]) == [255, 0, 0, 128]
    assert inked(picture) == (180, 50, 269, 89)


def test_features_can_decide_their_symbols(server):
    grey = [128, 128, 128, 255]
    assert plot_colours(styled(server, "plots", filled(field("tint")))) == [BLUE, grey]
    size = f"<Mul>{field('rank')}<Literal>10</Literal></Mul>"
    assert styled(server, "towns", marked(size, "square"))[..., 3].sum() == 255 * (100 + 400)


def test_what_features_decide_keeps_the_rest_of_a_mark(server):
    def mark(shape, more="", size=20, **fill):
        inner = f"<Mark><WellKnownName>{shape}</WellKnownName>{css('Fill', **fill)}</Mark>"
        graphic = f"<Graphic>{inner}<Size>{size}</Size>{more}</Graphic>"
        rule = where("name", "Chad") + f"<PointSymbolizer>{graphic}</PointSymbolizer>"
        return styled(server, "plots", rule)

    def computed(number):
        return f"<Mul><Literal>1</Literal><Literal>{number}</Literal></Mul>"

    corner = (
        "<AnchorPoint><AnchorPointX>0</AnchorPointX><AnchorPointY>0</AnchorPointY></AnchorPoint>"
    )
    assert inked(mark("square", corner, computed(20))) == (200, 50, 219, 69)
    assert mark("square", "<Opacity>0.5</Opacity>", fill_opacity=computed(0.5))[70, 200, 3] == 64
    assert list(mark("shape://plus", fill=field("tint"))[70, 205, :3]) == BLUE[:3]


def test_dashes_caps_and_joins(server):
    dashed = styled(server, "road", stroked(stroke_width=2, stroke_dasharray="6 4"))
    assert list(dashed[90, 80:100, 3]) == ([255] * 6 + [0] * 4) * 2
    preset = stroked(stroke_width=2, stroke_dasharray="4 2", stroke_linecap="square")
    assert list(styled(server, "road", preset)[90, 79:91, 3]) == [255] * 10 + [0] * 2, "as in QGIS"

    def corner_and_end(**look):
        alpha = styled(server, "road", stroked(stroke_width=20, **look))[..., 3]
        return [bool(alpha[y, x]) for x, y in [(189, 99), (186, 96), (71, 90), (71, 81)]]

    assert corner_and_end() == [True, True, False, False]
    assert corner_and_end(stroke_linejoin="round", stroke_linecap="round") == [0, 1, 1, 0]
    assert corner_and_end(stroke_linejoin="bevel", stroke_linecap="square") == [0, 0, 1, 1]


def test_lengths_on_the_ground(server):
    degree = stroked(stroke_width=111319.49 * 8).replace(
        "<LineSymbolizer>", '<LineSymbolizer uom="http://www.opengeospatial.org/se/units/metre">'
    )
    assert styled(server, "road", degree)[:, 100, 3].sum() == pytest.approx(8 * 255, abs=9)


@pytest.mark.parametrize(
    "shape, area", [("square", 400), ("circle", 314), ("triangle", 200), ("star", 112)]
)
def test_marks(server, shape, area):
    picture = styled(server, "plots", where("name", "Chad") + marked(20, shape))
    assert picture[..., 3].sum() / 255 == pytest.approx(area, abs=3)
    assert list(picture[70, 200]) == RED


def test_hatching(server):
    stroke = css("Stroke", stroke_width=2)
    mark = f"<Mark><WellKnownName>shape://horline</WellKnownName>{stroke}</Mark>"
    fill = f"<Fill><GraphicFill><Graphic>{mark}<Size>8</Size></Graphic></GraphicFill></Fill>"
    inside = styled(server, "plots", f"<PolygonSymbolizer>{fill}</PolygonSymbolizer>")[
        50:90, 180:220
    ]
    assert (inside == inside[:, :1]).all() and inside[..., 3].mean() == pytest.approx(
        255 / 4, abs=2
    )


def test_labels_yield_by_priority_and_have_halos(server):
    def width(more):
        left, _, right, _ = inked(styled(server, "towns", labelled(more=more)))
        return right - left

    assert width(f"<Priority>{field('rank')}</Priority>") < 15
    lowest_first = f"<Priority><Sub><Literal>0</Literal>{field('rank')}</Sub></Priority>"
    wide = width(lowest_first)
    assert 85 < wide < 105
    assert width(lowest_first + "<Halo><Radius>3</Radius></Halo>") == wide + 6
    alone = styled(server, "towns", where("rank", 1) + labelled())
    assert np.array_equal(styled(server, "towns", labelled(more=lowest_first)), alone)
    both = labelled(more='<VendorOption name="conflictResolution">false</VendorOption>')
    assert styled(server, "towns", both)[..., 3].sum() > alone[..., 3].sum()


def test_labels_lie_along_lines(server):
    along = "<LabelPlacement><LinePlacement/></LabelPlacement>"
    left, top, right, bottom = inked(styled(server, "slope", labelled(more=along)))
    assert right - left < 20 and bottom - top > 60


def test_labels_in_many_scripts(server):
    def text(words):
        return styled(server, "words", where("n", 0) + labelled(words, size=24))

    for n, word in enumerate(WORDS):
        picture = styled(server, "words", where("n", n) + labelled(size=24))
        assert np.array_equal(picture, text(word))
        missing = inked(text("\ue800" * len(word)))
        assert inked(picture)[2] - inked(picture)[0] < missing[2] - missing[0], word
    joined, apart = inked(text("ببب")), inked(text("ب\u200cب\u200cب"))
    assert joined[2] - joined[0] < 0.7 * (apart[2] - apart[0]), "Arabic letters join"


def test_heatmap_is_hotter_where_features_are_denser(server):
    dense = draw(server, "words", styles="heatmap")
    sparse = draw(server, "words", styles="heatmap", cql_filter="n = 0")
    assert dense[90, 180, 3] > sparse[90, 180, 3] > sparse[90, 188, 3] > sparse[90, 200, 3] == 0


def test_legend_has_a_line_for_each_rule(server):
    far = "<MinScaleDenominator>1000</MinScaleDenominator>"
    rules = ["<Name>a</Name>" + filled("#ff0000"), f"<Name>b</Name>{far}{filled('#0000ff')}"]

    def legend(**more):
        asked = {"request": "GetLegendGraphic", "layer": "plots", "sld_body": sld(*rules)}
        return pixels(server.get("/wms", asked | more))

    whole = legend()
    assert len(whole) == 40 and [list(whole[y, 10]) for y in (10, 30)] == [RED, BLUE]
    assert whole[:, 20:, :3].min() < 128, "the titles"
    assert len(legend(scale=500)) == 20
    swatch = legend(rule="b", width=30, height=12)
    assert swatch.shape == (12, 30, 4) and list(swatch[6, 15]) == BLUE


@pytest.mark.parametrize(
    "document, said",
    [
        ("<StyledLayerDescriptor>", "line 1"),
        ("<html/>", "StyledLayerDescriptor"),
        (sld(filled("reddish")), "'reddish' is not a colour"),
        (sld(stroked(stroke_width=-1)), "'-1'"),
        (sld(stroked(stroke_dasharray="1 x")), "'x'"),
        (sld(where("height", 1) + filled("#000")), "height"),
        (sld(marked(5, "unicorn")), "unicorn"),
        (sld("<ChartSymbolizer/>"), "ChartSymbolizer"),
        (
            sld("<LineSymbolizer><Stroke><GraphicStroke/></Stroke></LineSymbolizer>"),
            "GraphicStroke",
        ),
        (
            sld("<PointSymbolizer><Graphic><ExternalGraphic/></Graphic></PointSymbolizer>"),
            "ExternalGraphic",
        ),
    ],
)
def test_a_broken_or_unsupported_style_is_refused_by_name(server, document, said):
    assert said in refusal(wms(server, layers="plots", sld_body=document))[1]


def test_hints_with_no_effect_are_named(server):
    hinted = labelled(more='<VendorOption name="goodness&#10;OfFit">1</VendorOption>')
    assert "goodnessOfFit" in wms(server, layers="plots", sld_body=sld(hinted)).headers["Warning"]


def test_a_document_can_name_the_layers(server):
    assert list(draw(server, None, sld_body=sld(filled("#f00"), layer="plots"))[70, 200]) == RED
    unused = wms(server, layers="plots,road", sld_body=sld(filled("#f00"), layer="other"))
    assert "none of the layers" in refusal(unused)[1]


def test_files_are_read_again_on_sighup(lmdb, tmp_path):
    style, settings = tmp_path / "plain.sld", tmp_path / "meander.ini"
    style.write_text(sld(filled("#ff0000")))
    settings.write_text(f"[layer plots]\nstyles = plain.sld, {ROOT}/config/styles/countries.sld\n")
    server = lmdb.serve(write_geojson(tmp_path / "plots.geojson", PLOTS), "--config", settings)
    before = wms(server, layers="plots")
    assert list(pixels(before)[70, 200]) == RED
    assert list(draw(server, "plots", styles="countries")[55, 185]) == [0xF2, 0xD9, 0xA6, 255]

    style.write_text(sld(filled("oops")))
    server.process.send_signal(signal.SIGHUP)
    server.wait_for(r"plain\.sld.*oops")
    assert wms(server, layers="plots").content == before.content

    style.write_text(sld(filled("#0000ff")))
    server.process.send_signal(signal.SIGHUP)
    server.wait_for("reloaded")
    after = wms(server, {"If-None-Match": before.headers["ETag"]}, layers="plots")
    assert list(pixels(after)[70, 200]) == BLUE
