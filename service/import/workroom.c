#include "service/import/workroom.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* A workroom has this file, which is locked for as long as its process needs the room. It is empty
 * until the lock is taken, so that nobody clears a room that is just being made. */
#define LOCK_NAME "/import.lock"

static void unmap_lock(void *mapping)
{
    munmap(mapping, 1);
}

/* A mapping holds the lock as a descriptor would, and thousands of sources then need none. */
static enum status hold(const struct workroom *room, struct error *err)
{
    const char *path = path_concat(room->arena, room->path, LOCK_NAME, NULL);
    if (!path)
        return fail_memory(err);
    int lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (lock < 0)
        return file_failure("write", path, err);
    void *mapping = mmap(NULL, 1, PROT_READ, MAP_SHARED, lock, 0);
    if (mapping != MAP_FAILED && flock(lock, LOCK_EX) == 0)
        (void)!ftruncate(lock, 1); /* a room that cannot be locked is only never cleared */
    close(lock);
    return mapping == MAP_FAILED || arena_defer(room->arena, unmap_lock, mapping)
               ? ST_OK
               : fail_memory(err);
}

static enum status clear_if_abandoned(struct arena *arena, const char *parent, const char *name,
                                      struct error *err)
{
    const char *folder = path_concat(arena, parent, name, NULL);
    const char *path = folder ? path_concat(arena, folder, LOCK_NAME, NULL) : NULL;
    if (!path)
        return fail_memory(err);
    struct stat facts;
    bool own = lstat(folder, &facts) == 0 && S_ISDIR(facts.st_mode) && facts.st_uid == geteuid();
    int lock = own ? open(path, O_RDWR | O_CLOEXEC) : -1;
    if (lock < 0)
        return ST_OK;
    if (fstat(lock, &facts) == 0 && facts.st_size && flock(lock, LOCK_EX | LOCK_NB) == 0)
        folder_remove(folder);
    close(lock);
    return ST_OK;
}

static enum status clear_others(const struct workroom *room, struct error *err)
{
    struct arena arena = {0};
    const char *own = path_name(room->path);
    const char *parent = arena_copy(&arena, room->path, (size_t)(own - room->path));
    enum status status = parent ? ST_OK : fail_memory(err);
    DIR *entries = parent ? opendir(parent) : NULL;
    for (struct dirent *entry; entries && status == ST_OK && (entry = readdir(entries));)
        if (strncmp(entry->d_name, ".meander-", strlen(".meander-")) == 0)
            status = clear_if_abandoned(&arena, parent, entry->d_name, err);
    if (entries)
        closedir(entries);
    arena_release(&arena);
    return status;
}

enum status workroom_folder(struct workroom *room, const char **out, struct error *err)
{
    if (!room->path) {
        TRY(folder_temporary(room->arena, NULL, &room->path, err));
        TRY(clear_others(room, err));
        TRY(hold(room, err));
    }
    return folder_temporary(room->arena, room->path, out, err);
}

enum status workroom_file(struct workroom *room, const char *name, struct file_writer **out,
                          struct error *err)
{
    const char *folder = NULL;
    TRY(workroom_folder(room, &folder, err));
    return file_writer_open(room->arena, path_concat(room->arena, folder, "/", name, NULL), out,
                            err);
}
