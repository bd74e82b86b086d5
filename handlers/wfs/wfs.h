/* wfs.h - the Web Feature Service, 1.0.0 to 2.0.2, by key-value pairs and by XML. */
#pragma once

#include "handlers/http/request.h"

extern const struct route wfs_routes[];

enum status wfs_handle(struct request *request, struct error *err);
void wfs_explain(struct request *request, const struct error *err);
