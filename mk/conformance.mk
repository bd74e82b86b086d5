# make conformance [ARGS='-k schemas']: the OGC's WFS 2.0 suite on both stores, and every kind of
# XML reply against the OGC's schemas.

.PHONY: conformance

conformance:
	@tools/install-packages build test java
	@$(MAKE) -s all
	@MEANDER_BIN=$(BUILD)/meander PYTHONPATH=tests $(HBASE_LAUNCH) around \
		/usr/bin/python3 -m pytest -q -s tests/conformance $(ARGS)
