/* wms.h - the Web Map Service, versions 1.1.1 and 1.3.0. */
#pragma once

#include "handlers/http/request.h"

extern const struct route wms_routes[];

enum status wms_handle(struct request *request, struct error *err);
void wms_explain(struct request *request, const struct error *err);
