"""Import, join and export on YARN and HDFS, with a reducer of each job failing after its work."""

import socket
import subprocess

import pytest

from support.hadoop import expect_same_file, with_a_failing_reducer, write_shapes
from support.program import Store

FEATURES = 30000
ON_YARN = ["--hadoop", "--hadoop-dir", "hdfs:///tmp"]


@pytest.fixture(scope="module")
def commands(cluster):
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run this by make test-cluster"
    yield cluster.launch_yarn()
    cluster.kill("nodemanager")
    cluster.kill("resourcemanager")


def test_a_failed_task_changes_nothing(cluster, commands, tmp_path):
    store, env = Store(f"{cluster.address}/yarn"), with_a_failing_reducer(commands, tmp_path)
    source = write_shapes(tmp_path / "shapes.geojson", FEATURES, 2)
    store.run("import", source, "--layer", "local")
    store.run("import", source, "--layer", "spread", *ON_YARN, env=env, timeout=1800)
    store.run("check")

    ways = {"env": env, "hadoop": ON_YARN}
    exported = expect_same_file(store, "export", "spread", file=tmp_path / "a.geojsonl", **ways)
    assert exported.count(b"\n") == FEATURES
    same = exported == store.run("export", "local", "-", "--format", "geojsonl", text=False).stdout
    assert same

    join = ["join", "spread", "local", "--result", "counts", "--output"]
    counts = expect_same_file(store, *join, file=tmp_path / "counts.csv", **ways)
    assert counts.count(b"\n") > FEATURES * 0.9

    assert len((tmp_path / "failed").read_text().split()) == 3
    listing = subprocess.check_output([commands / "hadoop", "fs", "-ls", "/tmp"], text=True)
    assert "meander" not in listing
