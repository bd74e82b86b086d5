/* common.h - the parts of a capabilities document that OWS Common defines, with the prefix ows. */
#pragma once

#include "base/box.h"
#include "handlers/http/request.h"
#include "handlers/ows/markup.h"

/* Opens ows:Operation and writes its addresses, under `path` ("/wfs"). `methods` has METHOD_GET,
 * METHOD_POST or both. The caller adds parameters and constraints, and closes it. */
void ows_open_operation(struct markup *xml, const struct request *request, const char *name,
                        const char *path, unsigned methods);

/* ows:ServiceProvider. */
void ows_write_provider(struct markup *xml, const struct settings *settings);

/* ows:WGS84BoundingBox. */
void ows_write_box_84(struct markup *xml, struct box box);

/* Whether SECTIONS, which may be NULL for all, asks for this section. */
bool ows_section_wanted(const char *sections, const char *name);
