# make run [ARGS='--listen :9000']: from a fresh Debian machine to a running demo.

DEMO := $(BUILD)/demo

.PHONY: run setup

setup:
	@tools/install-packages build

run: setup $(DEMO)/countries.shp
	@$(MAKE) -s -j$$(nproc) all
	@$(BUILD)/meander serve --config config/demo.ini --store $(DEMO)/store \
		$(DEMO)/countries.shp $(DEMO)/cities.shp $(ARGS)

$(DEMO)/countries.shp:
	@tools/fetch-demo $(@D)
