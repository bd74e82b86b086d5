#include "service/import/gather.h"

#include "base/files.h"
#include "service/import/geojson/geojson.h"
#include "service/import/markup.h"
#include "service/import/ogr/ogr.h"
#include "service/import/shapefile/shapefile.h"
#include "service/import/sniff.h"
#include "service/import/table/table.h"
#include "service/import/text/charset.h"
#include "service/import/unpack.h"
#include "service/raster/import.h"

#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

/* Of folders and archives within one another, which a link could make endless. */
enum { MAX_DEPTH = 12 };

static enum status gather(struct input input, int depth, struct source_layer **first,
                          struct error *err);

/* Whether the path is a database's address rather than a file's. */
static bool path_is_connection(const char *path)
{
    return strncasecmp(path, "PG:", 3) == 0 || strncmp(path, "postgresql://", 13) == 0 ||
           strncmp(path, "postgres://", 11) == 0;
}

const char *path_shown(const char *path, struct arena *arena)
{
    if (strcmp(path, "-") == 0)
        return "standard input";
    return path_is_connection(path) ? "the PostGIS database" : arena_string(arena, path);
}

static enum status blame(const struct input *input, enum status status, struct error *err)
{
    return status == ST_OK ? ST_OK : error_prefix(err, "%s", input->shown);
}

static void name_after(struct source_layer *first, const char *stem)
{
    if (first && !first->next && stem)
        first->spec.name = stem;
}

static enum status read_plain(struct input *input, enum file_kind kind, struct slice bytes,
                              struct source_layer **first, struct error *err)
{
    switch (kind) {
    case FILE_SHAPEFILE:
        return shapefile_open(input, bytes, first, err);
    case FILE_MARKUP:
        return markup_source_open(input, bytes, first, err);
    case FILE_JSON:
        TRY(charset_decode_file(input, NULL, &bytes, err));
        return geojson_open(input, bytes, first, err);
    case FILE_TABLE:
        if (!input_selects(input, input->stem))
            return ST_OK;
        TRY(charset_decode_file(input, NULL, &bytes, err));
        return table_open(input, bytes, first, err);
    default:
        if (raster_recognises(input->path))
            return raster_open(input, first, err);
        return ogr_open(input, first, err);
    }
}

static bool is_folder(const char *path)
{
    struct stat facts;
    return stat(path, &facts) == 0 && S_ISDIR(facts.st_mode);
}

static enum status judge_entry(const struct input *entry, enum likelihood *out, struct error *err)
{
    *out = sniff_name(entry->path);
    if (*out != LIKELY_COMPANION && is_folder(entry->path)) {
        *out = LIKELY_DATA;
    } else if (*out == LIKELY_ANYTHING && path_has_extension(entry->path, ".json")) {
        struct slice bytes;
        TRY(file_map(entry->arena, entry->path, &bytes, err));
        *out = sniff_is_geojson(bytes) ? LIKELY_DATA : *out;
    }
    return ST_OK;
}

/* Takes the entries of one likelihood, and lists the names of those that are less likely. */
static enum status gather_entries(const struct input *folder, struct names entries,
                                  enum likelihood wanted, int depth, struct source_layer **first,
                                  struct buffer *passed, struct error *err)
{
    for (size_t i = 0; i < entries.count; i++) {
        struct input entry = *folder;
        const char *name = entries.items[i];
        entry.path = path_concat(folder->arena, folder->path, "/", name, NULL);
        entry.shown = path_concat(folder->arena, folder->shown, "/", name, NULL);
        entry.stem = path_stem(folder->arena, name);
        if (!entry.path || !entry.shown || !entry.stem)
            return fail_memory(err);
        enum likelihood likelihood;
        TRY(judge_entry(&entry, &likelihood, err));
        struct source_layer *layers = NULL;
        enum status status = likelihood == wanted ? gather(entry, depth + 1, &layers, err) : ST_OK;
        if (wanted == LIKELY_DATA || status == ST_NO_MEMORY || status == ST_IO)
            TRY(status);
        else if (status != ST_OK || (layers && !layers->spec.geometry_types && !layers->spec.crs))
            layers = NULL; /* a README, say */
        layers_append(first, layers);
        if (!layers && likelihood != LIKELY_DATA && likelihood != LIKELY_COMPANION) {
            buffer_text(passed, passed->size ? ", " : "");
            buffer_text(passed, name);
        }
    }
    return buffer_status(passed, err);
}

static enum status gather_folder(const struct input *folder, int depth, struct source_layer **first,
                                 struct error *err)
{
    struct names entries;
    struct buffer passed = {0};
    TRY(folder_list(folder->arena, folder->path, &entries.items, &entries.count, err));
    enum status status = gather_entries(folder, entries, LIKELY_DATA, depth, first, &passed, err);
    if (status == ST_OK && !*first) {
        passed.size = 0;
        status = gather_entries(folder, entries, LIKELY_ANYTHING, depth, first, &passed, err);
    }
    if (*first && passed.size)
        notes_add((*first)->notes, "other files in %s were not read: %.*s", folder->shown,
                  SLICE_ARGS(buffer_slice(&passed)));
    buffer_free(&passed);
    return status;
}

static enum status gather_archive(struct input *input, const char *kind, int depth,
                                  struct source_layer **first, struct error *err)
{
    TRY(blame(input, unpack_archive(input->path, kind, input->workroom, &input->path, err), err));
    const char *workbook = path_concat(input->arena, input->path, "/xl/workbook.xml", NULL);
    if (!workbook)
        return fail_memory(err);
    if (access(workbook, F_OK) == 0)
        return blame(input, xlsx_open(input, first, err), err);
    if (path_has_extension(input->stem, ".shp.gdb.csv.gpkg.geojson.tar") &&
        !(input->stem = path_stem(input->arena, input->stem)))
        return fail_memory(err);
    return gather_folder(input, depth, first, err);
}

static enum status gather_gzip(struct input *input, int depth, struct source_layer **first,
                               struct error *err)
{
    bool marked = path_has_extension(input->path, ".gz.gzip.tgz");
    const char *name = marked ? path_stem(input->arena, input->path) : path_name(input->path);
    if (!name || !(input->stem = marked ? path_stem(input->arena, name) : input->stem))
        return fail_memory(err);
    TRY(blame(input, unpack_gzip(input->path, name, input->workroom, &input->path, err), err));
    return gather(*input, depth + 1, first, err);
}

static enum status gather_file(struct input *input, int depth, struct source_layer **first,
                               struct error *err)
{
    const char *shapes = NULL;
    if (path_has_extension(input->path, ".dbf.shx"))
        TRY(path_sibling(input->arena, input->path, ".shp", &shapes, err));
    input->origin = input->path = shapes ? shapes : input->path;
    struct slice bytes;
    TRY(file_map(input->arena, input->path, &bytes, err));
    if (!bytes.size)
        return fail(err, ST_INVALID, "%s is empty", input->shown);
    enum file_kind kind = sniff_kind(input->path, bytes);
    if (kind == FILE_GZIP)
        return gather_gzip(input, depth, first, err);
    TRY(kind == FILE_ZIP || kind == FILE_TAR
            ? gather_archive(input, kind == FILE_ZIP ? "zip" : "tar", depth, first, err)
            : blame(input, read_plain(input, kind, bytes, first, err), err));
    name_after(*first, input->stem);
    return ST_OK;
}

static enum status gather(struct input input, int depth, struct source_layer **first,
                          struct error *err)
{
    struct stat facts = {0};
    if (depth > MAX_DEPTH)
        return fail(err, ST_INVALID, "%s lies too deep in folders and archives", input.shown);
    if (strcmp(input.path, "-") != 0 && stat(input.path, &facts) != 0)
        return file_failure("read", input.shown, err);
    input.origin = input.path;
    if (S_ISDIR(facts.st_mode))
        return path_has_extension(input.path, ".gdb")
                   ? blame(&input, ogr_open(&input, first, err), err)
                   : gather_folder(&input, depth, first, err);
    if (!S_ISREG(facts.st_mode)) {
        const char *name = facts.st_mode ? path_name(input.path) : input.stem;
        TRY(blame(&input, unpack_stream(input.path, name, input.workroom, &input.path, err), err));
    }
    return gather_file(&input, depth, first, err);
}

/* GDAL quotes the whole connection in its errors, password and all. */
static void hide_connection(struct error *err)
{
    char *quoted = strcasestr(err->message, "PG:");
    quoted = quoted ? quoted : strstr(err->message, "postgresql://");
    if (quoted)
        *quoted = '\0';
}

enum status gather_layers(struct input *input, struct source_layer **first, struct error *err)
{
    if (!path_is_connection(input->path))
        return gather(*input, 0, first, err);
    if (strncmp(input->path, "postgres://", 11) == 0)
        input->path = path_concat(input->arena, "postgresql", input->path + 8, NULL);
    if (!(input->origin = input->path))
        return fail_memory(err);
    enum status status = ogr_open(input, first, err);
    if (status != ST_OK)
        hide_connection(err);
    return blame(input, status, err);
}
