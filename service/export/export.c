#include "service/export/export.h"

#include "service/export/dataset.h"
#include "service/export/streamed.h"

#include <stdio.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

/* An export in the making. Files are written in a folder of their own, then moved into place. */
struct exporting {
    const struct export_options *options;
    struct arena *arena;
    struct notes notes;
    const struct format *format; /* one of Meander's own; or else a driver */
    const char *driver;
    bool zipped, piped;
    const char *name;        /* of the file */
    const char *destination; /* its folder, with a slash after it; or "" */
    const char *folder, *path;
};

static enum status choose_format(struct exporting *e, struct error *err)
{
    const char *extension = path_extension(e->options->path);
    const char *name = e->options->format ? e->options->format
                       : e->piped         ? "geojson"
                                          : extension + (*extension == '.');
    e->zipped = strcasecmp(name, "zip") == 0 || strcasecmp(name, "shz") == 0;
    e->format = streamed_format(name);
    e->driver = e->format   ? NULL
                : e->zipped ? DRIVER_SHAPEFILE
                : *name     ? dataset_driver(name)
                            : NULL;
    if (!e->format && !e->driver)
        return fail(err, ST_UNSUPPORTED,
                    "'%s' names no format that can be written: use an extension such as .gpkg, "
                    ".geojson or .csv, or give --format a driver that `ogrinfo --formats` shows",
                    e->options->format ? name : e->options->path);
    if (e->format && e->options->driver_options.count)
        return fail(err, ST_INVALID, "%s takes no --option", e->format->title);
    e->zipped |= e->piped && e->driver && strcmp(e->driver, DRIVER_SHAPEFILE) == 0;
    e->name = e->piped ? path_concat(e->arena, "export.", name, NULL) : path_name(e->options->path);
    return e->name ? ST_OK : fail_memory(err);
}

static enum status choose_crs(struct exporting *e, const struct layer *layer,
                              const struct crs **out, struct error *err)
{
    TRY(crs_defined(layer->spec.crs, out, err));
    *out = e->options->crs ? e->options->crs : *out;
    bool degrees = e->format ? streamed_needs_degrees(e->format, *out)
                             : dataset_needs_degrees(e->driver) && !crs_equivalent(*out, crs_84());
    if (!degrees)
        return ST_OK;
    if (e->options->crs && !e->format)
        return fail(err, ST_INVALID, "%s is always in WGS 84, so it takes no --crs", e->driver);
    if (e->options->crs) {
        notes_add(&e->notes, "the format cannot name that CRS, so its readers must be told");
    } else {
        notes_add(&e->notes, "the coordinates were reprojected to WGS 84, as the format needs");
        *out = crs_84();
    }
    return ST_OK;
}

static enum status refuse_existing(const struct exporting *e, const char *path, struct error *err)
{
    struct stat facts;
    if (lstat(path, &facts) != 0)
        return ST_OK;
    if (!S_ISREG(facts.st_mode) && !S_ISLNK(facts.st_mode))
        return fail(err, ST_EXISTS, "%s exists, and is not a file", path);
    return e->options->replace ? ST_OK : fail(err, ST_EXISTS, "%s exists: give --replace", path);
}

static enum status prepare_folder(struct exporting *e, struct error *err)
{
    const char *path = e->options->path;
    if (!(e->destination = arena_copy(e->arena, path, (size_t)(path_name(path) - path))))
        return fail_memory(err);
    if (!e->piped)
        TRY(refuse_existing(e, path, err));
    TRY(folder_temporary(e->arena,
                         e->piped          ? NULL
                         : *e->destination ? e->destination
                                           : ".",
                         &e->folder, err));
    e->path = path_concat(e->arena, e->folder, "/", e->name, NULL);
    return e->path ? ST_OK : fail_memory(err);
}

/* Takes over the result's cursor. */
static enum status write_streamed(struct exporting *e, const struct result *result,
                                  struct error *err)
{
    struct file_writer *file = NULL;
    enum status status = e->piped ? file_writer_output(e->arena, &file, err)
                                  : file_writer_open(e->arena, e->path, &file, err);
    if (status != ST_OK) {
        results_close(result, 1);
        return status;
    }
    const struct schema *schema = &result->layer->spec.schema;
    for (size_t i = 0; strcmp(e->format->extension, "fgb") == 0 && i < schema->field_count; i++)
        if (schema->fields[i].type == VALUE_DATE)
            notes_add(&e->notes, "'%s' is written as a timestamp", schema->fields[i].name);
    TRY(streamed_write(e->format, result, result->output.crs, file, err));
    if (e->piped || strcmp(e->format->extension, "csv") != 0)
        return ST_OK;
    return streamed_describe_csv(e->path, &result->layer->spec.schema, result->output.crs, e->arena,
                                 err);
}

/* Takes over the result's cursor. */
static enum status write_dataset(struct exporting *e, const struct result *result,
                                 struct error *err)
{
    bool loose = !e->zipped && strcmp(e->driver, DRIVER_SHAPEFILE) == 0;
    struct dataset_target target = {e->driver, loose ? e->folder : e->path,
                                    loose ? path_stem(e->arena, e->name) : NULL,
                                    e->options->driver_options, &e->notes};
    enum status status = loose && !target.name ? fail_memory(err)
                         : e->zipped ? dataset_write_zipped(&target, e->path, result, 1, err)
                                     : dataset_write(&target, result, 1, err);
    results_close(result, 1);
    if (status != ST_OK || !e->piped)
        return status;
    struct slice bytes;
    TRY(file_map(e->arena, e->path, &bytes, err));
    if (fwrite(bytes.data, 1, bytes.size, stdout) != bytes.size || fflush(stdout) != 0)
        return file_failure("write to", "standard output", err);
    return ST_OK;
}

/* Readers would apply the index or the journal of the file that is replaced to the new one. */
static enum status remove_stale(const struct exporting *e, const char *path, struct error *err)
{
    static const char *const companions[][2] = {{".shp", ".qix"},       {".shp", ".sbn"},
                                                {".shp", ".sbx"},       {".gpkg", ".gpkg-wal"},
                                                {".gpkg", ".gpkg-shm"}, {".gml", ".gfs"}};
    for (size_t i = 0; e->options->replace && i < COUNT(companions); i++) {
        const char *stale = NULL;
        if (path_has_extension(path, companions[i][0]))
            TRY(path_sibling(e->arena, path, companions[i][1], &stale, err));
        /* With its name in another case, it belongs to another file. */
        bool its_own = stale && strncmp(stale, path, (size_t)(path_extension(path) - path)) == 0;
        if (its_own && unlink(stale) != 0)
            return file_failure("remove", stale, err);
    }
    return ST_OK;
}

static enum status move_into_place(const struct exporting *e, struct names *out, struct error *err)
{
    struct names made;
    TRY(folder_list(e->arena, e->folder, &made.items, &made.count, err));
    const char **files = ARENA_NEW(e->arena, const char *, made.count + 1);
    const char **sources = ARENA_NEW(e->arena, const char *, made.count + 1);
    if (!files || !sources)
        return fail_memory(err);
    for (size_t i = 0; i < made.count; i++) {
        if (!(files[i] = path_concat(e->arena, e->destination, made.items[i], NULL)) ||
            !(sources[i] = path_concat(e->arena, e->folder, "/", made.items[i], NULL)))
            return fail_memory(err);
        TRY(refuse_existing(e, files[i], err));
    }
    for (size_t i = 0; i < made.count; i++)
        TRY(remove_stale(e, files[i], err));
    for (size_t i = 0; i < made.count; i++)
        if (rename(sources[i], files[i]) != 0)
            return file_failure("write", files[i], err);
    *out = (struct names){files, made.count};
    return ST_OK;
}

enum status export_layer(const struct layer *layer, const struct filter *filter,
                         const struct export_options *options, struct work *work,
                         struct arena *arena, struct exported *out, struct error *err)
{
    if (layer->spec.kind != LAYER_VECTOR)
        return fail(err, ST_UNSUPPORTED, "'%s' is a raster layer, which has no features to export",
                    layer->spec.name);
    struct exporting e = {
        options, arena, {.arena = arena}, .piped = strcmp(options->path, "-") == 0};
    /* In order of id, formats that have no ids still give the same ones back. */
    struct query query = {layer, filter, &(struct sort_key){.field = FIELD_FEATURE_ID}, 1,
                          .limit = QUERY_ALL};
    TRY(choose_format(&e, err));
    TRY(choose_crs(&e, layer, &query.output.crs, err));
    if (!e.piped || !e.format)
        TRY(prepare_folder(&e, err));

    struct result result = {layer, query.output, NULL};
    struct totals totals;
    TRY(options->open ? options->open(options->opener, layer, arena, &result.cursor, &totals, err)
                      : query_open(&query, COUNT_IF_CHEAP, work, &result.cursor, &totals, err));
    TRY(e.format ? write_streamed(&e, &result, err) : write_dataset(&e, &result, err));
    *out = (struct exported){.features = totals.returned};
    TRY(notes_list(&e.notes, &out->notes, err));
    return e.piped ? ST_OK : move_into_place(&e, &out->files, err);
}
