"""Features as Meander has stored them and as GDAL reads them, in a form that can be compared."""

import json
import re
import zipfile
from datetime import date, datetime

from osgeo import gdal, ogr

gdal.SetConfigOption("OGR_GEOMETRY_ACCEPT_UNCLOSED_RING", "YES")
gdal.SetConfigOption("OGR_INTERLEAVED_READING", "YES")
MOMENT = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d\S*)?")


def stored(store, layer, *options):
    """The layer's features as GeoJSON in its own CRS, in order of id."""
    return json.loads(store.run("export", layer, "-", *options).stdout)["features"]


def rows(store, layer, *options):
    """(coordinates, properties) for each feature."""
    return [
        (feature["geometry"] and feature["geometry"]["coordinates"], feature["properties"])
        for feature in stored(store, layer, *options)
    ]


def comparable(value):
    """A stored value, with dates and timestamps as Python's."""
    if isinstance(value, str) and MOMENT.fullmatch(value):
        return datetime.fromisoformat(value) if "T" in value else date.fromisoformat(value)
    return value


def _coordinates(geometry, ring=False):
    if geometry.GetGeometryCount():
        rings = geometry.GetGeometryName() == "POLYGON"
        return [_coordinates(member, rings) for member in geometry]
    size = 3 if geometry.Is3D() else 2
    points = [list(geometry.GetPoint(i)[:size]) for i in range(geometry.GetPointCount())]
    while ring and (len(points) < 4 or points[0] != points[-1]):
        points.append(points[0])
    return points[0] if geometry.GetGeometryName() == "POINT" and points else points


def _geometry(geometry):
    if geometry is None:
        return None
    geometry = geometry.GetLinearGeometry()
    kind = ogr.GeometryTypeToName(ogr.GT_Flatten(geometry.GetGeometryType())).replace(" ", "")
    if kind == "GeometryCollection":
        return {"type": kind, "geometries": [_geometry(member) for member in geometry]}
    return {"type": kind, "coordinates": _coordinates(geometry)}


def _value(feature, index):
    value = feature.GetField(index)
    if value and feature.GetFieldDefnRef(index).GetType() in (ogr.OFTDate, ogr.OFTDateTime):
        value = value.replace("/", "-").replace(" ", "T")
    return comparable(value)


def read_by_gdal(path, open_options=()):
    """{layer: [(geometry, properties)]}, with curves as lines and rings closed."""
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR, open_options=list(open_options))
    layers = {}
    while True:
        feature, layer = dataset.GetNextFeature()
        if feature is None:
            return layers
        values = {name: _value(feature, i) for i, name in enumerate(feature.keys())}
        geometry = _geometry(feature.GetGeometryRef())
        layers.setdefault(layer.GetName(), []).append((geometry, values))


def write_workbook(path, sheets, from_1904):
    """Styles 1 to 3 are a date, a timestamp and five digits; shared text 0 is in two runs."""
    relations = [("styles", "styles.xml"), ("sharedStrings", "strings.xml")]
    relations += [("worksheet", f"/xl/{name}.xml") for name in sheets]
    listed = "".join(f'<sheet name="{name}" r:id="/xl/{name}.xml"/>' for name in sheets)
    parts = {
        "workbook.xml": f'<workbook xmlns:r="r"><workbookPr date1904="{int(from_1904)}"/>'
        f"<sheets>{listed}</sheets></workbook>",
        "_rels/workbook.xml.rels": "<Relationships>"
        + "".join(f'<Relationship Id="{t}" Type="x/{k}" Target="{t}"/>' for k, t in relations)
        + "</Relationships>",
        "styles.xml": '<styleSheet><numFmt numFmtId="164" formatCode="[$-409]d/m/yy\\ h:mm"/>'
        '<numFmt numFmtId="165" formatCode="00000"/><cellXfs><xf/><xf numFmtId="14"/>'
        '<xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>',
        "strings.xml": "<sst><si><r><t>Ca</t></r><r><t>fé_x000A_2</t></r><rPh><t>x</t></rPh></si>"
        "</sst>",
    }
    for name, table in sheets.items():
        body = ""
        for number, cells in table.items():
            body += f'<row r="{number}">'
            for column, cell in zip("BCDEFGHI", cells, strict=False):
                body += f'<c r="{column}{number}" '
                if isinstance(cell, str):
                    body += f't="inlineStr"><is><t>{cell}</t></is></c>'
                else:
                    body += f"{cell[0]}><v>{cell[1]}</v></c>"
            body += "</row>"
        parts[f"{name}.xml"] = f"<worksheet><sheetData>{body}</sheetData></worksheet>"
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(f"xl/{name}", text)
    return path
