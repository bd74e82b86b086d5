/* columns.h - a layer's fields as one of GDAL's drivers can hold them. */
#pragma once

#include "service/import/notes.h"
#include "service/query/query.h"

#include <gdal.h>

/* Values that did not come through whole. */
struct column_losses {
    uint64_t microseconds, not_finite, nuls, digits, empty_texts, early_dates;
};

struct columns {
    const struct schema *schema;
    int *places; /* for each field, its index among GDAL's; or FIELD_NONE */
    bool shapefile, workbook, finite_only;
    struct buffer text;
    struct column_losses *losses;
};

/* Creates the output's fields in the layer. The caller ends *out with columns_close(). */
enum status columns_create(GDALDriverH driver, OGRLayerH layer, const struct schema *schema,
                           const struct output *output, struct notes *notes, struct columns *out,
                           struct error *err);
void columns_close(struct columns *columns);

enum status columns_fill(struct columns *columns, const struct value *values, OGRFeatureH feature,
                         struct error *err);

void column_losses_note(const struct column_losses *losses, struct notes *notes);

/* `wish`, or that with a number after it, so that no field has the name in any case. */
const char *columns_free_name(const struct schema *schema, const char *wish, struct arena *arena);
