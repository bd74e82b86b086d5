"""Fixtures for tests that drive the built program from outside.

    def test_counts(store, public_data):
        server = store.serve(public_data / "real/counties.geojson")
        assert server.json("/collections/counties/stats")["count"] > 0

MEANDER_BIN names the program, MEANDER_TEST_HBASE a gateway (hbase://HOST:PORT) and
MEANDER_TEST_DATA a folder of public files. Tests that need one of the last two skip without it.
Tests marked `concurrent` also run under ThreadSanitizer.
"""

import os
import uuid
from contextlib import closing
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support")

from support.program import Store  # noqa: E402

KINDS = ["lmdb", pytest.param("hbase", marks=pytest.mark.hbase)]

# Real clients take their proxy from the environment, and every server here is on loopback.
os.environ["no_proxy"] = os.environ["NO_PROXY"] = "127.0.0.1,localhost"


@pytest.fixture(scope="session")
def new_store(tmp_path_factory):
    """Makes the Store for a fresh directory or table. The caller closes it."""

    def make(kind="lmdb"):
        if kind == "lmdb":
            return Store(tmp_path_factory.mktemp("lmdb") / "store")
        gateway = os.environ.get("MEANDER_TEST_HBASE")
        if not gateway:
            pytest.skip("MEANDER_TEST_HBASE is not set")
        return Store(f"{gateway}/test_{uuid.uuid4().hex}")

    return make


@pytest.fixture(params=KINDS)
def store(request, new_store):
    """A fresh store of each kind. A table takes a second or two to make: share it if you can."""
    with closing(new_store(request.param)) as made:
        yield made


@pytest.fixture(scope="module", params=KINDS)
def module_store(request, new_store):
    """A store of each kind that one module's tests share."""
    with closing(new_store(request.param)) as made:
        yield made


@pytest.fixture
def lmdb(new_store):
    """A fresh LMDB store, for a test that does not concern the store."""
    with closing(new_store()) as made:
        yield made


@pytest.fixture(scope="module")
def module_lmdb(new_store):
    """An LMDB store that one module's tests share."""
    with closing(new_store()) as made:
        yield made


@pytest.fixture(scope="session")
def public_data():
    """The folder of public files, which are not kept in the repository."""
    folder = os.environ.get("MEANDER_TEST_DATA")
    if not folder:
        pytest.skip("MEANDER_TEST_DATA is not set")
    return Path(folder).resolve()
