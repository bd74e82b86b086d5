/* files.c - targets for the settings, and the readers of `import` that do not go through GDAL. */
#include "base/files.h"
#include "handlers/settings.h"
#include "service/import/geojson/geojson.h"
#include "service/import/markup.h"
#include "service/import/proofread.h"
#include "service/import/shapefile/shapefile.h"
#include "service/import/table/table.h"
#include "service/import/text/charset.h"
#include "storage/block/record.h"
#include "storage/kv/hbase_address.h"
#include "tests/fuzz/fuzz.h"

#include <sys/stat.h>

struct keeper {
    struct row_sink sink;
    const struct schema *schema;
    struct buffer record;
};

static enum status keep_row(struct row_sink *self, const struct feature *feature, struct error *err)
{
    struct keeper *keeper = (struct keeper *)self;
    keeper->record.size = 0;
    return record_write(keeper->schema, feature, &keeper->record, err);
}

static enum status pass_bad_row(struct row_sink *self, struct error *err)
{
    (void)self;
    fuzz_accepted(err->status, err);
    return ST_OK;
}

typedef enum status file_reader(struct input *input, struct slice bytes, struct source_layer **out,
                                struct error *err);

static void read_file(file_reader *open_file, const char *path, struct slice bytes,
                      struct arena *arena)
{
    struct input input = {.path = path,
                          .origin = path,
                          .shown = "a",
                          .stem = "a",
                          .options = &(struct source_options){0},
                          .arena = arena,
                          .workroom = &(struct workroom){.arena = arena},
                          .offered = &(struct notes){.arena = arena},
                          .notes.arena = arena};
    struct error err = {0};
    struct source_layer *layer = NULL;
    if (bytes.size == 0 || !fuzz_accepted(open_file(&input, bytes, &layer, &err), &err))
        return;
    for (; layer; layer = layer->next) {
        struct keeper keeper = {{.row = keep_row, .bad = pass_bad_row}, &layer->spec.schema, {0}};
        for (size_t share = 0; share < layer->share_count; share++)
            fuzz_accepted(layer->read(layer, share, &keeper.sink, &err), &err);
        buffer_free(&keeper.record);
    }
}

static const char *new_folder(struct arena *arena)
{
    const char *folder = NULL;
    PROMISE(folder_temporary(arena, NULL, &folder, &(struct error){0}) == ST_OK);
    return folder;
}

static const char *write_file(const char *folder, const char *name, struct slice bytes,
                              struct arena *arena)
{
    struct error err;
    struct file_writer *file = NULL;
    PROMISE(file_writer_open(arena, path_concat(arena, folder, name, NULL), &file, &err) == ST_OK);
    buffer_append(&file->pending, bytes.data, bytes.size);
    PROMISE(file_writer_finish(file, &err) == ST_OK);
    return file->path;
}

/* An input that stands for several files has "||" between them. */
static struct slice take_file(struct slice *rest)
{
    const char *bars = memmem(rest->data, rest->size, "||", 2);
    while (bars && bars + 2 < rest->data + rest->size && bars[2] == '|')
        bars++; /* the file ends in one */
    struct slice file = {rest->data, bars ? (size_t)(bars - rest->data) : rest->size};
    size_t taken = file.size + (bars ? 2 : 0);
    *rest = (struct slice){rest->data + taken, rest->size - taken};
    return file;
}

static void write_files(const char *folder, const char *const *names, size_t count,
                        struct slice input, struct arena *arena)
{
    for (size_t i = 0; i < count && input.size; i++)
        write_file(folder, names[i], take_file(&input), arena);
}

static enum status open_text(struct input *input, struct slice bytes, struct source_layer **out,
                             struct error *err)
{
    TRY(charset_decode_file(input, NULL, &bytes, err));
    return table_open(input, bytes, out, err);
}

void fuzz_csv(struct slice input, struct arena *arena)
{
    read_file(open_text, "tests/fuzz/absent.csv", input, arena);
}

static enum status open_markup(struct input *input, struct slice bytes, struct source_layer **out,
                               struct error *err)
{
    TRY(proofread_markup(input, bytes, err));
    return markup_source_open(input, bytes, out, err);
}

/* KML is turned into GeoJSON, so it shares the target. No file is at the other path, so what that
 * reader hands on to GDAL is refused there. */
void fuzz_geojson_file(struct slice input, struct arena *arena)
{
    if (input.size && input.data[0] == '<')
        read_file(open_markup, write_file(new_folder(arena), "/a.kml", input, arena), input, arena);
    else
        read_file(geojson_open, "tests/fuzz/absent.json", input, arena);
}

/* The .shp comes first. It is not written, so GDAL refuses what is handed on to it. */
void fuzz_shapefile(struct slice input, struct arena *arena)
{
    static const char *const companions[] = {"/a.shx", "/a.dbf", "/a.cpg", "/a.prj"};
    const char *folder = new_folder(arena);
    struct slice shapes = take_file(&input);
    write_files(folder, companions, COUNT(companions), input, arena);
    read_file(shapefile_open, path_concat(arena, folder, "/a.shp", NULL), shapes, arena);
}

static enum status open_workbook(struct input *input, struct slice bytes, struct source_layer **out,
                                 struct error *err)
{
    static const char *const parts[] = {"/xl/workbook.xml",
                                        "/xl/_rels/workbook.xml.rels",
                                        "/xl/styles",
                                        "/xl/strings",
                                        "/xl/a",
                                        "/xl/b"};
    PROMISE(mkdir(path_concat(input->arena, input->path, "/xl", NULL), 0700) == 0 &&
            mkdir(path_concat(input->arena, input->path, "/xl/_rels", NULL), 0700) == 0);
    write_files(input->path, parts, COUNT(parts), bytes, input->arena);
    return xlsx_open(input, out, err);
}

/* The parts come unpacked, since a zip's checksums would stop every change. */
void fuzz_xlsx(struct slice input, struct arena *arena)
{
    read_file(open_workbook, new_folder(arena), input, arena);
}

void fuzz_settings(struct slice input, struct arena *arena)
{
    struct error err = {0};
    struct settings *settings;
    struct setting_flag file = {"config", write_file(new_folder(arena), "/a.ini", input, arena)};
    if (!fuzz_accepted(settings_load(&file, 1, &settings, &err), &err))
        return;
    PROMISE(settings_check_reload(settings, settings, &err) == ST_OK);
    for (size_t i = 0; i < settings->layer_count; i++)
        PROMISE(settings_layer(settings, settings->layers[i].name) == &settings->layers[i]);
    for (size_t i = 0; i < settings->user_count; i++)
        PROMISE(settings_user(settings, slice_of(settings->users[i].name)) == &settings->users[i]);

    struct hbase_address address;
    const char *hbase = strstr(settings->store, "hbase");
    if (hbase && fuzz_accepted(hbase_address_parse(hbase, &address, &err), &err))
        PROMISE(address.host_count && address.table[0] && !strpbrk(address.table, "/?# "));
    settings_free(settings);
}
