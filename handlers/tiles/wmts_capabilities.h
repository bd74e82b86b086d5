/* wmts_capabilities.h - the document in which WMTS describes itself. */
#pragma once

#include "handlers/http/request.h"

#define WMTS_VERSION "1.0.0"
#define WMTS_ROOT "/wmts/" WMTS_VERSION "/"

enum status wmts_capabilities(struct request *request, struct error *err);
