#include "service/export/package.h"

#include "base/files.h"
#include "service/export/dataset.h"

#include <stdlib.h>

struct package {
    struct stream base;
    struct arena arena;
    bool zipped, written;
    struct slice rest; /* of the file, still to be sent */
    size_t count;      /* of the results, while their cursors are open */
    struct result results[];
};

static enum status write_package(struct package *package, struct error *err)
{
    const char *folder = NULL;
    TRY(folder_temporary(&package->arena, NULL, &folder, err));
    struct notes notes = {.arena = &package->arena};
    struct dataset_target target = {
        .driver = "GPKG",
        .path =
            path_concat(&package->arena, folder, package->zipped ? "/all.zip" : "/all.gpkg", NULL),
        .notes = &notes};
    if (!target.path)
        return fail_memory(err);
    TRY(package->zipped
            ? dataset_write_zipped(&target, target.path, package->results, package->count, err)
            : dataset_write(&target, package->results, package->count, err));
    results_close(package->results, package->count);
    package->count = 0;
    TRY(file_map(&package->arena, target.path, &package->rest, err));
    folder_remove(folder); /* the mapping keeps the bytes, and a crash now leaves nothing behind */
    return ST_OK;
}

static enum status pump(struct stream *self, struct buffer *out, size_t goal, struct error *err)
{
    struct package *package = (struct package *)self;
    if (!package->written)
        TRY(write_package(package, err));
    package->written = true;
    size_t size = goal > out->size ? goal - out->size : 1;
    struct slice part = {package->rest.data, size < package->rest.size ? size : package->rest.size};
    buffer_append(out, part.data, part.size);
    file_forget(part);
    package->rest = (struct slice){part.data + part.size, package->rest.size - part.size};
    TRY(buffer_status(out, err));
    return package->rest.size ? ST_MORE : ST_OK;
}

static void close_package(struct stream *self)
{
    struct package *package = (struct package *)self;
    results_close(package->results, package->count);
    arena_release(&package->arena);
    free(package);
}

static enum status open_package(bool zipped, const struct result *results, size_t count,
                                struct stream **out, struct error *err)
{
    struct package *package = calloc(1, sizeof *package + count * sizeof *results);
    if (!package) {
        results_close(results, count);
        return fail_memory(err);
    }
    package->base = (struct stream){.pump = pump, .close = close_package};
    package->zipped = zipped;
    package->count = count;
    memcpy(package->results, results, count * sizeof *results);
    *out = &package->base;
    return ST_OK;
}

enum status package_geopackage(const struct result *results, size_t count,
                               const struct envelope *envelope, struct stream **out,
                               struct error *err)
{
    (void)envelope;
    return open_package(false, results, count, out, err);
}

enum status package_shapefile(const struct result *results, size_t count,
                              const struct envelope *envelope, struct stream **out,
                              struct error *err)
{
    (void)envelope;
    return open_package(true, results, count, out, err);
}
