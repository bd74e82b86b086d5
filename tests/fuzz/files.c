/* files.c - targets for the readers of `import` that do not go through GDAL. */
#include "service/import/geojson/geojson.h"
#include "service/import/shapefile/shapefile.h"
#include "service/import/table/table.h"
#include "storage/block/record.h"
#include "tests/fuzz/fuzz.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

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

/* No file is at `path`, so what a reader hands on to GDAL is refused there. */
static void read_file(file_reader *open_file, const char *path, struct slice bytes,
                      struct arena *arena)
{
    struct input input = {.path = path,
                          .origin = path,
                          .shown = "a",
                          .stem = "a",
                          .options = &(struct source_options){0},
                          .arena = arena,
                          .offered = &(struct notes){.arena = arena},
                          .notes.arena = arena};
    struct error err = {0};
    struct source_layer *layer = NULL;
    if (bytes.size == 0 || !fuzz_accepted(open_file(&input, bytes, &layer, &err), &err) || !layer)
        return;
    struct keeper keeper = {{.row = keep_row, .bad = pass_bad_row}, &layer->spec.schema, {0}};
    for (size_t share = 0; share < layer->share_count; share++)
        fuzz_accepted(layer->read(layer, share, &keeper.sink, &err), &err);
    buffer_free(&keeper.record);
}

void fuzz_csv(struct slice input, struct arena *arena)
{
    read_file(table_open, "tests/fuzz/absent.csv", input, arena);
}

void fuzz_geojson_file(struct slice input, struct arena *arena)
{
    read_file(geojson_open, "tests/fuzz/absent.json", input, arena);
}

/* The input is a .shp, a .shx and a .dbf, with "||" between them. */
void fuzz_shapefile(struct slice input, struct arena *arena)
{
    char path[] = "/tmp/meander-fuzz-XXXXXX/a.shp", *slash = strrchr(path, '/');
    *slash = '\0';
    PROMISE(mkdtemp(path));
    static const char *const companions[] = {"/a.dbf", "/a.shx"};
    for (size_t i = 0; i < COUNT(companions); i++) {
        size_t end = input.size;
        while (input.size >= 2 && memcmp(input.data + input.size - 2, "||", 2) != 0)
            input.size--;
        strcpy(slash, companions[i]);
        FILE *file = fopen(path, "wb");
        PROMISE(file &&
                fwrite(input.data + input.size, 1, end - input.size, file) == end - input.size);
        fclose(file);
        input.size -= input.size >= 2 ? 2 : 0;
    }
    strcpy(slash, "/a.shp");
    read_file(shapefile_open, path, input, arena);
    for (size_t i = 0; i < COUNT(companions); i++) {
        strcpy(slash, companions[i]);
        unlink(path);
    }
    *slash = '\0';
    rmdir(path);
}
