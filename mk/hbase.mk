# A real HBase and Hadoop on loopback, from Maven's jars. Each start is empty, and stops by itself
# after HBASE_HOURS.

HBASE_HOURS ?= 12
HBASE_LAUNCH := /usr/bin/python3 tests/hbase/launch.py

.PHONY: hbase hbase-stop cluster cluster-stop hadoop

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
