"""Features as Meander has stored them and as GDAL reads them, in a form that can be compared."""

import json
import re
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
