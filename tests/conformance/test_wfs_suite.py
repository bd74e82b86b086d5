"""The OGC's WFS 2.0 suite. Its join needs two layers of polygons."""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import ogc
from lxml import etree

from support import wfs
from support.program import write_geojson

NOT_DECLARED = {"Locking WFS", "Manage stored queries", "Feature versions"}


def write_layers(folder):
    generator = random.Random(1)

    def write(name, shape):
        features = []
        for number in range(12):
            x, y = (round(generator.uniform(low, low + 3), 4) for low in (10, 50))
            seen = datetime(2024, 3, 1, tzinfo=UTC) + timedelta(hours=37 * number)
            values = {
                "label": f"Label {generator.randrange(1000)}",
                "height": round(generator.uniform(1.5, 90), 3),
                "seen": seen.isoformat().replace("+00:00", "Z"),
                "note": f"Note {number}" if number % 4 else None,
            }
            features.append((shape(x, y), values))
        return write_geojson(folder / f"{name}.geojson", features)

    return [
        write("wells", lambda x, y: (x, y)),
        write("paths", lambda x, y: wfs.geometry("LineString", wfs.square(x, y, 0.5)[:3])),
        write("fields", lambda x, y: wfs.geometry("Polygon", [wfs.square(x, y, 0.5)])),
        write("woods", lambda x, y: wfs.geometry("Polygon", [wfs.square(x, y, 1)])),
    ]


def test_wfs_2_0_suite(store, tmp_path):
    ogc.install()
    settings = tmp_path / "meander.ini"
    settings.write_text("[access]\nwrite = anyone\n")  # the suite has no way to log in
    server = store.serve("--config", settings, *write_layers(tmp_path))
    results = ogc.run_wfs_suite(server, tmp_path)

    print(f"\nWFS 2.0 on {store.kind}; every request and reply is in {results}")
    problems = []
    for group in etree.parse(results, etree.XMLParser(huge_tree=True)).iter("test"):
        name, methods = group.get("name"), list(group.iter("test-method"))
        count = Counter(method.get("status") for method in methods if not method.get("is-config"))
        print(f"  {name}: {count['PASS']} passed, {count['FAIL']} failed, {count['SKIP']} skipped")
        if name in NOT_DECLARED:
            continue
        if not count["PASS"]:
            problems.append(f"{name}: nothing passed")
        for method in methods:
            if method.get("status") != "PASS":
                message = " ".join(method.findtext("exception/message", "").split())[:300]
                problems.append(f"{name}: {method.get('status')} {method.get('name')}: {message}")
    assert not problems, "\n".join(sorted(set(problems)))
    store.run("check")
