"""Writing through WFS, in the dialects that clients send."""

import itertools
import json

import pytest
from lxml import etree

from support import wfs
from support.program import write_geojson
from support.wfs import URN, VERSIONS, ask, column, compare, document, fault, rows, transact

NUMBERS = itertools.count(1000)


@pytest.fixture(scope="module")
def server(module_store, tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    projected = write_geojson(folder / "projected.geojson", [((0, 0), {"k": 0})])
    crs = {"crs": {"type": "name", "properties": {"name": "EPSG:3857"}}}
    projected.write_text(json.dumps(crs | json.loads(projected.read_text())))
    six = write_geojson(folder / "six.geojson", [((n, n), {"k": 1, "n": n}) for n in range(1, 7)])
    return module_store.serve(*wfs.write_samples(folder), projected, six, env=wfs.WRITABLE)


@pytest.fixture
def k():
    """A key that no feature has yet."""
    return next(NUMBERS)


def point(position, label=None):
    attribute = f' srsName="{label}"' if label else ""
    return f"<gml:Point{attribute}><gml:coordinates>{position}</gml:coordinates></gml:Point>"


def feature(layer, **values):
    content = "".join(f"<m:{name}>{value}</m:{name}>" for name, value in values.items())
    return f"<m:{layer}>{content}</m:{layer}>"


def insert(layer, **values):
    return f"<wfs:Insert>{feature(layer, **values)}</wfs:Insert>"


def where(k):
    return f"<fes:Filter>{compare('EqualTo', 'k', k)}</fes:Filter>"


def update(layer, condition, **values):
    changes = "".join(
        f"<wfs:Property><wfs:Name>m:{name}</wfs:Name>"
        + ("" if value is None else f"<wfs:Value>{value}</wfs:Value>")
        + "</wfs:Property>"
        for name, value in values.items()
    )
    return f'<wfs:Update typeName="m:{layer}">{changes}{condition}</wfs:Update>'


def stored(server, layer, k):
    """The features with this key, east first in the layer's own system."""
    return rows(ask(server, "1.0.0", typeName=layer, cql_filter=f"k={k}"))


def new_ids(reply):
    found = document(reply).iter("{*}FeatureId", "{*}ResourceId")
    return [element.get("fid") or element.get("rid") for element in found]


def totals(reply):
    return {wfs.name(total): int(total.text) for total in document(reply)[0] if total.text != "0"}


@pytest.mark.parametrize(
    ("version", "attributes", "geometry"),
    [
        ("1.0.0", "", point("10,50")),
        ("1.0.0", "", point("10,50", URN)),
        ("1.1.0", "", point("50,10", URN)),
        ("1.1.0", "", point("10,50", "EPSG:4326")),
        ("2.0.0", "", point("50,10")),
        ("2.0.0", 'srsName="urn:ogc:def:crs:OGC:1.3:CRS84"', point("10,50")),
    ],
)
def test_axis_order(server, k, version, attributes, geometry):
    document(transact(server, version, insert("towns", k=k, geom=geometry), attributes))
    assert stored(server, "towns", k)[0]["geom"] == [10, 50]


def test_geometries_are_taken_into_the_layers_system(server, k):
    document(transact(server, "1.1.0", insert("projected", k=k, geom=point("50,10", URN))))
    [row] = stored(server, "projected", k)
    assert row["geom"] == pytest.approx([1113194.91, 6446275.84], abs=0.01)
    assert column(ask(server, typeNames="projected", bbox=f"49,9,51,11,{URN}"), "k") == [str(k)]


@pytest.mark.parametrize("version", VERSIONS)
def test_what_was_read_can_be_inserted_again(server, version):
    for layer in "shapes", "values", "names":
        originals = wfs.members(document(ask(server, version, typeName=layer)))
        content = "".join(etree.tostring(original).decode() for original in originals)
        ids = new_ids(transact(server, version, f"<wfs:Insert>{content}</wfs:Insert>"))
        copies = ask(server, version, featureId=",".join(ids), sortBy="@gml:id")
        assert rows(copies) == [wfs.properties(original) for original in originals]
        named = "".join(f'<fes:FeatureId fid="{one}"/>' for one in ids)
        delete = f'<wfs:Delete typeName="{layer}"><fes:Filter>{named}</fes:Filter></wfs:Delete>'
        document(transact(server, version, delete))
        assert rows(ask(server, version, featureId=",".join(ids))) == []


def test_each_action_sees_those_before_it(server, k):
    actions = (
        insert("towns", k=k, name="first", size=1, geom=point("1,2"))
        + insert("zones", k=k)
        + insert("towns", k=-k)
        + update("towns", where(k), name="second", size=None)
        + f"<wfs:Replace>{feature('zones', k=-k)}{where(k)}</wfs:Replace>"
        + f'<wfs:Delete typeName="towns">{where(-k)}</wfs:Delete>'
    )
    reply = transact(server, "2.0.0", actions)
    counts = {"totalInserted": 3, "totalUpdated": 1, "totalReplaced": 1, "totalDeleted": 1}
    assert totals(reply) == counts
    found = [rows(ask(server, resourceId=one)) for one in new_ids(reply)]
    assert found == [[{"geom": [1, 2], "k": str(k), "name": "second"}], [{"k": str(-k)}], []]


def test_gdals_dialect(server, k):
    """Version 2.0.0 in the namespaces of 1.x, dates with slashes and booleans as numbers."""
    body = (
        f'<wfs:Transaction service="WFS" version="2.0.0" {wfs.namespaces("1.1.0")}><wfs:Insert>'
        f'<feature:values xmlns:feature="{wfs.FEATURES}"><feature:k>{k}</feature:k>'
        "<feature:seen>2024/03/05 14:30:00</feature:seen><feature:day>2024/03/05</feature:day>"
        "<feature:flag>1</feature:flag></feature:values></wfs:Insert></wfs:Transaction>"
    )
    root = document(server.post("/wfs", body, auth=("editor", wfs.TOKEN)))
    created = root.find("{*}InsertResults/{*}Feature/{*}ResourceId").get("rid")
    assert rows(ask(server, resourceId=created)) == [
        {"k": str(k), "flag": "true", "day": "2024-03-05", "seen": "2024-03-05T14:30:00"}
    ]
    document(transact(server, "2.0.0", f'<wfs:Delete typeName="values">{where(k)}</wfs:Delete>'))


def test_openlayers_dialect(server, k):
    """An id of its own, the geometry as `geometry`, and every property in an update."""
    drawn = insert("towns", geometry=point("0,0", "EPSG:3857"), k=k)
    [created] = new_ids(transact(server, "1.1.0", drawn.replace("<m:towns>", '<m:towns fid="a">')))
    by_id = f'<fes:Filter><fes:FeatureId fid="{created}"/></fes:Filter>'
    moved = update("towns", by_id, boundedBy="0,0,1,1", geometry=point("3,4", "CRS:84"), k=k)
    assert totals(transact(server, "1.1.0", moved)) == {"totalUpdated": 1}
    assert totals(transact(server, "1.1.0", moved)) == {"totalUpdated": 1}
    assert rows(ask(server, "1.0.0", featureId=created)) == [{"geom": [3, 4], "k": str(k)}]


def test_a_layer_keeps_gmls_own_properties_once_they_are_written(server, k):
    own = "<gml:identifier codeSpace='a'>R1</gml:identifier><gml:name>Rome</gml:name><m:k>"
    both = insert("zones", k=k).replace("<m:k>", own) + insert("zones", k=k)
    described = update("zones", where(k), description="old").replace(
        "m:description", "gml:description"
    )
    named, plain = new_ids(transact(server, "2.0.0", both + described))
    [feature] = wfs.members(document(ask(server, resourceId=named)))
    assert [(child.prefix, wfs.name(child), child.text) for child in feature] == [
        ("gml", "description", "old"),
        ("gml", "identifier", "R1"),
        ("gml", "name", "Rome"),
        ("meander", "k", str(k)),
    ]
    assert rows(ask(server, resourceId=plain)) == [{"description": "old", "k": str(k)}]
    assert rows(ask(server, typeNames="zones", cql_filter="k=0", propertyName="*"))[0].keys() == {
        "geom",
        "k",
    }


OPEN_RING = (
    "<gml:Polygon><gml:exterior><gml:LinearRing><gml:posList>0 0 0 1 1 1 1 0</gml:posList>"
    "</gml:LinearRing></gml:exterior></gml:Polygon>"
)


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (insert("towns", size="large"), ["feature 2", "size", "large"]),
        (insert("towns", size="1.5"), ["feature 2", "size"]),
        (insert("towns", colour="red"), ["feature 2", "colour"]),
        (insert("values", seen="2024-03-05 noon"), ["feature 2", "seen"]),
        (insert("zones", geom=OPEN_RING), ["feature 2", "geom", "ring"]),
        (insert("zones", geom=point("1,2")), ["feature 2", "geom", "Point"]),
        (insert("towns", geom=point("1,x")), ["feature 2", "geom"]),
        (insert("towns", geom="POINT(1 2)"), ["feature 2", "geom"]),
        (insert("nowhere", k=1), ["feature 2", "nowhere"]),
        (update("towns", '<fes:Filter><fes:ResourceId rid="towns.3"/></fes:Filter>', size="x"),
         ["towns.3", "size"]),
        (update("towns", compare("EqualTo", "k", 1), size=1), ["Filter"]),
        (update("towns", "<fes:Filter/>", size=1), ["Filter"]),
        ('<wfs:Delete typeName="towns"/>', ["Filter"]),
        ('<wfs:Native vendorId="other" safeToIgnore="false"/>', ["Native"]),
    ],
)  # fmt: skip
def test_one_fault_refuses_everything(server, k, action, words):
    message = fault(transact(server, "2.0.0", insert("six", k=k) + action))[2]
    assert all(word in message for word in words), message
    assert stored(server, "six", k) == []


def test_writing_needs_the_credential_and_is_advertised(server, k):
    for auth in None, ("editor", "wrong"):
        reply = wfs.post(server, "1.1.0", "Transaction", insert("towns", k=k), auth=auth)
        assert fault(reply, 401) and "Basic" in reply.headers["WWW-Authenticate"]
    assert stored(server, "towns", k) == []
    for version in VERSIONS:
        text = ask(server, version, "GetCapabilities").text
        assert '"Transaction"' in text or "<Transaction>" in text


def test_links_keep_their_snapshot_through_edits(server):
    first = ask(server, typeNames="six", sortBy="k", count=2)
    gone = f"<fes:Filter>{compare('EqualTo', 'n', 1)}</fes:Filter>"
    document(transact(server, "2.0.0", f'<wfs:Delete typeName="six">{gone}</wfs:Delete>'))
    second = server.get(document(first).get("next"))
    third = server.get(document(second).get("next"))
    assert [column(page, "n") for page in (first, second, third)] == [
        ["1", "2"], ["3", "4"], ["5", "6"],
    ]  # fmt: skip
    assert document(third).get("next") is None
    assert column(ask(server, typeNames="six", sortBy="k", count=2), "n") == ["2", "3"]


def test_another_process_gives_the_same_ids(server, module_store, k):
    [created] = new_ids(transact(server, "1.0.0", insert("towns", k=k, geom=point("-70,-30"))))
    with module_store.serve() as other:
        for version, box in ("1.0.0", "-71,-31,-69,-29"), ("2.0.0", "-40,-80,-20,-60"):
            found = wfs.members(document(ask(other, version, typeName="towns", bbox=box)))
            assert [wfs.feature_id(one) for one in found] == [created]
        refused = transact(other, "2.0.0", insert("towns", k=k))
        assert refused.status_code in (401, 403) and "ExceptionReport" in refused.text
