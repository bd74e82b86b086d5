"""Writes shapefiles of one-part shapes in WGS 84. Through OGR, scale 10 takes ten times as long."""

import struct
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness.processes import output

Points = NDArray[np.float64]
Shape = tuple[list[float], Points, tuple[object, ...]]  # its box, its vertices and its values
Field = tuple[str, str, int, int]  # name, dBase type, width and decimals

LINES, POLYGONS = 3, 5


def shape_header(kind: int, size: int) -> bytes:
    extent = struct.pack("<8d", -180, -90, 180, 90, 0, 0, 0, 0)
    return (
        struct.pack(">7i", 9994, 0, 0, 0, 0, 0, size // 2) + struct.pack("<2i", 1000, kind) + extent
    )


def table_header(fields: Sequence[Field], count: int) -> bytes:
    sizes = 32 * len(fields) + 33, sum(width for _, _, width, _ in fields) + 1
    columns = (struct.pack("11sc4xBB14x", n.encode(), t.encode(), w, d) for n, t, w, d in fields)
    return struct.pack("<4BI2H20x", 3, 112, 11, 1, count, *sizes) + b"".join(columns) + b"\r"


def write_shapefile(
    stem: Path, kind: int, fields: Sequence[Field], shapes: Iterable[Shape]
) -> None:
    stem.with_suffix(".cpg").write_text("UTF-8")
    stem.with_suffix(".prj").write_text(
        output("gdalsrsinfo", "--single-line", "-o", "wkt_esri", "EPSG:4326").strip()
    )
    row = b" " + b"".join(b"%%%ds" % (-w if t == "C" else w) for _, t, w, _ in fields)
    with (
        stem.with_suffix(".shp").open("wb") as shp,
        stem.with_suffix(".shx").open("wb") as shx,
        stem.with_suffix(".dbf").open("wb") as dbf,
    ):
        count, offset = 0, shp.seek(100)
        shx.seek(offset)
        dbf.write(table_header(fields, 0))
        for count, (box, points, values) in enumerate(shapes, 1):
            body = struct.pack("<i4d3i", kind, *box, 1, len(points), 0) + points.tobytes()
            shx.write(struct.pack(">2i", offset // 2, len(body) // 2))
            offset += shp.write(struct.pack(">2i", count, len(body) // 2) + body)
            dbf.write(row % tuple([str(value).encode() for value in values]))
        headers = (
            shape_header(kind, offset),
            shape_header(kind, shx.tell()),
            table_header(fields, count),
        )
        for file, header in zip((shp, shx, dbf), headers, strict=True):
            file.seek(0)
            file.write(header)
