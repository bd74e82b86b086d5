/* capabilities.h - the parts of GetCapabilities that have a file of their own. */
#pragma once

#include "handlers/wfs/output.h"

/* The whole document of WFS 1.0, which is older than OWS Common. */
enum status wfs_capabilities_1_0(const struct wfs_call *call, struct error *err);

/* Filter_Capabilities, in the call's version. */
void wfs_write_filter_capabilities(struct markup *xml, const struct wfs_call *call);

/* A constraint of OWS 1.1 that has one value. */
void wfs_write_constraint(struct markup *xml, const char *element, const char *name,
                          const char *value);
