/* viewer.h - the map viewer, whose files from static/ are embedded in the program. */
#pragma once

#include "handlers/http/request.h"

/* Replies with the viewer's page. For `/`, when the client prefers HTML. */
enum status viewer_page(struct request *request, struct error *err);

/* What the page needs to start: the service's title and base map, and the caller's layers. */
enum status viewer_catalog(struct request *request, struct error *err);

extern const struct route viewer_routes[];
