"""Import, join and export on Hadoop's local runner, with four reducers, against one machine's."""

import os
import subprocess
import sys
from contextlib import closing

import pytest

from support.hadoop import expect_same_file, on_path, write_shapes
from support.program import ROOT

FEATURES = 9000


@pytest.fixture(scope="module")
def hadoop(tmp_path_factory):
    """The variables that put a real mapred on PATH."""
    if not os.environ.get("MEANDER_TEST_HBASE"):
        pytest.skip("MEANDER_TEST_HBASE is not set, so the jars may be missing")
    launch = [sys.executable, ROOT / "tests/hbase/launch.py", "hadoop"]
    folder = subprocess.check_output([*launch, tmp_path_factory.mktemp("hadoop")], text=True)
    return on_path(folder.strip())


@pytest.fixture(scope="module")
def loaded(new_store, hadoop, tmp_path_factory):
    """One file imported both ways, as `local` and `spread`, with the summaries that they gave."""
    source = write_shapes(tmp_path_factory.mktemp("source") / "shapes.geojson", FEATURES, 1)
    options = [source.name, "--time", "at", "--index", "n", "--layer"]
    with closing(new_store("hbase")) as store:
        store.summaries = [
            store.json("import", *options, *more, env=hadoop, cwd=source.parent)["layers"][0]
            for more in (["local"], ["spread", "--hadoop"])
        ]
        yield store


def test_import_gives_the_local_layer(loaded):
    local, spread = loaded.summaries
    assert local["features"] == FEATURES
    assert spread == local | {"name": "spread"}
    loaded.run("check")
    for selection in [], ["--filter", "n BETWEEN 40 AND 50"], ["--bbox", "10,45,10.01,45.01"]:
        local, spread = (
            loaded.run("export", layer, "-", "--format", "geojsonl", *selection).stdout
            for layer in ("local", "spread")
        )
        assert local
        assert spread == local


def test_join_gives_the_local_pairs(loaded, hadoop, tmp_path):
    join = ["join", "spread", "local", "--filter", "n < 8000", "--output"]
    pairs = expect_same_file(loaded, *join, file=tmp_path / "pairs.json", env=hadoop)
    assert pairs.count(b"],[") > FEATURES


def test_export_gives_the_local_file(loaded, hadoop, tmp_path):
    export = ["export", "--filter", "n NOT BETWEEN 2000 AND 5000", "spread"]
    text = expect_same_file(loaded, *export, file=tmp_path / "some.geojsonl", env=hadoop)
    assert text.count(b"\n") == FEATURES - 3001


def test_a_bad_row_is_reported_as_on_one_machine(lmdb, hadoop, tmp_path):
    source = tmp_path / "bad.csv"
    source.write_text("wkt,n\nPOINT (1 2),1\nPOINT (3,2\n")
    local = lmdb.run("import", source, check=False)
    spread = lmdb.run("import", source, "--hadoop", env=hadoop, check=False)
    assert local.returncode == 3
    assert spread.returncode == 3
    assert spread.stderr.endswith(local.stderr)
    assert "bad" not in lmdb.run("layers").stdout


@pytest.mark.parametrize(
    ("script", "options", "words"),
    [
        (None, ["--hadoop"], "make hadoop"),
        (None, ["--hadoop-reducers", "2"], "needs --hadoop"),
        (None, ["--hadoop", "--hadoop-reducers", "0"], "from 1 to"),
        ("echo 'ERROR: the queue is full'; exit 5", ["--hadoop"], "the queue is full"),
        ("exit 0", ["--hadoop"], "output is missing"),
    ],
)
def test_a_job_that_cannot_run_says_why(lmdb, tmp_path, script, options, words):
    source = write_shapes(tmp_path / "shapes.geojson", 5, 1)
    if script:
        (tmp_path / "mapred").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "mapred").chmod(0o755)
    done = lmdb.run("import", source, *options, env={"PATH": tmp_path}, check=False)
    assert done.returncode
    assert words in done.stderr
    assert "shapes" not in lmdb.run("layers", check=False).stdout
