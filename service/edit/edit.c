#include "service/edit/edit.h"

#include "service/edit/delta.h"
#include "service/query/scan.h"
#include "storage/block/record.h"
#include "storage/upkeep.h"

#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

struct transaction {
    struct edit *edits;
    size_t count;
    struct work *work;
};

/* One edit being made on the newest version of its layer. */
struct editing {
    struct edit *edit;
    struct delta *delta;
    const struct layer *layer;
    int *places;          /* in the layer, of each of the edit's fields */
    struct value *values; /* one for each of the layer's fields */
    struct geometry_buffer scratch;
};

static enum status digest_feature(const struct schema *schema, const struct feature *feature,
                                  uint64_t *out, struct error *err)
{
    struct buffer record = {0};
    enum status st = record_write(schema, feature, &record, err);
    *out = XXH3_64bits(record.data, record.size);
    buffer_free(&record);
    return st;
}

enum status edit_digest(const struct layer *layer, const struct block *block, size_t row,
                        uint64_t *out, struct error *err)
{
    struct geometry_buffer scratch = {0};
    struct feature feature;
    struct value *values = calloc(block->column_count + 1, sizeof *values);
    enum status st =
        values ? block_feature(block, row, &scratch, values, &feature, err) : fail_memory(err);
    if (st == ST_OK)
        st = digest_feature(&layer->spec.schema, &feature, out, err);
    geometry_buffer_free(&scratch);
    free(values);
    return st;
}

static size_t edit_field_count(const struct edit *edit)
{
    return edit->layer->spec.schema.field_count + edit->new_field_count;
}

/* A single type and its multi type go together. */
static enum geometry_type family_of(enum geometry_type type)
{
    bool multi = type >= GEOMETRY_MULTIPOINT && type <= GEOMETRY_MULTIPOLYGON;
    return multi ? type - GEOMETRY_MULTIPOINT + GEOMETRY_POINT : type;
}

enum status edit_check_geometry(const struct layer *layer, const struct geometry *geometry,
                                struct error *err)
{
    enum geometry_type held = layer_geometry_type(layer), given = geometry_type(geometry);
    if (held != GEOMETRY_NONE && given != GEOMETRY_NONE && family_of(held) != family_of(given))
        return fail(err, ST_INVALID, "layer '%s' holds %s geometries, not %s", layer->spec.name,
                    geometry_type_name(held), geometry_type_name(given));
    return geometry_check_paths(geometry, err);
}

/* What can be checked before the commit, where it would hold up other writers. */
static enum status check_edit(const struct edit *edit, struct error *err)
{
    if (edit->layer->spec.kind != LAYER_VECTOR)
        return fail(err, ST_INVALID, "'%s' is a raster layer, which only an import can change",
                    edit->layer->spec.name);
    bool gives_geometry =
        edit->kind == EDIT_INSERT || (edit->kind == EDIT_UPDATE && edit->set_geometry);
    size_t count = edit->kind == EDIT_INSERT ? edit->feature_count : 1;
    for (size_t i = 0; gives_geometry && i < count; i++)
        if (edit_check_geometry(edit->layer, &edit->features[i].geometry, err) != ST_OK)
            return error_prefix(err, "feature %zu, field '" GEOMETRY_FIELD_NAME "'", i + 1);
    return ST_OK;
}

static enum status add_field(struct delta *delta, const struct field *field, struct error *err)
{
    struct arena *arena = draft_arena(delta->draft);
    struct layer *layer;
    TRY(delta_write(delta, err));
    TRY(draft_revise(delta->draft, delta->name, "add a field", &layer, err));
    struct schema longer = layer->spec.schema;
    struct field *fields = ARENA_NEW(arena, struct field, longer.field_count + 1);
    if (!fields)
        return fail_memory(err);
    for (size_t i = 0; i < longer.field_count; i++)
        fields[i] = longer.fields[i];
    fields[longer.field_count] = (struct field){.name = field->name, .type = field->type};
    longer.fields = fields;
    longer.field_count++;
    return schema_copy(&longer, arena, &layer->spec.schema, err);
}

/* Finds where the edit's fields are in the newest version, which gains those that are new. */
static enum status place_fields(struct editing *editing, struct error *err)
{
    const struct edit *edit = editing->edit;
    const struct layer_spec *seen = &edit->layer->spec;
    struct draft *draft = editing->delta->draft;
    const struct layer *layer;
    TRY(draft_find(draft, seen->name, &layer, err));
    if (layer->spec.kind != seen->kind || strcmp(layer->spec.crs, seen->crs) != 0 ||
        !schema_extends(&layer->spec.schema, &seen->schema))
        return fail(err, ST_CONFLICT,
                    "layer '%s' has just been replaced by one with other fields or another CRS; "
                    "read it again",
                    seen->name);
    for (size_t i = 0; i < seen->schema.field_count; i++)
        editing->places[i] = (int)i;
    for (size_t i = 0; i < edit->new_field_count; i++) {
        const struct field *field = &edit->new_fields[i];
        int *place = &editing->places[seen->schema.field_count + i];
        *place = schema_find(&layer->spec.schema, slice_of(field->name));
        if (*place != FIELD_NONE)
            continue;
        *place = (int)layer->spec.schema.field_count;
        TRY(add_field(editing->delta, field, err));
        TRY(draft_find(draft, seen->name, &layer, err));
    }
    return ST_OK;
}

static enum status insert(struct editing *editing, struct error *err)
{
    struct edit *edit = editing->edit;
    for (size_t i = 0; i < edit->feature_count; i++) {
        struct feature feature = {.geometry = edit->features[i].geometry,
                                  .values = editing->values};
        for (size_t field = 0; field < edit_field_count(edit); field++)
            editing->values[editing->places[field]] = edit->features[i].values[field];
        if (delta_insert(editing->delta, &feature, err) != ST_OK)
            return error_prefix(err, "feature %zu", i + 1);
        if (edit->count++ == 0)
            edit->first_id = feature.id;
        if (edit->feature_count == 1)
            TRY(digest_feature(&editing->layer->spec.schema, &feature, &edit->digest, err));
    }
    return ST_OK;
}

static enum status check_digest(const struct editing *editing, const struct feature *feature,
                                struct error *err)
{
    uint64_t digest;
    TRY(digest_feature(&editing->layer->spec.schema, feature, &digest, err));
    for (size_t i = 0; i < editing->edit->digest_count; i++)
        if (editing->edit->digests[i] == digest)
            return ST_OK;
    return fail(err, ST_PRECONDITION,
                "feature %" PRId64 " has changed since it was read; read it again", feature->id);
}

static enum status change_row(struct editing *editing, const struct match *match, size_t row,
                              struct error *err)
{
    struct edit *edit = editing->edit;
    bool updating = edit->kind == EDIT_UPDATE;
    struct feature feature = {.id = block_id(match->block, row)};
    if (updating || edit->digest_count)
        TRY(block_feature(match->block, row, &editing->scratch, editing->values, &feature, err));
    if (edit->digest_count)
        TRY(check_digest(editing, &feature, err));

    if (updating && edit->set_geometry)
        feature.geometry = edit->features[0].geometry;
    for (size_t field = 0; updating && field < edit_field_count(edit); field++)
        if (!edit->set_fields || edit->set_fields[field])
            editing->values[editing->places[field]] = edit->features[0].values[field];
    if (delta_replace(editing->delta, match->run, match->entry->first_row + row, feature.id,
                      updating ? &feature : NULL, err) != ST_OK)
        return error_prefix(err, "feature %" PRId64, feature.id);
    if (edit->count++ == 0 && updating)
        TRY(digest_feature(&editing->layer->spec.schema, &feature, &edit->digest, err));
    return ST_OK;
}

static enum status change_matches(struct editing *editing, struct work *work, struct error *err)
{
    const struct edit *edit = editing->edit;
    struct scan *scan;
    const struct match *match;
    TRY(scan_open(editing->layer, edit->filter, &(struct scan_options){.streaming = true}, work,
                  &scan, err));
    enum status st = ST_OK;
    while (st == ST_OK && (st = scan_next(scan, &match, err)) == ST_OK && match->block) {
        uint16_t rows[BLOCK_MAX_ROWS];
        size_t count = rowset_list(&match->rows, rows);
        for (size_t i = 0; i < count && st == ST_OK; i++)
            st = change_row(editing, match, rows[i], err);
    }
    scan_close(scan);
    if (st == ST_OK && edit->must_match && !edit->count)
        return fail(err, ST_NOT_FOUND, "layer '%s' has no such feature", edit->layer->spec.name);
    return st;
}

static enum status apply_edit(struct draft *draft, struct delta **deltas, struct edit *edit,
                              struct work *work, struct error *err)
{
    struct arena *arena = draft_arena(draft);
    struct editing editing = {.edit = edit,
                              .places = ARENA_NEW(arena, int, edit_field_count(edit))};
    if (!editing.places)
        return fail_memory(err);
    edit->count = 0;
    TRY(delta_find(draft, deltas, edit->layer->spec.name, &editing.delta, err));
    TRY(place_fields(&editing, err));
    TRY(delta_prepare(editing.delta, edit->kind != EDIT_INSERT, edit->filter, &editing.layer, err));
    editing.values = calloc(editing.layer->spec.schema.field_count + 1, sizeof *editing.values);
    if (!editing.values)
        return fail_memory(err);
    enum status st =
        edit->kind == EDIT_INSERT ? insert(&editing, err) : change_matches(&editing, work, err);
    geometry_buffer_free(&editing.scratch);
    free(editing.values);
    return st;
}

static enum status apply_all(struct shared_change *first, struct draft *draft, struct error *err)
{
    struct delta *deltas = NULL;
    for (struct shared_change *change = first; change; change = change->next) {
        const struct transaction *transaction = change->context;
        if (change->status != ST_OK)
            continue;
        for (size_t i = 0; i < transaction->count; i++) {
            change->status =
                apply_edit(draft, &deltas, &transaction->edits[i], transaction->work, change->err);
            if (change->status != ST_OK)
                return ST_MORE;
        }
    }
    for (struct delta *delta = deltas; delta; delta = delta->next)
        TRY(delta_write(delta, err));
    return ST_OK;
}

enum status edit_commit(struct store *store, struct edit *edits, size_t count, struct work *work,
                        struct error *err)
{
    for (size_t i = 0; i < count; i++)
        TRY(check_edit(&edits[i], err));
    TRY(store_commit_shared(store, apply_all, &(struct transaction){edits, count, work}, err));
    for (size_t i = 0; i < count; i++)
        if (i == 0 || edits[i].layer != edits[i - 1].layer)
            store_keep_up(store, edits[i].layer->spec.name);
    return ST_OK;
}
