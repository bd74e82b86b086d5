"""Reading through WFS, by requests made by hand."""

import csv
import io
import json

import pytest
from lxml import etree
from osgeo import gdal, ogr

from support import wfs
from support.program import server_timing, write_geojson
from support.wfs import URN, VERSIONS, ask, column, compare, document, fault, filter_of, post, rows

TOWNS = wfs.towns()


@pytest.fixture(scope="module")
def server(module_lmdb, tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    parks = folder / "2024 old:parks.csv"
    parks.write_text("lon,lat,label\n1,1,first\n1,1,second\n1,1,third\n")
    return module_lmdb.serve(*wfs.write_samples(folder), parks, env={"TZ": "PST8"})


def keys(reply):
    return [int(k) for k in column(reply, "k")]


def towns_where(test):
    return [row["k"] for (x, y), row in TOWNS if test(x=x, y=y, **row)]


@pytest.mark.parametrize(
    ("parameters", "version"),
    [
        ({}, "2.0.0"),
        ({"version": "1.0.0"}, "1.0.0"),
        ({"version": "1.5.0"}, "1.1.0"),
        ({"version": "0.9.0"}, "1.0.0"),
        ({"version": "3.0.0"}, "2.0.2"),
        ({"AcceptVersions": "9.0.0,1.1.0,2.0.0", "version": "1.0.0"}, "1.1.0"),
    ],
)
def test_negotiation(server, parameters, version):
    for path in "/wfs", "/ows":
        reply = server.get(path, {"SERVICE": "wfs", "request": "getcapabilities"} | parameters)
        assert document(reply).get("version") == version


def test_negotiation_by_post(server):
    body = (
        '<GetCapabilities service="WFS"><AcceptVersions><Version>7.0.0</Version>'
        "<Version>2.0.2</Version></AcceptVersions>"
        "<Sections><Section>FeatureTypeList</Section></Sections></GetCapabilities>"
    )
    root = document(server.post("/ows", body))
    assert root.get("version") == "2.0.2"
    assert [wfs.name(section) for section in root] == ["FeatureTypeList"]
    refused = ask(server, request="GetCapabilities", acceptversions="7.0.0")
    assert fault(refused)[0] == "VersionNegotiationFailed"


@pytest.mark.parametrize("version", VERSIONS)
def test_capabilities_read_no_feature_and_offer_no_writing(server, version):
    reply = ask(server, version, "GetCapabilities")
    assert "meander:towns" in [name.text for name in document(reply).iter("{*}Name")]
    assert server_timing(reply)["blocks-read"] == 0
    assert '"Transaction"' not in reply.text and "<Transaction" not in reply.text
    assert "Insert" not in reply.text


def test_an_empty_layer_is_a_type_and_a_raster_is_none(lmdb, tmp_path):
    picture = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "picture.tif"), 4, 4)
    picture.SetProjection("EPSG:4326")
    picture.SetGeoTransform([10, 0.1, 0, 50, 0, -0.1])
    del picture
    server = lmdb.serve(write_geojson(tmp_path / "empty.geojson", []), tmp_path / "picture.tif")
    for version in VERSIONS:
        types = document(ask(server, version, "GetCapabilities")).iterfind(".//{*}FeatureType")
        assert [one[0].text for one in types] == ["meander:empty"]
        assert rows(ask(server, version, typeName="empty")) == []
        assert "raster" in fault(ask(server, version, typeName="picture"))[2]


def test_links_start_with_the_public_address(server, module_lmdb):
    with module_lmdb.serve("--public-url", "https://maps.example/geo/") as behind:
        replies = [ask(behind, version, "GetCapabilities") for version in VERSIONS]
        replies.append(ask(behind, typeNames="towns", count=1, startIndex=1))
    for reply in replies:
        assert "https://maps.example/geo/wfs?" in reply.text
        assert "127.0.0.1" not in reply.text


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    ("label", "position"),
    [
        ("EPSG:4326", [10, 50]),
        ("http://www.opengis.net/gml/srs/epsg.xml#4326", [10, 50]),
        (URN, [50, 10]),
        ("urn:x-ogc:def:crs:EPSG:4326", [50, 10]),
        ("http://www.opengis.net/def/crs/EPSG/0/4326", [50, 10]),
        ("urn:ogc:def:crs:OGC:1.3:CRS84", [10, 50]),
        ("OGC:CRS84", [10, 50]),
        ("urn:ogc:def:crs:EPSG::3857", [1113194.9079, 6446275.8410]),
        ("urn:ogc:def:crs:EPSG::3035", [2987510.5670, 4321000]),
        ("EPSG:3035", [4321000, 2987510.5670]),
    ],
)
def test_axis_order_follows_the_label(server, version, label, position):
    a, b = position
    box = f"{a - 0.01},{b - 0.01},{a + 0.01},{b + 0.01},{label}"
    [feature] = wfs.members(
        document(ask(server, version, typeName="towns", srsName=label, bbox=box))
    )
    assert wfs.properties(feature)["geom"] == pytest.approx(position, abs=1e-3)
    assert feature[0][0].get("srsName") == label


@pytest.mark.parametrize(
    ("version", "low", "high"),
    [("1.0.0", "5,45", "8,55"), ("1.1.0", "45,5", "55,8"), ("2.0.0", "45,5", "55,8")],
)
def test_unlabelled_coordinates_are_in_the_default_order(server, version, low, high):
    box = f"<gml:Box><gml:coordinates>{low} {high}</gml:coordinates></gml:Box>"
    for condition in [
        {"bbox": f"{low},{high}"},
        {"filter": filter_of(f"<fes:BBOX>{box}</fes:BBOX>", version)},
        {"cql_filter": f"BBOX(geom,{low},{high})"},
    ]:
        found = keys(ask(server, version, typeName="towns", **condition))
        assert sorted(found) == towns_where(lambda x, y, **_: 5 <= x <= 8 and 45 <= y <= 55)


def test_boxes_across_the_antimeridian_and_beyond_the_world(server):
    across = ask(server, typeNames="names", bbox=f"-10,170,10,-170,{URN}")
    assert sorted(row["geom"][1] for row in rows(across)) == [-179, 179]
    assert len(rows(ask(server, typeNames="towns", bbox="-1e8,-1e8,1e8,1e8,EPSG:3857"))) == 250


@pytest.mark.parametrize("version", VERSIONS)
def test_gdal_reads_every_geometry_back_exactly(server, version):
    root = document(ask(server, version, typeName="shapes", srsName="EPSG:4326", sortBy="k"))
    for feature, shape in zip(wfs.members(root), wfs.SHAPES, strict=True):
        written = feature.find("{*}geom/*")
        if shape is None:
            assert written is None
            continue
        read = ogr.CreateGeometryFromGML(etree.tostring(written).decode())
        expected = ogr.CreateGeometryFromJson(json.dumps(shape))
        assert ogr.ForceTo(read, expected.GetGeometryType()).ExportToIsoWkb() == (
            expected.ExportToIsoWkb()
        )


def test_an_axis_swap_leaves_heights_alone(server):
    reply = ask(server, typeNames="shapes", cql_filter="k=7")
    assert '<gml:posList srsDimension="3">2 1 3 5 4 6</gml:posList>' in reply.text


def test_single_geometries_take_the_declared_multi_type(server):
    schema = ask(server, request="DescribeFeatureType", typeNames="meander:zones").text
    assert "gml:MultiSurfacePropertyType" in schema and "towns" not in schema
    features = wfs.members(document(ask(server, typeNames="zones")))
    assert {wfs.name(feature[0][0]) for feature in features} == {"MultiSurface"}


def test_values_keep_their_meaning(server):
    found = rows(ask(server, typeNames="values", sortBy="k"))
    assert [row.get("n") for row in found] == ["2", None, "0", "1", None]
    assert [row.get("text") for row in found] == [
        "", "a\ufffdb", "NULL", wfs.VALUES[3]["text"], None,
    ]  # fmt: skip
    assert [int(row["big"]) for row in found[:3]] == [row["big"] for row in wfs.VALUES[:3]]
    assert [row.get("flag") for row in found[:3]] == ["true", "false", None]
    assert (found[0]["day"], found[0]["seen"]) == ("2024-03-01", "2024-03-01T00:30:00.250+02:00")

    features = ask(server, typeNames="values", sortBy="k", outputFormat="json").json()["features"]
    for field in "n", "text", "big":
        assert [f["properties"][field] for f in features] == [v.get(field) for v in wfs.VALUES]


def test_filters_compare_long_integers_and_instants_exactly(server):
    schema = document(ask(server, request="DescribeFeatureType", typeNames="values"))
    types = {element.get("name"): element.get("type") for element in schema.iter("{*}element")}
    assert (types["big"], types["day"], types["seen"]) == ("xsd:long", "xsd:date", "xsd:dateTime")
    for field, literal, k in ("big", 9007199254740993, 3), ("seen", "2024-02-29T22:30:00.250Z", 1):
        condition = filter_of(compare("EqualTo", field, literal))
        assert keys(ask(server, typeNames="values", filter=condition)) == [k]


def test_names_that_xml_cannot_hold(server):
    schema = document(ask(server, request="DescribeFeatureType", typeNames="names"))
    aliases = [element.get("name") for element in schema.find(".//{*}sequence")][1:]
    assert len(set(aliases)) == 4
    for alias, value in zip(aliases, wfs.ODD_NAMES.values(), strict=True):
        condition = filter_of(compare("EqualTo", f"meander:{alias}", value))
        reply = ask(server, typeNames="names", filter=condition, propertyName=alias, sortBy=alias)
        assert rows(reply) == [{alias: str(value)}]
    reply = ask(server, typeNames="names", bbox="-1,-1,1,1", outputFormat="json")
    assert reply.json()["features"][0]["properties"] == wfs.ODD_NAMES


def test_a_file_with_no_key_and_no_legal_name_pages(server):
    names = [name.text for name in document(ask(server, request="GetCapabilities")).iter("{*}Name")]
    [parks] = [name for name in names if "parks" in name]
    assert column(ask(server, typeNames=parks, startIndex=2, count=2), "label") == ["third"]


def test_nulls_sort_last_and_ties_go_by_id(server):
    assert keys(ask(server, typeNames="values", sortBy="n")) == [3, 4, 1, 2, 5]
    assert keys(ask(server, "1.1.0", typeName="values", sortBy="n D")) == [1, 4, 3, 2, 5]
    expected = sorted(range(250), key=lambda k: (TOWNS[k][1]["size"], -k))
    assert keys(ask(server, typeNames="towns", sortBy="size ASC,meander:k DESC")) == expected


def test_hits_are_exact_whatever_the_page(server):
    expected = len(towns_where(lambda size, **_: size > 3))
    root = document(ask(server, typeNames="towns", resultType="hits", count=2, cql_filter="size>3"))
    assert (root.get("numberMatched"), root.get("numberReturned")) == (str(expected), "0")
    assert len(root) == 0 and len(rows(server.get(root.get("next")))) == 2
    older = ask(server, "1.1.0", typeName="towns,zones", resultType="hits", maxFeatures=2)
    assert document(older).get("numberOfFeatures") == "266"


def follow(server, reply):
    """The ids on this page and all that follow it, checking each page's links and counts."""
    ids, before = [], None
    while True:
        root = document(reply)
        page = [wfs.feature_id(feature) for feature in wfs.members(root)]
        assert page and root.get("numberReturned") == str(len(page))
        if before:
            again = wfs.members(document(server.get(root.get("previous"))))
            assert [wfs.feature_id(feature) for feature in again] == before
        ids, before = ids + page, page
        if not root.get("next"):
            return ids
        reply = server.get(root.get("next"))


@pytest.mark.parametrize("types", ["towns", "zones,values,towns", "(towns)(values)(zones)"])
def test_links_give_every_feature_once(server, types):
    query = {"typeNames": types, "cql_filter": "k <> 3 AND 'a&b' = 'a&b'", "sortBy": "k DESC"}
    whole = follow(server, ask(server, **query))
    assert len(whole) == (249 if types == "towns" else 268)
    assert follow(server, ask(server, count=17, **query)) == whole
    beyond = document(ask(server, startIndex=1000, count=5, **query))
    assert (wfs.members(beyond), beyond.get("next")) == ([], None)


def test_links_after_a_post_keep_all_of_the_query(server):
    queries = (
        '<wfs:Query typeNames="m:towns" srsName="EPSG:3857"><wfs:PropertyName>k</wfs:PropertyName>'
        f"<fes:Filter><fes:And>{compare('LessThan', 'k', 9)}{compare('NotEqualTo', 'name', ')(')}"
        "</fes:And></fes:Filter><fes:SortBy><fes:SortProperty><fes:ValueReference>k"
        "</fes:ValueReference><fes:SortOrder>DESC</fes:SortOrder></fes:SortProperty></fes:SortBy>"
        '</wfs:Query><wfs:Query typeNames="m:values"/>'
    )
    whole = follow(server, post(server, "2.0.0", "GetFeature", queries))
    first = post(server, "2.0.0", "GetFeature", queries, 'count="4"')
    assert len(whole) == 14 and follow(server, first) == whole
    assert rows(server.get(document(first).get("next"))) == [{"k": str(k)} for k in (4, 3, 2, 1)]


def test_several_types_each_with_its_own_filter(server):
    filters = f"({filter_of(compare('EqualTo', 'k', 7))})({filter_of(compare('EqualTo', 'k', 2))})"
    for version in VERSIONS:
        assert keys(ask(server, version, typeName="towns,zones", filter=filters)) == [7, 2]
        assert keys(ask(server, version, typeName="towns,zones", cql_filter="k=7;k=2")) == [7, 2]
    nested = document(ask(server, typeNames="(zones)(towns)(values)", cql_filter="k<2;k<0;k<2"))
    assert [member[0].get("numberReturned") for member in nested] == ["2", "0", "1"]


def test_all_conditions_apply_together(server):
    reply = ask(
        server,
        typeNames="towns",
        bbox="40,0,50,20",
        cql_filter="size > 2",
        query=filter_of(compare("LessThan", "k", 100)),
    )
    expected = towns_where(lambda y, size, k, **_: y <= 50 and size > 2 and k < 100)
    assert sorted(keys(reply)) == expected


def test_ids(server):
    town, zone = (
        wfs.feature_id(wfs.members(document(ask(server, typeNames=layer, cql_filter="k=5")))[0])
        for layer in ("towns", "zones")
    )
    assert keys(ask(server, resourceId=f"{town},{zone},nowhere.1,{town}")) == [5, 5]
    assert keys(ask(server, "1.0.0", typeName="towns", featureid=town)) == [5]
    assert keys(ask(server, typeNames="(towns)(zones)", resourceId=f"({town})({zone})")) == [5, 5]
    assert keys(ask(server, resourceId="nowhere.1")) == []
    assert fault(ask(server, typeNames="towns", resourceId=zone))[1] == "resourceid"
    assert server.json(f"/collections/towns/items/{town.split('.')[1]}")["properties"]["k"] == 5

    listing = document(ask(server, request="ListStoredQueries"))
    stored = listing[0].get("id")
    assert document(ask(server, request="DescribeStoredQueries"))[0].get("id") == stored
    by_post = f'<wfs:StoredQuery id="{stored}"><wfs:Parameter name="id">{town}</wfs:Parameter>'
    for reply in (
        ask(server, storedQuery_id=stored, id=town),
        post(server, "2.0.0", "GetFeature", by_post + "</wfs:StoredQuery>"),
    ):
        assert wfs.feature_id(document(reply)) == town
    assert fault(ask(server, storedQuery_id=stored, id="towns.99999"), 404)[0] == "NotFound"
    assert fault(ask(server, storedQuery_id=stored, id=town, bbox="0,0,1,1"))[1] == "bbox"


def test_property_values(server):
    def values(reference, **more):
        more |= {"typeNames": "values", "sortBy": "k", "valueReference": reference}
        root = document(ask(server, request="GetPropertyValue", **more))
        assert root.get("numberReturned") == str(len(root))
        return ["".join(member.itertext()) for member in root]

    assert values("meander:n") == ["2", "0", "1"]
    assert values("n", startIndex=1, count=1) == ["0"]
    assert values("geom", cql_filter="k=2") == ["1 1"]
    assert all(value.startswith("values.") for value in values("@gml:id"))


def test_property_names(server):
    assert set(rows(ask(server, typeNames="towns", propertyName="(size,geom)"))[0]) == {
        "size",
        "geom",
    }
    assert set(rows(ask(server, "1.0.0", typeName="towns", propertyname="*"))[0]) == {
        "geom", "k", "name", "size",
    }  # fmt: skip


def test_geojson_is_east_first_in_the_asked_system(server):
    query = {"typeName": "towns", "cql_filter": "k<2", "sortBy": "k", "maxFeatures": 1}
    plain = ask(server, "1.1.0", outputFormat="application/json", srsName=URN, **query).json()
    assert plain["features"][0]["geometry"]["coordinates"] == [10, 50] and "crs" not in plain
    assert plain["features"][0]["id"].startswith("towns.")
    assert server.json(plain["links"][0]["href"])["features"][0]["properties"]["k"] == 1
    moved = ask(server, "1.1.0", outputFormat="json", srsName="EPSG:3857", **query).json()
    assert moved["features"][0]["geometry"]["coordinates"] == pytest.approx([1113194.9, 6446275.8])
    assert moved["crs"]["properties"]["name"] == "urn:ogc:def:crs:EPSG::3857"


def test_every_advertised_format_gives_the_features(server, tmp_path):
    capabilities = document(ask(server, request="GetCapabilities"))
    path = ".//{*}Operation[@name='GetFeature']/{*}Parameter[@name='outputFormat']//{*}Value"
    formats = [value.text for value in capabilities.findall(path)]
    assert len(formats) >= 8
    for number, media_type in enumerate(formats):
        reply = ask(server, typeNames="towns", cql_filter="k<3", outputFormat=media_type)
        assert reply.status_code == 200, reply.text
        if "gml" in media_type:
            found = keys(reply)
        elif "csv" in media_type:
            found = [int(row["k"]) for row in csv.DictReader(io.StringIO(reply.text))]
        else:
            name = reply.headers.get("Content-Disposition", '"towns"').split('"')[1]
            file = tmp_path / f"{number}{name}"
            file.write_bytes(reply.content)
            source = ogr.Open(f"/vsizip/{file}" if name.endswith(".zip") else str(file))
            found = [feature["k"] for feature in source.GetLayer()]
        assert sorted(found) == [0, 1, 2], media_type


def test_spatial_join(server):
    def pairs(reply):
        found = keys(reply)
        return list(zip(found[::2], found[1::2], strict=True))

    def join(first, second, extra=""):
        references = "".join(
            f"<fes:ValueReference>{r}/geom</fes:ValueReference>" for r in (first, second)
        )
        return filter_of(f"<fes:And><fes:Contains>{references}</fes:Contains>{extra}</fes:And>")

    expected = sorted(
        (int(x // 5 * 4 + (y - 40) // 5), row["k"])
        for (x, y), row in TOWNS
        if 0 < x % 5 < 4 and 0 < y % 5 < 4 and row["size"] > 4
    )
    query = {
        "typeNames": "zones,towns",
        "filter": join("m:zones", "m:towns", compare("GreaterThan", "towns/size", 4)),
    }
    whole = pairs(ask(server, **query))
    assert sorted(whole) == expected
    hits = document(ask(server, resultType="hits", **query))
    assert hits.get("numberMatched") == str(len(expected))

    paged, reply = [], ask(server, count=20, **query)
    while link := document(reply).get("next"):
        paged += pairs(reply)
        reply = server.get(link)
    assert paged + pairs(reply) == whole

    aliased = join("a", "b", compare("GreaterThan", "b/size", 4))
    reply = ask(
        server, typeNames="(zones,towns)", aliases="a,b", filter=aliased, propertyName="b/k"
    )
    assert pairs(reply) == whole and set(rows(reply)[1]) == {"k"}


@pytest.mark.parametrize(
    ("parameters", "locator", "words"),
    [
        ({"typeNames": "nowhere"}, "typenames", "nowhere"),
        ({"typeNames": ""}, "typenames", "required"),
        ({"version": "1.7.0"}, "version", "2.0.0"),
        ({"request": "LockFeature"}, "lockfeature", "GetCapabilities"),
        ({"count": "-1"}, "count", "-1"),
        ({"startIndex": "1e3x"}, "startindex", "1e3x"),
        ({"resultType": "some"}, "resulttype", "hits"),
        ({"outputFormat": "paper"}, "outputformat", "gml32"),
        ({"srsName": "EPSG:0"}, "srsname", "EPSG:0"),
        ({"propertyName": "colour"}, "propertyname", "colour"),
        ({"sortBy": "geom"}, "sortby", "field"),
        ({"bbox": "1,2,3"}, "bbox", "four numbers"),
        ({"bbox": "1,2,nan,4"}, "bbox", "four numbers"),
        ({"bbox": "5,2,3,4"}, "bbox", "lower corner"),
        ({"filter": "k = 1"}, "filter", "CQL_FILTER"),
        ({"filter": "<Filter><Not></Filter>"}, "filter", "line 1"),
        ({"filter": "(<Filter/>"}, "filter", "(...)"),
        ({"filter": "<Filter><Near/></Filter>"}, "filter", "Near"),
        ({"filter": filter_of(compare("EqualTo", "colour", 1))}, "filter", "colour"),
        ({"filter": filter_of(compare("EqualTo", "k", "one"))}, "filter", "one"),
        ({"filter": "<Filter/>", "query": "<Not/>"}, "filter", "twice"),
        ({"cql_filter": ["k=1", "k=2"]}, "cql_filter", "twice"),
        ({"cql_filter": "k=1;k=2"}, "cql_filter", "2 parts"),
        ({"cql_filter": "k = = 1"}, "cql_filter", "character"),
        ({"resourceId": ","}, "resourceid", "empty"),
        ({"snapshot": "nonsense"}, "snapshot", ""),
    ],
)
def test_a_bad_parameter_is_named(server, parameters, locator, words):
    _, located, message = fault(ask(server, **({"typeNames": "towns"} | parameters)))
    assert located == locator and words in message


def test_a_geometry_in_a_comparison_cannot_be_processed(server):
    place = "<gml:Point><gml:pos>1 2</gml:pos></gml:Point>"
    reply = ask(server, typeNames="towns", filter=filter_of(compare("LessThan", "geom", place)))
    assert fault(reply)[0] == "OperationProcessingFailed"


def test_a_post_drops_no_condition(server):
    condition = compare("EqualTo", "k", 1)
    twice = f"<fes:Filter>{condition}</fes:Filter>" * 2
    for content in condition, twice:
        query = f'<wfs:Query typeNames="towns">{content}</wfs:Query>'
        assert fault(post(server, "2.0.0", "GetFeature", query))[0] == "OperationParsingFailed"
    plain = '<wfs:Query typeNames="towns"/>'
    reply = post(server, "2.0.0", "GetFeature", plain, params={"cql_filter": "k=1"})
    assert fault(reply)[1] == "cql_filter"


@pytest.mark.parametrize(
    ("version", "start"),
    [
        ("1.0.0", '<ServiceExceptionReport version="1.2.0"'),
        ("1.1.0", '<ows:ExceptionReport version="1.1.0"'),
        ("2.0.2", '<ows:ExceptionReport version="2.0.2"'),
    ],
)
def test_errors_come_in_the_asked_dialect(server, version, start):
    query = '<wfs:Query typeName="&lt;b>"/>'
    for reply in ask(server, version, typeName="<b>"), post(server, version, "GetFeature", query):
        assert start in reply.text and "<b>" in fault(reply)[2]
