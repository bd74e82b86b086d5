/* routes.h - the ways to tiles. */
#pragma once

#include "handlers/tiles/tile.h"

extern const struct route xyz_routes[];     /* /tiles, with TileJSON */
extern const struct route tileset_routes[]; /* OGC API Tiles */
extern const struct route wmts_routes[];

enum status wmts_handle(struct request *request, struct error *err);
void wmts_explain(struct request *request, const struct error *err);
