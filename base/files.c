#include "base/files.h"

#include "base/number.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { WRITE_BYTES = 256 << 10 };

char *path_concat(struct arena *arena, const char *first, ...)
{
    struct buffer joined = {0};
    va_list parts;
    va_start(parts, first);
    for (const char *part = first; part; part = va_arg(parts, const char *))
        buffer_text(&joined, part);
    va_end(parts);
    const char *text = buffer_string(&joined);
    char *copy = text ? arena_string(arena, text) : NULL;
    buffer_free(&joined);
    return copy;
}

char *path_numbered(struct arena *arena, const char *name, size_t number)
{
    char digits[NUMBER_MAX_CHARS + 1];
    *number_print_integer(digits, (int64_t)number) = '\0';
    return path_concat(arena, name, "_", digits, NULL);
}

const char *path_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *path_extension(const char *path)
{
    const char *name = path_name(path), *dot = strrchr(name, '.');
    return dot && dot != name ? dot : name + strlen(name);
}

char *path_stem(struct arena *arena, const char *path)
{
    const char *name = path_name(path);
    return arena_copy(arena, name, (size_t)(path_extension(path) - name));
}

bool path_has_extension(const char *path, const char *list)
{
    const char *extension = path_extension(path);
    size_t size = strlen(extension);
    for (const char *at = list; size && at; at = strchr(at + 1, '.'))
        if (strncasecmp(at, extension, size) == 0 && (at[size] == '.' || at[size] == '\0'))
            return true;
    return false;
}

enum status path_sibling(struct arena *arena, const char *path, const char *extension,
                         const char **out, struct error *err)
{
    const char *folder = arena_copy(arena, path, (size_t)(path_name(path) - path));
    const char *stem = path_stem(arena, path);
    *out = folder && stem ? path_concat(arena, folder, stem, extension, NULL) : NULL;
    if (!*out)
        return fail_memory(err);
    if (access(*out, F_OK) == 0)
        return ST_OK;

    const char *wanted = path_name(*out);
    enum status status = ST_OK;
    *out = NULL;
    DIR *entries = opendir(*folder ? folder : ".");
    for (struct dirent *entry; entries && status == ST_OK && (entry = readdir(entries));) {
        bool better = !*out || strncmp(entry->d_name, stem, strlen(stem)) == 0;
        if (better && strcasecmp(entry->d_name, wanted) == 0 &&
            !(*out = path_concat(arena, folder, entry->d_name, NULL)))
            status = fail_memory(err);
    }
    if (entries)
        closedir(entries);
    return status;
}

enum status file_failure(const char *verb, const char *path, struct error *err)
{
    int cause = errno;
    enum status status = cause == ENOENT || cause == ENOTDIR ? ST_NOT_FOUND : ST_IO;
    return fail(err, status, "cannot %s %s: %s", verb, path, strerror(cause));
}

static void unmap(void *object)
{
    struct slice *mapping = object;
    if (mapping->data)
        munmap((void *)mapping->data, mapping->size);
}

enum status file_map(struct arena *arena, const char *path, struct slice *out, struct error *err)
{
    struct slice *mapping = ARENA_NEW(arena, struct slice, 1);
    if (!mapping || !arena_defer(arena, unmap, mapping))
        return fail_memory(err);
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return file_failure("read", path, err);

    struct stat facts;
    void *data = NULL;
    if (fstat(descriptor, &facts) != 0)
        data = MAP_FAILED;
    else if (facts.st_size)
        data = mmap(NULL, (size_t)facts.st_size, PROT_READ, MAP_SHARED, descriptor, 0);
    enum status status = data == MAP_FAILED ? file_failure("read", path, err) : ST_OK;
    close(descriptor);
    if (status == ST_OK && data)
        *mapping = (struct slice){data, (size_t)facts.st_size};
    *out = mapping->data ? *mapping : SLICE("");
    return status;
}

void file_forget(struct slice part)
{
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    size_t lead = (page - (uintptr_t)part.data % page) % page;
    if (part.size >= lead + page)
        madvise((void *)(part.data + lead), (part.size - lead) / page * page, MADV_DONTNEED);
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place)
{
    (void)facts, (void)kind, (void)place;
    (void)remove(path);
    return 0;
}

void folder_remove(const char *path)
{
    nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static void remove_folder(void *path)
{
    folder_remove(path);
}

static int is_entry(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

static int by_name(const struct dirent **a, const struct dirent **b)
{
    return strcmp((*a)->d_name, (*b)->d_name);
}

enum status folder_list(struct arena *arena, const char *path, const char *const **names,
                        size_t *count, struct error *err)
{
    struct dirent **entries = NULL;
    int found = scandir(path, &entries, is_entry, by_name);
    if (found < 0)
        return file_failure("read", path, err);
    const char **list = ARENA_NEW(arena, const char *, (size_t)found + 1);
    for (int i = 0; i < found; i++) {
        if (list && !(list[i] = arena_string(arena, entries[i]->d_name)))
            list = NULL;
        free(entries[i]);
    }
    free((void *)entries);
    *names = list;
    *count = (size_t)found;
    return list ? ST_OK : fail_memory(err);
}

const char *temporary_folder(void)
{
    const char *chosen = getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/var/tmp";
}

enum status folder_temporary(struct arena *arena, const char *parent, const char **out,
                             struct error *err)
{
    if (!parent)
        parent = temporary_folder();
    char *path = path_concat(arena, parent, "/.meander-XXXXXX", NULL);
    if (!path)
        return fail_memory(err);
    if (!mkdtemp(path))
        return file_failure("write in", parent, err);
    *out = path;
    return arena_defer(arena, remove_folder, path) ? ST_OK : fail_memory(err);
}

static void close_writer(void *object)
{
    struct file_writer *writer = object;
    if (writer->descriptor >= 0)
        close(writer->descriptor);
    buffer_free(&writer->pending);
}

static enum status adopt(struct arena *arena, const char *path, int descriptor,
                         struct file_writer **out, struct error *err)
{
    if (descriptor < 0)
        return file_failure("write", path, err);
    if (!(*out = ARENA_NEW(arena, struct file_writer, 1))) {
        close(descriptor);
        return fail_memory(err);
    }
    **out = (struct file_writer){.path = path, .descriptor = descriptor};
    return arena_defer(arena, close_writer, *out) ? ST_OK : fail_memory(err);
}

enum status file_writer_open(struct arena *arena, const char *path, struct file_writer **out,
                             struct error *err)
{
    if (!path)
        return fail_memory(err);
    return adopt(arena, path, open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666), out, err);
}

enum status file_writer_output(struct arena *arena, struct file_writer **out, struct error *err)
{
    return adopt(arena, "to standard output", dup(STDOUT_FILENO), out, err);
}

static enum status write_pending(struct file_writer *writer, struct error *err)
{
    struct buffer *pending = &writer->pending;
    TRY(buffer_status(pending, err));
    for (size_t done = 0; done < pending->size;) {
        ssize_t written = write(writer->descriptor, pending->data + done, pending->size - done);
        if (written < 0 && errno != EINTR)
            return file_failure("write", writer->path, err);
        done += written < 0 ? 0 : (size_t)written;
    }
    pending->size = 0;
    return ST_OK;
}

enum status file_writer_flush(struct file_writer *writer, struct error *err)
{
    return writer->pending.size < WRITE_BYTES ? buffer_status(&writer->pending, err)
                                              : write_pending(writer, err);
}

enum status file_writer_finish(struct file_writer *writer, struct error *err)
{
    TRY(write_pending(writer, err));
    buffer_free(&writer->pending);
    int closed = close(writer->descriptor);
    writer->descriptor = -1;
    return closed == 0 ? ST_OK : file_failure("write", writer->path, err);
}
