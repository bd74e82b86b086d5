"""The buildings in HBase as a row per feature, for bench/hbase to race against."""

import base64
import http.client
import json
import struct
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from osgeo import ogr

from harness.workloads import Box

Cells = list[tuple[bytes, bytes]]
Layout = Callable[[bytes, list[float], dict[bytes, bytes]], Cells]

PROTOBUF = "application/x-protobuf"
CONNECTIONS = 4
PUT_BYTES = 1_000_000
KEYS_PER_GET = 2000  # nearly all that the gateway's longest URL holds


def papers_layout(wkb: bytes, box: list[float], attributes: dict[bytes, bytes]) -> Cells:
    """Table II of Wang, Chen and Liu, but in one column family instead of their three."""
    named = [(b"d:" + name, value) for name, value in attributes.items() if value]
    return [(b"d:g", wkb), (b"d:b", struct.pack("4d", *box)), *named]


def packed_layout(wkb: bytes, box: list[float], attributes: dict[bytes, bytes]) -> Cells:
    """All in one cell: the least that a row per feature can cost."""
    return [(b"d:f", wkb + b"\0".join(attributes.values()))]


def hilbert_codes(centres: NDArray[np.float64], levels: int = 24) -> NDArray[np.int64]:
    low, high = centres.min(axis=0), centres.max(axis=0)
    x, y = ((centres - low) / (high - low) * (2**levels - 1)).astype(np.int64).T
    codes = np.zeros(len(x), np.int64)
    for level in reversed(range(levels)):
        right, up = x >> level & 1, y >> level & 1
        codes = codes << 2 | (3 * right) ^ up
        flip = np.where((up == 0) & (right == 1), 2**levels - 1, 0)
        x, y = np.where(up == 0, y ^ flip, x), np.where(up == 0, x ^ flip, y)
    return codes


def field(number: int, data: bytes) -> bytes:
    """A length-delimited field of Protocol Buffers."""
    head, size = [number << 3 | 2], len(data)
    while size > 0x7F:
        head.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes([*head, size]) + data


class Buildings:
    """The source, with the index that the rows get for free."""

    def __init__(self, shapefile: Path) -> None:
        self.source = ogr.Open(str(shapefile))
        self.layer = self.source.GetLayer()
        self.names = [each.name.encode() for each in self.layer.schema]
        envelopes, self.wkbs, self.values = [], [], []
        for feature in self.layer:
            geometry = feature.GetGeometryRef()
            envelopes.append(geometry.GetEnvelope())
            self.wkbs.append(bytes(geometry.ExportToWkb()))
            self.values.append(
                [feature.GetFieldAsString(i).encode() for i in range(len(self.names))]
            )
        self.boxes = np.array(envelopes)[:, [0, 2, 1, 3]]
        self.centres = (self.boxes[:, :2] + self.boxes[:, 2:]) / 2
        codes = hilbert_codes(self.centres).tolist()
        self.keys = [code.to_bytes(8) + i.to_bytes(4) for i, code in enumerate(codes)]
        self.order: list[int] = np.argsort(codes).tolist()

    def row(self, i: int, layout: Layout) -> bytes:
        attributes = dict(zip(self.names, self.values[i], strict=True))
        cells = layout(self.wkbs[i], self.boxes[i].tolist(), attributes)
        written = b"".join([field(2, field(2, name) + field(4, value)) for name, value in cells])
        return field(1, field(1, self.keys[i]) + written)

    def candidates(self, box: Box) -> NDArray[np.intp]:
        meets = (self.boxes[:, :2] <= box[2:]) & (self.boxes[:, 2:] >= box[:2])
        return np.flatnonzero(meets.all(axis=1))

    def true_ids(self, box: Box) -> list[int]:
        corners = [(box[x], box[y]) for x, y in [(0, 1), (2, 1), (2, 3), (0, 3), (0, 1)]]
        window = ogr.CreateGeometryFromJson(
            json.dumps({"type": "Polygon", "coordinates": [corners]})
        )
        features = (self.layer.GetFeature(int(i)) for i in self.candidates(box))
        return sorted(f["osm_id"] for f in features if f.GetGeometryRef().Intersects(window))


class RowTable:
    def __init__(self, gateway: str, buildings: Buildings, layout: Layout) -> None:
        self.gateway, self.buildings, self.name = gateway, buildings, f"rows_{time.time_ns()}"
        rows = [buildings.row(i, layout) for i in buildings.order]
        step = PUT_BYTES * len(rows) // sum(map(len, rows))
        self.bodies = [b"".join(rows[start : start + step]) for start in range(0, len(rows), step)]
        self.ask("POST", f"/{self.name}/schema", field(3, field(1, b"d")))

    def ask(self, method: str, path: str, body: bytes | None = None) -> bytes:
        with closing(http.client.HTTPConnection(self.gateway)) as connection:
            connection.request(method, path, body, {"Accept": PROTOBUF, "Content-Type": PROTOBUF})
            reply = connection.getresponse()
            if reply.status >= 300:
                sys.exit(f"the gateway answered {reply.status} to {path[:80]}")
            return reply.read()

    def load(self, bodies: Sequence[bytes]) -> None:
        with ThreadPoolExecutor(CONNECTIONS) as pool:
            list(pool.map(lambda body: self.ask("PUT", f"/{self.name}/rows", body), bodies))

    def multigets(self, box: Box) -> list[str]:
        keys = sorted(self.buildings.keys[i] for i in self.buildings.candidates(box))
        rows = ["&row=" + base64.urlsafe_b64encode(key).decode() for key in keys]
        starts = range(0, len(rows), KEYS_PER_GET)
        return [
            f"/{self.name}/multiget?e=b64" + "".join(rows[i : i + KEYS_PER_GET]) for i in starts
        ]
