#include "service/import/shapefile/shapefile.h"

#include "base/files.h"
#include "service/import/ogr/ogr.h"
#include "service/import/shapefile/dbf.h"
#include "service/import/shapefile/shape.h"

/* Sizes and offsets in both files count words of two bytes. */
enum { FILE_HEADER_BYTES = 100, TYPE_AT = 32, ENTRY_BYTES = 8, FILE_CODE = 9994 };

struct shapefile {
    struct slice shapes;
    const char *entries; /* as in a .shx: where each record is */
    size_t count;
    struct dbf dbf; /* zero if there is none */
    struct buffer own_entries;
};

static size_t offset_of(const struct shapefile *file, size_t index)
{
    return 2 * (size_t)big_u32(file->entries + index * ENTRY_BYTES);
}

static enum status find_record(const struct shapefile *file, size_t index, struct slice *out,
                               struct error *err)
{
    size_t start = offset_of(file, index) + ENTRY_BYTES;
    size_t size =
        start <= file->shapes.size ? 2 * (size_t)big_u32(file->shapes.data + start - 4) : 0;
    if (start <= FILE_HEADER_BYTES || start + size > file->shapes.size)
        return fail(err, ST_INVALID,
                    "the shape lies outside the .shp, which is damaged or cut short");
    *out = (struct slice){file->shapes.data + start, size};
    return ST_OK;
}

struct record_reader {
    const struct source_layer *layer;
    struct shape_reader shapes;
    struct dbf_reader attributes;
};

static enum status read_record(struct record_reader *reader, size_t index, struct feature *out,
                               struct error *err)
{
    struct slice record;
    size_t failed = 0;
    bool measured;
    TRY(find_record(reader->layer->state, index, &record, err));
    TRY(shape_read(&reader->shapes, record, &out->geometry, &measured, err));
    reader->attributes.changes[CHANGE_MEASURE] += measured;
    if (dbf_read(&reader->attributes, index, &failed, err) != ST_OK)
        return error_prefix(err, "field '%s'", reader->layer->spec.schema.fields[failed].name);
    return ST_OK;
}

static void forget_records(const struct shapefile *file, size_t first, size_t end)
{
    size_t start = offset_of(file, first), stop = offset_of(file, end - 1);
    if (start < stop && stop <= file->shapes.size)
        file_forget((struct slice){file->shapes.data + start, stop - start});
    if (file->dbf.records)
        file_forget(
            (struct slice){dbf_record(&file->dbf, first), (end - first) * file->dbf.record_bytes});
}

static enum status read_share(const struct source_layer *layer, size_t share, struct row_sink *sink,
                              struct error *err)
{
    const struct shapefile *file = layer->state;
    size_t first = file->count * share / layer->share_count;
    size_t end = file->count * (share + 1) / layer->share_count;
    struct record_reader reader = {.layer = layer};
    enum status status = dbf_reader_open(&file->dbf, sink->changes, &reader.attributes, err);
    for (size_t i = first; status == ST_OK && i < end; i++) {
        if (file->dbf.records && dbf_is_deleted(&file->dbf, i)) {
            sink->changes[CHANGE_DELETED_RECORD]++;
            continue;
        }
        struct feature feature = {.id = (int64_t)i + 1, .values = reader.attributes.values};
        status =
            row_deliver(layer, sink, i + 1, read_record(&reader, i, &feature, err), &feature, err);
    }
    shape_reader_free(&reader.shapes);
    dbf_reader_close(&reader.attributes);
    if (first < end)
        forget_records(file, first, end);
    return status;
}

static void free_entries(void *object)
{
    buffer_free(&((struct shapefile *)object)->own_entries);
}

/* Records follow one another, so the index can be made again. */
static enum status rebuild_index(struct shapefile *file, struct error *err)
{
    size_t stated = 2 * (size_t)big_u32(file->shapes.data + 24);
    size_t end =
        stated > FILE_HEADER_BYTES && stated < file->shapes.size ? stated : file->shapes.size;
    for (size_t at = FILE_HEADER_BYTES; at + ENTRY_BYTES <= end; file->count++) {
        uint32_t entry[2] = {__builtin_bswap32((uint32_t)(at / 2)), 0};
        buffer_append(&file->own_entries, entry, sizeof entry);
        at += ENTRY_BYTES + 2 * (size_t)big_u32(file->shapes.data + at + 4);
    }
    file->entries = file->own_entries.data;
    file_forget(file->shapes);
    return buffer_status(&file->own_entries, err);
}

static enum status open_index(const struct input *input, struct shapefile *file,
                              struct notes *notes, struct error *err)
{
    const char *path = NULL;
    struct slice index = {0};
    TRY(path_sibling(input->arena, input->origin, ".shx", &path, err));
    if (path)
        TRY(file_map(input->arena, path, &index, err));
    if (index.size >= FILE_HEADER_BYTES && big_u32(index.data) == FILE_CODE &&
        2 * (size_t)big_u32(index.data + 24) == index.size) {
        file->entries = index.data + FILE_HEADER_BYTES;
        file->count = (index.size - FILE_HEADER_BYTES) / ENTRY_BYTES;
        return ST_OK;
    }
    notes_add(notes, "the .shx is %s, so the shapes were read one after another",
              path ? "damaged" : "missing");
    return arena_defer(input->arena, free_entries, file) ? rebuild_index(file, err)
                                                         : fail_memory(err);
}

static enum status open_attributes(const struct input *input, struct shapefile *file,
                                   struct source_layer *layer, struct error *err)
{
    const char *path = NULL;
    TRY(path_sibling(input->arena, input->origin, ".dbf", &path, err));
    if (!path) {
        notes_add(layer->notes, "the .dbf is missing, so the features have no fields");
        return ST_OK;
    }
    TRY(dbf_open(input, path, layer, &file->dbf, err));
    if (file->dbf.record_count != file->count)
        return fail(err, ST_INVALID,
                    "there are %zu shapes but %zu records in the .dbf, so they cannot be matched: "
                    "one of the files is damaged, or is from another shapefile",
                    file->count, file->dbf.record_count);
    return ST_OK;
}

enum status shapefile_open(struct input *input, struct slice shapes, struct source_layer **out,
                           struct error *err)
{
    static const enum geometry_type types[SHAPE_WITH_Z] = {[SHAPE_POINT] = GEOMETRY_POINT,
                                                           [SHAPE_LINE] = GEOMETRY_LINESTRING,
                                                           [SHAPE_POLYGON] = GEOMETRY_POLYGON,
                                                           [SHAPE_MULTIPOINT] =
                                                               GEOMETRY_MULTIPOINT};
    if (shapes.size < FILE_HEADER_BYTES || big_u32(shapes.data) != FILE_CODE)
        return fail(err, ST_INVALID, "this is not a shapefile, or its header is damaged");
    uint32_t type = little_u32(shapes.data + TYPE_AT);
    if (type == SHAPE_MULTIPATCH || input->options->plain)
        return ogr_open(input, out, err);
    if (!input_selects(input, input->stem))
        return ST_OK;

    struct shapefile *file = ARENA_NEW(input->arena, struct shapefile, 1);
    struct source_layer *layer = *out = input_layer(input, input->stem);
    if (!file || !layer)
        return fail_memory(err);
    file->shapes = shapes;
    TRY(open_index(input, file, layer->notes, err));
    TRY(open_attributes(input, file, layer, err));
    layer->state = file;
    layer->read = read_share;
    layer->share_count = (shapes.size + file->count * file->dbf.record_bytes) / SHARE_BYTES + 1;
    layer->spec.geometry_types = (1U << types[type % SHAPE_WITH_Z]) & ~1U;
    layer->spec.has_z = type / SHAPE_WITH_Z == 1;
    layer->crs_basis = CRS_BY_RANGE;
    return input_read_prj(input, layer, err);
}
