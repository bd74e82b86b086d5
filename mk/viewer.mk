$(BUILD)/obj/handlers/viewer/viewer.o: $(wildcard static/* /usr/share/javascript/leaflet/leaflet.*)
