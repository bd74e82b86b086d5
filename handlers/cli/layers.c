/* The commands that describe layers. */
#include "base/instant.h"
#include "base/number.h"
#include "handlers/cli/report.h"
#include "handlers/cli/session.h"
#include "storage/upkeep.h"

static const char *geometry_word(const struct layer *layer)
{
    enum geometry_type type = layer_geometry_type(layer);
    if (layer->spec.kind == LAYER_RASTER)
        return "Raster";
    return type || !layer->spec.geometry_types ? geometry_type_name(type) : "Geometry";
}

static void append_extent(struct buffer *out, struct box extent, const char *between)
{
    const double numbers[] = {extent.min_x, extent.min_y, extent.max_x, extent.max_y};
    for (size_t i = 0; i < COUNT(numbers); i++) {
        buffer_text(out, i ? between : "");
        buffer_real(out, numbers[i]);
    }
}

static void summarise_as_json(const struct layer *layer, struct buffer *out)
{
    report_object(out);
    member_text(out, "name", layer->spec.name);
    member_text(out, "kind", layer->spec.kind == LAYER_RASTER ? "raster" : "vector");
    member_count(out, "features", layer->count);
    member_text(out, "geometry", geometry_word(layer));
    member_text(out, "crs", layer->spec.crs);
    member_key(out, "extent");
    buffer_text(out, box_is_empty(layer->extent) ? "null" : "[");
    if (!box_is_empty(layer->extent)) {
        append_extent(out, layer->extent, ",");
        buffer_char(out, ']');
    }
    member_count(out, "bytes", layer->bytes);
    member_count(out, "version", layer->version);
}

static void summarise_as_row(const struct layer *layer, struct buffer *rows)
{
    buffer_text(rows, layer->spec.name);
    buffer_char(rows, '\t');
    report_count(rows, layer->count, NULL);
    buffer_char(rows, '\t');
    buffer_text(rows, geometry_word(layer));
    buffer_char(rows, '\t');
    buffer_text(rows, strchr(layer->spec.crs, '[') ? "custom" : layer->spec.crs);
    buffer_char(rows, '\t');
    report_bytes(rows, layer->bytes);
    buffer_char(rows, '\n');
}

static enum status list_layers(struct session *session, struct error *err)
{
    (void)err;
    struct buffer *out = &session->out, rows = {0};
    size_t count = snapshot_layer_count(session->snapshot);
    if (session->call->json) {
        buffer_text(out, "{\"layers\":[");
        for (size_t i = 0; i < count; i++) {
            summarise_as_json(snapshot_layer(session->snapshot, i), out);
            buffer_char(out, '}');
        }
        buffer_text(out, "]}\n");
        return ST_OK;
    }
    buffer_text(&rows,
                count ? "LAYER\tFEATURES\tGEOMETRY\tCRS\tSIZE\n" : "The store has no layers.\n");
    for (size_t i = 0; i < count; i++)
        summarise_as_row(snapshot_layer(session->snapshot, i), &rows);
    report_table(out, &rows, "");
    return ST_OK;
}

static void member_instant(struct buffer *out, const char *name, bool known, int64_t micros)
{
    member_key(out, name);
    buffer_text(out, known ? "\"" : "null");
    if (known) {
        buffer_instant(out, micros);
        buffer_char(out, '"');
    }
}

static enum status server_as_json(void *out, const char *server, uint64_t bytes, struct error *err)
{
    report_object(out);
    member_text(out, "server", server);
    member_count(out, "bytes", bytes);
    buffer_char(out, '}');
    return buffer_status(out, err);
}

static enum status describe_as_json(const struct layer *layer, struct buffer *out,
                                    struct error *err)
{
    const struct schema *schema = &layer->spec.schema;
    bool timed = schema->time_field != FIELD_NONE, spanned = layer->min_time <= layer->max_time;
    summarise_as_json(layer, out);
    member_instant(out, "changed", true, layer->changed_at);
    member_flag(out, "z", layer->spec.has_z);
    member_count(out, "unlocated", layer->unlocated);
    member_count(out, "runs", layer->run_count);
    member_text(out, "time", timed ? schema->fields[schema->time_field].name : NULL);
    member_instant(out, "start", timed && spanned, layer->min_time);
    member_instant(out, "end", timed && spanned, layer->max_time);
    buffer_text(out, ",\"fields\":[");
    for (size_t i = 0; i < schema->field_count; i++) {
        const struct field *field = &schema->fields[i];
        report_object(out);
        member_text(out, "name", field->name);
        member_text(out, "alias", field->alias);
        member_text(out, "type", value_type_name(field->type));
        member_flag(out, "json", field->json);
        member_flag(out, "indexed", field->indexed);
        buffer_char(out, '}');
    }
    buffer_text(out, "],\"servers\":[");
    TRY(layer_servers(layer, server_as_json, out, err));
    buffer_text(out, "]}\n");
    return ST_OK;
}

static void list_facts(const struct layer *layer, struct buffer *rows)
{
    buffer_text(rows, "Layer\t");
    buffer_text(rows, layer->spec.name);
    buffer_text(rows, "\nFeatures\t");
    report_count(rows, layer->count, NULL);
    if (layer->unlocated) {
        buffer_text(rows, ", of which without a position: ");
        report_count(rows, layer->unlocated, NULL);
    }
    buffer_text(rows, "\nGeometry\t");
    buffer_text(rows, geometry_word(layer));
    buffer_text(rows, layer->spec.has_z ? " Z\nCRS\t" : "\nCRS\t");
    report_text(rows, layer->spec.crs);
    if (!box_is_empty(layer->extent)) {
        buffer_text(rows, "\nExtent\t");
        append_extent(rows, layer->extent, ", ");
    }
    if (layer->spec.schema.time_field != FIELD_NONE && layer->min_time <= layer->max_time) {
        buffer_text(rows, "\nTime\t");
        buffer_instant(rows, layer->min_time);
        buffer_text(rows, " to ");
        buffer_instant(rows, layer->max_time);
    }
    buffer_text(rows, "\nSize\t");
    report_bytes(rows, layer->bytes);
    buffer_text(rows, " in ");
    report_count(rows, layer->run_count, "run");
    buffer_text(rows, "\nVersion\t");
    buffer_integer(rows, (int64_t)layer->version);
    buffer_text(rows, ", of ");
    buffer_instant(rows, layer->changed_at);
    buffer_char(rows, '\n');
}

static void list_fields(const struct schema *schema, struct buffer *rows)
{
    for (size_t i = 0; i < schema->field_count; i++) {
        const struct field *field = &schema->fields[i];
        report_text(rows, field->name);
        buffer_char(rows, '\t');
        buffer_text(rows, field->json ? "text (JSON)" : value_type_name(field->type));
        buffer_text(rows, (int)i == schema->time_field ? ", the layer's time" : "");
        buffer_text(rows, field->indexed ? ", indexed" : "");
        if (strcmp(field->name, field->alias) != 0) {
            buffer_text(rows, ", in XML ");
            buffer_text(rows, field->alias);
        }
        buffer_char(rows, '\n');
    }
}

static enum status server_as_row(void *rows, const char *server, uint64_t bytes, struct error *err)
{
    report_text(rows, server);
    buffer_char(rows, '\t');
    report_bytes(rows, bytes);
    buffer_char(rows, '\n');
    return buffer_status(rows, err);
}

static enum status describe_layer(struct session *session, struct error *err)
{
    const struct layer *layer = NULL;
    struct buffer *out = &session->out, rows = {0};
    TRY(session_layer(session, session->call->arguments[0], &layer, err));
    if (session->call->json)
        return describe_as_json(layer, out, err);
    list_facts(layer, &rows);
    report_table(out, &rows, "");
    list_fields(&layer->spec.schema, &rows);
    buffer_text(out, rows.size ? "Fields\n" : "");
    report_table(out, &rows, "  ");
    enum status status = layer_servers(layer, server_as_row, &rows, err);
    buffer_text(out, rows.size ? "Region servers\n" : "");
    report_table(out, &rows, "  ");
    return status;
}

static enum status run_layers(struct invocation *call, struct error *err)
{
    return session_run(call, list_layers, err);
}

static enum status run_info(struct invocation *call, struct error *err)
{
    return session_run(call, describe_layer, err);
}

const struct command layers_command = {
    .name = "layers",
    .arguments = "",
    .summary = "List the layers in the store",
    .examples = "meander layers\n"
                "meander layers --store hbase://127.0.0.1:8090/meander --json\n",
    .json = true,
    .run = run_layers,
};

const struct command info_command = {
    .name = "info",
    .arguments = "LAYER",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "Describe a layer: its fields, extent, CRS and size",
    .description = "On HBase it also shows how many bytes each region server holds.\n",
    .examples = "meander info roads\n"
                "meander info roads --json\n",
    .json = true,
    .run = run_info,
};
