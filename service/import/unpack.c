#include "service/import/unpack.h"

#include "base/files.h"
#include "service/gdal/library.h"

#include <cpl_string.h>
#include <cpl_vsi.h>
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>

enum { STEP_BYTES = 1 << 18 };

/* Puts up to STEP_BYTES at `to`, and returns how many: 0 at the end, and -1 on failure. */
typedef long byte_source(void *source, char *to);

static enum status pour(byte_source *read_more, void *source, struct file_writer *file,
                        bool *unreadable, struct error *err)
{
    for (long size = 1; size > 0;) {
        char *to = buffer_reserve(&file->pending, STEP_BYTES);
        if (!to)
            return fail_memory(err);
        size = read_more(source, to);
        if ((*unreadable = size < 0))
            return ST_OK;
        buffer_commit(&file->pending, to + size);
        TRY(file_writer_flush(file, err));
    }
    return file_writer_finish(file, err);
}

static long read_descriptor(void *source, char *to)
{
    long size;
    while ((size = read(*(int *)source, to, STEP_BYTES)) < 0 && errno == EINTR)
        ;
    return size;
}

enum status unpack_stream(const char *path, const char *name, struct workroom *room,
                          const char **out, struct error *err)
{
    struct file_writer *file = NULL;
    TRY(workroom_file(room, name, &file, err));
    *out = file->path;
    int descriptor = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    bool unreadable = descriptor < 0;
    enum status status =
        unreadable ? ST_OK : pour(read_descriptor, &descriptor, file, &unreadable, err);
    if (unreadable)
        status = file_failure("read", "it", err);
    if (descriptor >= 0)
        close(descriptor);
    return status;
}

static long read_gzip(void *source, char *to)
{
    int size = gzread(source, to, STEP_BYTES), code = Z_OK;
    gzerror(source, &code); /* a stream that is cut short ends quietly, but for this */
    return code == Z_OK ? size : -1;
}

enum status unpack_gzip(const char *path, const char *name, struct workroom *room, const char **out,
                        struct error *err)
{
    struct file_writer *file = NULL;
    TRY(workroom_file(room, name, &file, err));
    *out = file->path;
    gzFile stream = gzopen(path, "rbe");
    if (!stream)
        return file_failure("read", "it", err);
    bool unreadable = false;
    enum status status = pour(read_gzip, stream, file, &unreadable, err);
    gzclose(stream);
    return unreadable ? fail(err, ST_INVALID, "the gzip file is damaged or cut short") : status;
}

static long read_member(void *source, char *to)
{
    return (long)VSIFReadL(to, 1, STEP_BYTES, source);
}

static enum status extract(const char *from, const char *to, const struct gdal_watch *watch,
                           struct error *err)
{
    VSIStatBufL facts, written;
    if (VSIStatL(from, &facts) == 0 && VSI_ISDIR(facts.st_mode))
        return ST_OK;
    VSIMkdirRecursive(CPLGetPath(to), 0700);
    struct arena arena = {0};
    struct file_writer *file = NULL;
    VSILFILE *member = VSIFOpenL(from, "rb");
    bool unreadable = !member;
    enum status status = member ? file_writer_open(&arena, to, &file, err) : ST_OK;
    if (member && status == ST_OK)
        status = pour(read_member, member, file, &unreadable, err);
    if (member)
        VSIFCloseL(member);
    arena_release(&arena);
    if (status == ST_OK && (unreadable || watch->failure[0] || VSIStatL(to, &written) != 0 ||
                            written.st_size != facts.st_size))
        return fail(err, ST_INVALID, "%s cannot be unpacked: %s", path_name(to),
                    gdal_reason(watch, "it is damaged or encrypted"));
    return status;
}

/* A name with ".." in its path would leave the folder. */
static bool stays_inside(const char *name)
{
    return !strstr(name, "/../") && strncmp(name, "../", 3) != 0 &&
           strcmp(path_name(name), "..") != 0;
}

enum status unpack_archive(const char *path, const char *kind, struct workroom *room,
                           const char **out, struct error *err)
{
    /* GDAL finds the archive in a path by its extension, so it is shown one with the right one. */
    struct arena *arena = room->arena;
    const char *holder = NULL;
    TRY(workroom_folder(room, &holder, err));
    const char *link = path_concat(arena, holder, "/archive.", kind, NULL);
    const char *root = link ? path_concat(arena, "/vsi", kind, "/", link, NULL) : NULL;
    if (!root)
        return fail_memory(err);
    char *real = realpath(path, NULL);
    bool linked = real && symlink(real, link) == 0;
    free(real);
    if (!linked)
        return file_failure("unpack", "it", err);
    TRY(workroom_folder(room, out, err));

    struct gdal_watch watch;
    gdal_watch_begin(&watch);
    char **names = VSIReadDirRecursive(root);
    enum status status =
        names ? ST_OK : fail(err, ST_INVALID, "the %s file is empty, damaged or cut short", kind);
    for (char **name = names; status == ST_OK && *name; name++) {
        const char *from = path_concat(arena, root, "/", *name, NULL);
        const char *to = path_concat(arena, *out, "/", *name, NULL);
        if (!from || !to)
            status = fail_memory(err);
        else if (!stays_inside(*name))
            status = fail(err, ST_INVALID, "the archive has a file outside itself: %s", *name);
        else
            status = extract(from, to, &watch, err);
    }
    CSLDestroy(names);
    gdal_watch_end();
    return status;
}
