"""Fixtures for the slow tests, which `make test-cluster` runs."""

import os
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from sites import Cluster


@pytest.fixture(scope="session")
def bench_data():
    return Path(os.environ["MEANDER_BENCH_DATA"]).resolve()


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """A test that kills a member starts it again."""
    site = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        site.launch()
        yield site
    finally:
        site.stop()


@pytest.fixture
def keep():
    """Closes what it is given when the test ends, newest first."""
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))
