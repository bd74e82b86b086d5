"""Every kind of XML reply against the schemas that it names."""

import ogc
import pytest

from support import wfs
from support.wfs import ask, compare, filter_of, transact

VERSIONS = [*wfs.VERSIONS, "2.0.2"]
BY_ID = "urn:ogc:def:query:OGC-WFS::GetFeatureById"
SETTINGS = """
[service]
title = Parks & <gardens>
abstract = For the schemas
contact = The city's archive

[layer towns]
title = Towns
abstract = Where people live
keywords = towns, places
"""


@pytest.fixture(scope="module")
def server(module_lmdb, tmp_path_factory):
    ogc.install()
    folder = tmp_path_factory.mktemp("samples")
    (folder / "meander.ini").write_text(SETTINGS)
    files = wfs.write_samples(folder)
    described = {"gml:name": "A", "gml:identifier": "B", "gml:description": "C", "name": "D"}
    for number, shape in enumerate(wfs.SHAPES):
        files.append(wfs.write_geojson(folder / f"shape{number}.geojson", [(shape, described)]))
    return module_lmdb.serve("--config", folder / "meander.ini", *files, env=wfs.WRITABLE)


def check(server, reply, status=200):
    assert reply.status_code == status, reply.text
    assert ogc.schema_errors(server, reply.content) == [], reply.text[:3000]


def test_the_check_can_fail(server):
    reply = ask(server, typeNames="values")
    assert ogc.schema_errors(server, reply.content.replace(b">true<", b">maybe<"))


@pytest.mark.parametrize("version", VERSIONS)
def test_wfs_capabilities(server, version):
    check(server, ask(server, version, "GetCapabilities"))
    check(server, ask(server, version, "GetCapabilities", sections="OperationsMetadata"))


@pytest.mark.parametrize("version", VERSIONS)
def test_wfs_features_and_their_schemas(server, version):
    names = wfs.document(ask(server, request="GetCapabilities")).iter("{*}Name")
    types = ",".join(name.text for name in names)
    check(server, ask(server, version, typeName=types))
    check(server, ask(server, version, typeName="towns", startIndex=2, count=2, propertyName="k"))
    check(server, ask(server, version, typeName="towns", cql_filter="k < 0"))
    check(server, ask(server, version, typeName="zones", outputFormat="gml3", srsName="EPSG:3857"))
    if version != "1.0.0":
        check(server, ask(server, version, typeName="towns", resultType="hits"))


@pytest.mark.parametrize("version", ["2.0.0", "2.0.2"])
def test_wfs_2_0_operations(server, version):
    check(server, ask(server, version, "ListStoredQueries"))
    check(server, ask(server, version, "DescribeStoredQueries"))
    check(server, ask(server, version, storedQuery_id=BY_ID, id="shapes.3"))
    for name in "geom", "k", "@gml:id":
        check(
            server,
            ask(server, version, "GetPropertyValue", typeNames="shapes", valueReference=name),
        )
    sides = "".join(f"<fes:ValueReference>{name}/geom</fes:ValueReference>" for name in "ab")
    join = filter_of(f"<fes:Intersects>{sides}</fes:Intersects>")
    check(
        server, ask(server, version, typeNames="zones,towns", aliases="a,b", filter=join, count=1)
    )


@pytest.mark.parametrize("version", VERSIONS)
def test_wfs_transactions(server, version):
    town = "<m:towns><m:k>-1</m:k></m:towns>"
    inserts = f'<wfs:Insert handle="a">{town}{town}</wfs:Insert><wfs:Insert>{town}</wfs:Insert>'
    check(server, transact(server, version, inserts, 'handle="all"'))
    added = f"<fes:Filter>{compare('EqualTo', 'k', -1)}</fes:Filter>"
    check(server, transact(server, version, f'<wfs:Delete typeName="towns">{added}</wfs:Delete>'))


@pytest.mark.parametrize(
    ("service", "version"),
    [*(("WFS", version) for version in VERSIONS), ("WMS", "1.1.1"), ("WMS", "1.3.0")]
    + [("WMTS", "1.0.0"), ("WCS", "2.0.1")],
)
def test_exceptions(server, service, version):
    reply = server.get("/ows", {"service": service, "version": version, "request": "<Nothing>"})
    assert "Exception" in reply.text
    assert ogc.schema_errors(server, reply.content) == [], reply.text


@pytest.mark.parametrize(
    ("service", "version"), [("WMS", "1.1.1"), ("WMS", "1.3.0"), ("WMTS", "1.0.0")]
)
def test_map_capabilities(server, service, version):
    parameters = {"service": service, "version": version, "request": "GetCapabilities"}
    check(server, server.get("/ows", parameters))
