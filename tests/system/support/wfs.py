"""Speaks WFS to a server, and makes the small layers that the tests of WFS share."""

import random

from lxml import etree

from support.program import write_geojson

VERSIONS = ["1.0.0", "1.1.0", "2.0.0"]
URN = "urn:ogc:def:crs:EPSG::4326"
FEATURES = "urn:meander:features"
TOKEN = "a-token-for-tests"
WRITABLE = {"MEANDER_WRITE_TOKEN": TOKEN}


def namespaces(version):
    """The declarations of wfs, fes (which 1.x calls ogc), gml, and m for the features."""
    newest = version.startswith("2")
    return (
        f'xmlns:wfs="http://www.opengis.net/wfs{"/2.0" * newest}" '
        f'xmlns:fes="http://www.opengis.net/{"fes/2.0" if newest else "ogc"}" '
        f'xmlns:gml="http://www.opengis.net/gml{"/3.2" * newest}" xmlns:m="{FEATURES}"'
    )


def ask(server, version="2.0.0", request="GetFeature", **parameters):
    common = {"service": "WFS", "version": version, "request": request}
    return server.get("/wfs", common | parameters)


def post(server, version, operation, content, attributes="", **options):
    body = (
        f'<wfs:{operation} service="WFS" version="{version}" {namespaces(version)} {attributes}>'
        f"{content}</wfs:{operation}>"
    )
    return server.post("/wfs", body.encode(), headers={"Content-Type": "text/xml"}, **options)


def transact(server, version, content, attributes=""):
    return post(server, version, "Transaction", content, attributes, auth=("editor", TOKEN))


def document(reply):
    assert reply.status_code == 200, reply.text
    return etree.fromstring(reply.content)


def fault(reply, status=400):
    """An exception report's code, locator in lower case, and message."""
    assert reply.status_code == status, reply.text
    report = etree.fromstring(reply.content)[0]
    code = report.get("exceptionCode") or report.get("code")
    return code, report.get("locator", "").lower(), "".join(report.itertext()).strip()


def name(element):
    return etree.QName(element).localname


def feature_id(feature):
    return next(value for key, value in feature.attrib.items() if key.endswith("id"))


def members(root):
    """The feature elements at any depth, in order."""
    found = root.iter("{*}member", "{*}featureMember")
    return [member[0] for member in found if member[0].tag.startswith(f"{{{FEATURES}}}")]


def properties(feature):
    """Each property's text, and for the geometry the numbers of its coordinates."""
    return {
        name(child): numbers(child) if name(child) == "geom" else child.text or ""
        for child in feature
    }


def numbers(element):
    return [float(word) for word in " ".join(element.itertext()).replace(",", " ").split()]


def rows(reply):
    return [properties(feature) for feature in members(document(reply))]


def column(reply, field):
    return [row.get(field) for row in rows(reply)]


def compare(operator, field, literal):
    return (
        f"<fes:PropertyIs{operator}><fes:ValueReference>{field}</fes:ValueReference>"
        f"<fes:Literal>{literal}</fes:Literal></fes:PropertyIs{operator}>"
    )


def filter_of(content, version="2.0.0"):
    return f"<fes:Filter {namespaces(version)}>{content}</fes:Filter>"


def square(x, y, side):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def geometry(kind, coordinates):
    return {"type": kind, "coordinates": coordinates}


SHAPES = [
    geometry("Point", [1, 2]),
    geometry("LineString", [[1, 2], [3, 4.5]]),
    geometry("Polygon", [square(0, 0, 4), square(1, 1, 1)]),
    geometry("MultiPoint", [[1, 2], [3, 4]]),
    geometry("MultiLineString", [[[1, 2], [3, 4]], [[5, 6], [7, 8]]]),
    geometry("MultiPolygon", [[square(0, 0, 1)], [square(2, 2, 3), square(3, 3, 1)]]),
    {
        "type": "GeometryCollection",
        "geometries": [geometry("Point", [0.1, 1 / 3]), geometry("LineString", [[1, 2], [3, 4]])],
    },
    geometry("LineString", [[1, 2, 3], [4, 5, 6]]),
    None,
]

ODD_NAMES = {"2020 pop": 1, "addr:street": 2, "a b": 3, "a_b": 4}

VALUES = [
    {"k": 1, "n": 2, "big": 3000000000, "text": "", "flag": True, "real": 0.1}
    | {"day": "2024-03-01", "seen": "2024-03-01T00:30:00.250+02:00"},
    {"k": 2, "n": None, "big": 9007199254740992, "text": "a\u0010b", "flag": False},
    {"k": 3, "n": 0, "big": 9007199254740993, "text": "NULL"},
    {"k": 4, "n": 1, "text": '<a&b> ]]> "é"\r\n'},
    {"k": 5},
]


def towns(count=250):
    """Points between 0 and 20 east and 40 and 60 north; the first is at 10 east, 50 north."""
    generator = random.Random(7)
    places = [(10, 50)] + [
        (round(generator.uniform(0, 20), 5), round(generator.uniform(40, 60), 5))
        for _ in range(count - 1)
    ]
    return [
        (place, {"k": k, "name": f"town {k}", "size": generator.randrange(10)})
        for k, place in enumerate(places)
    ]


def zones():
    """Sixteen squares over the towns, the last as a multipolygon."""
    rings = [square(x, y, 4) for x in range(0, 20, 5) for y in range(40, 60, 5)]
    shapes = [geometry("Polygon", [ring]) for ring in rings[:-1]]
    shapes.append(geometry("MultiPolygon", [[rings[-1]]]))
    return [(shape, {"k": k}) for k, shape in enumerate(shapes)]


def write_samples(folder):
    """Writes the layers towns, zones, shapes, values and names, and returns their files."""
    layers = {
        "towns": towns(),
        "zones": zones(),
        "shapes": [(shape, {"k": k}) for k, shape in enumerate(SHAPES)],
        "values": [((k, k), row) for k, row in enumerate(VALUES)],
        "names": [((0, 0), ODD_NAMES), ((179, 0), {"a b": 5}), ((-179, 0), {"a b": 6})],
    }
    return [write_geojson(folder / f"{layer}.geojson", rows) for layer, rows in layers.items()]
