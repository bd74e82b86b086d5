"""The system tests' stores. `make conformance` puts tests/ on the path for this."""

from system.conftest import module_lmdb, new_store, store  # noqa: F401
