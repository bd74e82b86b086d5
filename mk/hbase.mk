# A real HBase and Hadoop on loopback, from Maven's jars. Each start is empty, and stops by itself
# after HBASE_HOURS.

HBASE_HOURS ?= 12
HBASE_LAUNCH := /usr/bin/python3 tests/hbase/launch.py

.PHONY: hbase hbase-stop cluster cluster-stop hadoop test-cluster

hbase:
	@$(HBASE_LAUNCH) start $(BUILD)/hbase --hours $(HBASE_HOURS)

hbase-stop:
	@$(HBASE_LAUNCH) stop $(BUILD)/hbase

cluster:
	@$(HBASE_LAUNCH) start $(BUILD)/cluster --cluster --hours $(HBASE_HOURS)

cluster-stop:
	@$(HBASE_LAUNCH) stop $(BUILD)/cluster

hadoop:
	@$(HBASE_LAUNCH) hadoop $(BUILD)/hadoop

# The slow tests: balance, failures, YARN and Kerberos. YARN listens on every address, so they run
# in a network namespace that has only loopback. ARGS go to pytest.

test-cluster:
	@tools/install-packages build test java cluster
	@$(MAKE) -s -j$$(nproc) all
	@$(HBASE_LAUNCH) jars >/dev/null
	@bench/make-data $(BENCH_DATA)
	@MEANDER_BIN=$(BUILD)/meander MEANDER_BENCH_DATA=$(BENCH_DATA) PATH="$$PATH:/usr/sbin" \
		unshare --map-root-user --net --uts sh -c \
		'ip link set lo up && hostname localhost && exec /usr/bin/python3 -m pytest tests/hbase "$$@"' \
		pytest $(ARGS)
