/* field.h - how requests name a layer's fields and features. */
#pragma once

#include "service/filter/filter.h"

/* Whether the path starts with this layer's name or with `alias`, which may be NULL, as
 * "roads/name", "ns:roads/ns:name" and "roads.name" do. If so, *rest is what follows. */
bool field_path_starts(struct slice path, const struct layer *layer, const char *alias,
                       struct slice *rest);

/* The number in "N" or "layer.N". False for any other text. */
bool field_parse_id(const struct layer *layer, struct slice text, int64_t *out);
