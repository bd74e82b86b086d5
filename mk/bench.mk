# make bench: every figure in docs/performance.md. It needs root, for PostGIS, and 20 GB of disk.

# Outside the checkout, where the postgres user can reach it.
BENCH_DATA ?= /var/tmp/meander-bench
BENCHMARKS := bench-race bench-scale bench-ingest bench-hbase bench-race-hbase
BENCH := MEANDER_BIN=$(BUILD)/meander

.PHONY: bench bench-setup $(BENCHMARKS)

# One at a time, and all of them even if one misses a target.
bench:
	@$(MAKE) -j1 --keep-going $(BENCHMARKS)

bench-setup:
	@tools/install-packages build bench java
	@$(MAKE) -s -j$$(nproc) all
	@bench/make-data $(BENCH_DATA)

bench-race: bench-setup
	$(BENCH) bench/race $(BENCH_DATA) --chart $(BUILD)/performance.svg $(ARGS)

bench-race-hbase: bench-setup
	$(BENCH) $(HBASE_LAUNCH) around sh -c 'bench/race $(BENCH_DATA) --store $$MEANDER_TEST_HBASE/race'

bench-scale: bench-setup
	@bench/make-data $(BENCH_DATA)-10 10
	$(BENCH) bench/scale $(BENCH_DATA) $(BENCH_DATA)-10

bench-ingest: bench-setup
	$(BENCH) bench/ingest $(BENCH_DATA)

bench-hbase: bench-setup
	$(BENCH) bench/hbase $(BENCH_DATA)
