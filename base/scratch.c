#include "base/scratch.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct scratch {
    int file;
    _Atomic uint64_t size;
};

static const char *directory(void)
{
    const char *chosen = getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/var/tmp"; /* /tmp is often memory */
}

static enum status refused(const char *verb, struct error *err)
{
    return fail(err, ST_IO, "cannot %s a temporary file in %s: %s; make room there, or set TMPDIR",
                verb, directory(), strerror(errno));
}

enum status scratch_open(struct scratch **out, struct error *err)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/meander-XXXXXX", directory());
    int file = mkostemp(path, O_CLOEXEC);
    if (file < 0)
        return refused("create", err);
    unlink(path);
    *out = calloc(1, sizeof **out);
    if (!*out) {
        close(file);
        return fail_memory(err);
    }
    (*out)->file = file;
    return ST_OK;
}

void scratch_close(struct scratch *scratch)
{
    if (scratch)
        close(scratch->file);
    free(scratch);
}

enum status scratch_append(struct scratch *scratch, struct slice bytes, uint64_t *offset,
                           struct error *err)
{
    *offset = atomic_fetch_add(&scratch->size, bytes.size);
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
    fallocate(scratch->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)offset,
              (off_t)size);
}
