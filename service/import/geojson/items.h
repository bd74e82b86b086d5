/* items.h - finds the features in GeoJSON without reading them, and walks through one. */
#pragma once

#include "service/decode/json.h"
#include "service/import/input.h"

/* Whole features, with only commas and white space between them. */
struct item_share {
    struct slice text;
    uint64_t first_number;
    bool by_line; /* a feature ends with its line at the latest */
};

struct outline {
    const struct item_share *shares;
    size_t share_count; /* at least 1 */
    uint64_t count;
    struct slice crs; /* the `crs` member's value, or nothing */
    bool foreign;     /* it is some other JSON format, and nothing else is set */
};

enum status outline_find(struct slice text, struct arena *arena, struct outline *out,
                         struct error *err);

/* Takes the next feature off a share's text. False at its end. */
bool item_next(struct item_share *share, struct slice *out);

/* Moves a reader past an array or an object without checking it; any other value is checked. */
enum status item_skip(struct json_reader *json, struct slice *out, struct error *err);

/* A reader for one feature, or any part of one. */
struct json_reader item_reader(struct slice text, struct arena *arena);

/* What a feature's parts are shown to. Each of the calls reads one value. */
struct item_visitor {
    enum status (*property)(void *context, struct slice name, struct json_reader *json,
                            struct error *err);
    enum status (*geometry)(void *context, struct json_reader *json, struct error *err);
    void *context;

    struct slice id, crs; /* set by the walk: as written, or nothing */
};

/* A bare geometry counts as a feature. Strings with escapes go to the arena. */
enum status item_walk(struct slice item, struct arena *arena, struct item_visitor *visitor,
                      struct error *err);
