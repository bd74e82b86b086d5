#include "base/scratch.h"

#include "base/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MAX_GAPS = 64 };

struct gap {
    uint64_t start, end;
};

struct scratch {
    int file;
    pthread_mutex_t lock; /* guards the rest */
    uint64_t size;
    struct gap gaps[MAX_GAPS]; /* discarded stretches, some of them empty */
};

static enum status refused(const char *verb, struct error *err)
{
    return fail(err, ST_IO, "cannot %s a temporary file in %s: %s; make room there, or set TMPDIR",
                verb, temporary_folder(), strerror(errno));
}

enum status scratch_open(struct scratch **out, struct error *err)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/meander-XXXXXX", temporary_folder());
    int file = mkostemp(path, O_CLOEXEC);
    if (file < 0)
        return refused("create", err);
    unlink(path);
    *out = malloc(sizeof **out);
    if (!*out) {
        close(file);
        return fail_memory(err);
    }
    **out = (struct scratch){.file = file, .lock = PTHREAD_MUTEX_INITIALIZER};
    return ST_OK;
}

void scratch_close(struct scratch *scratch)
{
    if (scratch)
        close(scratch->file);
    free(scratch);
}

/* Writing over the system's cached pages costs far less than having it make new ones. */
static uint64_t find_room(struct scratch *scratch, size_t size)
{
    pthread_mutex_lock(&scratch->lock);
    uint64_t *next = &scratch->size;
    for (struct gap *gap = scratch->gaps; gap < scratch->gaps + MAX_GAPS; gap++)
        if (gap->end - gap->start >= size && gap->start < *next)
            next = &gap->start;
    uint64_t offset = *next;
    *next += size;
    pthread_mutex_unlock(&scratch->lock);
    return offset;
}

enum status scratch_write(struct scratch *scratch, struct slice bytes, uint64_t *offset,
                          struct error *err)
{
    *offset = find_room(scratch, bytes.size);
    for (size_t done = 0; done < bytes.size;) {
        ssize_t wrote =
            pwrite(scratch->file, bytes.data + done, bytes.size - done, (off_t)(*offset + done));
        if (wrote < 0 && errno != EINTR)
            return refused("write", err);
        done += wrote > 0 ? (size_t)wrote : 0;
    }
    return ST_OK;
}

enum status scratch_read(struct scratch *scratch, uint64_t offset, void *into, size_t size,
                         struct error *err)
{
    for (size_t done = 0; done < size;) {
        ssize_t got =
            pread(scratch->file, (char *)into + done, size - done, (off_t)(offset + done));
        if (got == 0)
            errno = EIO;
        if (got <= 0 && errno != EINTR)
            return refused("read", err);
        done += got > 0 ? (size_t)got : 0;
    }
    return ST_OK;
}

void scratch_discard(struct scratch *scratch, uint64_t offset, size_t size)
{
    struct gap freed = {offset, offset + size}, *smallest = scratch->gaps;
    pthread_mutex_lock(&scratch->lock);
    for (struct gap *gap = scratch->gaps; gap < scratch->gaps + MAX_GAPS; gap++) {
        if (gap->end == freed.start || gap->start == freed.end) {
            freed = gap->end == freed.start ? (struct gap){gap->start, freed.end}
                                            : (struct gap){freed.start, gap->end};
            *gap = (struct gap){0};
        }
        if (gap->end - gap->start < smallest->end - smallest->start)
            smallest = gap;
    }
    *smallest = freed;
    pthread_mutex_unlock(&scratch->lock);
}
