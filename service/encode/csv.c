#include "service/encode/csv.h"

#include "service/encode/cells.h"
#include "service/encode/wkt.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

struct csv_sink {
    struct sink base;
    const struct schema *schema;
    struct output output;
    struct positions positions;
    struct cells *cells;
    struct arena arena;
};

static void frame_field(const void *context, const struct field *field, size_t place,
                        struct buffer *before, struct buffer *after)
{
    (void)field, (void)after;
    const struct output *output = context;
    if (place || !output->no_geometry)
        buffer_char(before, ',');
}

static enum status enter(struct sink *self, const struct result *result, struct error *err)
{
    struct csv_sink *sink = (struct csv_sink *)self;
    sink->schema = &result->layer->spec.schema;
    sink->output = result->output;
    TRY(positions_open(result->layer, &sink->output, WKT_SEPARATORS, &sink->positions, err));
    return cells_open(sink->schema, &sink->output, DIALECT_CSV, frame_field, &sink->output,
                      &sink->arena, &sink->cells, err);
}

/* GDAL and QGIS take a column named WKT for the geometry without being told. */
static const char *geometry_heading(const struct schema *schema)
{
    for (size_t i = 0; i < schema->field_count; i++)
        if (strcasecmp(schema->fields[i].name, "WKT") == 0)
            return GEOMETRY_FIELD_NAME;
    return "WKT";
}

static bool is_word(const char *name)
{
    const char *end = name;
    while (isalnum((unsigned char)*end) || *end == '_')
        end++;
    return end > name && *end == '\0';
}

static enum status begin(struct sink *self, struct buffer *out, struct error *err)
{
    struct csv_sink *sink = (struct csv_sink *)self;
    if (!sink->output.no_geometry)
        buffer_text(out, geometry_heading(sink->schema));
    for (size_t i = 0, place = 0; i < sink->schema->field_count; i++) {
        const struct field *field = &sink->schema->fields[i];
        if (sink->output.fields && !sink->output.fields[i])
            continue;
        frame_field(&sink->output, field, place++, out, NULL);
        if (is_word(field->name))
            buffer_text(out, field->name);
        else
            cells_csv_text(out, slice_of(field->name));
    }
    buffer_text(out, "\r\n");
    return buffer_status(out, err);
}

static enum status write_geometry(struct positions *positions, const struct block *block,
                                  size_t row, struct buffer *out, struct error *err)
{
    TRY(positions_load(positions, block, row, err));
    if (positions->shape.part_count) {
        buffer_char(out, '"');
        wkt_write(positions, out);
        buffer_char(out, '"');
    }
    return ST_OK;
}

static enum status write_batch(struct sink *self, const struct batch *batch, struct buffer *out,
                               struct error *err)
{
    struct csv_sink *sink = (struct csv_sink *)self;
    cells_bind(sink->cells, batch->block);
    for (size_t i = 0; i < batch->count; i++) {
        if (!sink->output.no_geometry)
            TRY(write_geometry(&sink->positions, batch->block, batch->rows[i], out, err));
        cells_write(sink->cells, batch->rows[i], out);
        buffer_append(out, "\r\n", 2);
    }
    return ST_OK;
}

static void close_sink(struct sink *self)
{
    struct csv_sink *sink = (struct csv_sink *)self;
    positions_close(&sink->positions);
    arena_release(&sink->arena);
    free(sink);
}

enum status csv_stream(const struct result *results, size_t count, const struct envelope *envelope,
                       struct stream **out, struct error *err)
{
    (void)envelope;
    struct csv_sink *sink = calloc(1, sizeof *sink);
    if (!sink) {
        results_close(results, count);
        return fail_memory(err);
    }
    sink->base = (struct sink){begin, write_batch, NULL, close_sink, enter};
    return stream_results(results, count, &sink->base, out, err);
}
