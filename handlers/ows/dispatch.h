/* dispatch.h - the route /ows, which hands a request to the service that it names. */
#pragma once

#include "handlers/http/request.h"

extern const struct route ows_routes[];
