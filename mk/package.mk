# make install [PREFIX=/usr/local] [DESTDIR=], make uninstall, make deb

PREFIX ?= /usr/local
SYSCONFDIR ?= $(PREFIX)/etc
STATEDIR ?= /var/lib/meander
UNITDIR ?= $(PREFIX)/lib/systemd/system

PROGRAM := $(DESTDIR)$(PREFIX)/bin/meander
MAN_PAGE := $(DESTDIR)$(PREFIX)/share/man/man1/meander.1
COMPLETION := $(DESTDIR)$(PREFIX)/share/bash-completion/completions/meander
UNIT := $(DESTDIR)$(UNITDIR)/meander.service
SETTINGS := $(DESTDIR)$(SYSCONFDIR)/meander/meander.ini
DOCUMENTS := $(DESTDIR)$(PREFIX)/share/doc/meander
PUT := install -D -m 644 /dev/stdin

.PHONY: install uninstall deb

# Settings that are there already are kept.
install: setup
	@$(MAKE) -s -j$$(nproc) all
	install -D $(BUILD)/meander '$(PROGRAM)'
	$(BUILD)/meander help man | $(PUT) '$(MAN_PAGE)'
	$(BUILD)/meander help completion | $(PUT) '$(COMPLETION)'
	sed -e 's|/usr/bin/meander|$(PREFIX)/bin/meander|; s|/etc/meander|$(SYSCONFDIR)/meander|' \
		config/meander.service | $(PUT) '$(UNIT)'
	test -e '$(SETTINGS)' || \
		sed 's|^#store = .*|store = $(STATEDIR)/store|' config/meander.ini | $(PUT) '$(SETTINGS)'
	install -D -m 644 -t '$(DOCUMENTS)' $(wildcard README.md LICENSE*)  config/meander.ini
	install -D -m 644 -t '$(DOCUMENTS)/docs' $(wildcard docs/*.*)

uninstall:
	rm -rf '$(PROGRAM)' '$(MAN_PAGE)' '$(COMPLETION)' '$(UNIT)' '$(DOCUMENTS)'

deb:
	@tools/install-packages deb
	@rm -rf $(BUILD)/debian
	@$(MAKE) -s install DESTDIR=$(BUILD)/debian/meander PREFIX=/usr SYSCONFDIR=/etc \
		UNITDIR=/lib/systemd/system
	@tools/make-deb $(BUILD)
