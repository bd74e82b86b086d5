"""Decodes a Mapbox Vector Tile strictly, with nothing repaired or left out."""

import math
import struct
from dataclasses import dataclass

from shapely.geometry import MultiLineString, MultiPoint, MultiPolygon

EXTENT = 4096


@dataclass
class Feature:
    id: int
    properties: dict
    geometry: object


def varints(data):
    number = shift = 0
    for byte in data:
        number |= (byte & 0x7F) << shift
        shift += 7
        if byte < 0x80:
            yield number
            number = shift = 0


def fields(data):
    """A message's (field number, number or bytes) pairs."""
    stream = iter(data)
    numbers = varints(stream)
    for tag in numbers:
        if tag & 7 == 0:
            yield tag >> 3, next(numbers)
        else:
            size = {1: lambda: 8, 2: lambda: next(numbers)}[tag & 7]()
            yield tag >> 3, bytes([next(stream) for _ in range(size)])


def signed(number):
    return number >> 1 ^ -(number & 1)


def read_value(data):
    ((kind, content),) = fields(data)
    readers = {1: bytes.decode, 3: lambda raw: struct.unpack("<d", raw)[0], 6: signed, 7: bool}
    return readers[kind](content)


def read_paths(data):
    numbers, paths, x, y = varints(data), [], 0, 0
    for command in numbers:
        if command == 15:
            assert paths[-1][0] != paths[-1][-1], "a ring repeats its start before it is closed"
            paths[-1].append(paths[-1][0])
            continue
        for _ in range(command >> 3):
            x, y = x + signed(next(numbers)), y + signed(next(numbers))
            if command & 7 == 1:
                paths.append([])
            assert paths[-1][-1:] != [(x, y)], "a vertex is repeated"
            paths[-1].append((x, y))
    return paths


def read_geometry(kind, data):
    paths = read_paths(data)
    if kind == 1:
        return MultiPoint([point for (point,) in paths])
    if kind == 2:
        return MultiLineString(paths)
    polygons = []
    for ring in paths:
        area = sum(a[0] * b[1] - b[0] * a[1] for a, b in zip(ring, ring[1:], strict=False))
        assert area != 0 and ring[0] == ring[-1]
        if area > 0:
            polygons.append((ring, []))
        else:
            polygons[-1][1].append(ring)
    return MultiPolygon(polygons)


def decode(tile, name):
    """The features of the tile's one layer, whose polygons are told from holes by winding."""
    if not tile:
        return []
    ((number, layer),) = fields(tile)
    members = list(fields(layer))
    single = dict(members)
    assert (number, single[15], single[1].decode(), single[5]) == (3, 2, name, EXTENT)
    keys = [content.decode() for field, content in members if field == 3]
    written = [content for field, content in members if field == 4]
    assert len(set(written)) == len(written), "a value is written twice"
    values = list(map(read_value, written))
    features = []
    for feature in (dict(fields(content)) for field, content in members if field == 2):
        tags = list(varints(feature.get(2, b"")))
        properties = {keys[k]: values[v] for k, v in zip(tags[::2], tags[1::2], strict=True)}
        features.append(Feature(feature[1], properties, read_geometry(feature[3], feature[4])))
    return features


def tile_units(zoom, column, row):
    """The function that takes a longitude and a latitude to the units of this tile."""

    def place(longitude, latitude):
        north = math.asinh(math.tan(math.radians(latitude))) / math.pi
        x, y = (longitude + 180) / 360, (1 - north) / 2
        return (x * 2**zoom - column) * EXTENT, (y * 2**zoom - row) * EXTENT

    return place
