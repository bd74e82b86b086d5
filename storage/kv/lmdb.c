#include "storage/kv/lmdb.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <lmdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum { MAX_READERS = 8192, KEYS_PER_LISTING = 4096, SMALLEST_MAP_BYTES = 64 << 20 };

#define DATA_FILE "data.mdb"
#define SPARE_FILE "data.mdb.new"

struct lmdb {
    struct kv kv;
    MDB_env *env;
    MDB_dbi table;
    int folder; /* locked: shared while the store is open, and alone while its file is replaced */
    char directory[PATH_MAX];
};

static enum status from_lmdb(const struct lmdb *db, int code, struct error *err)
{
    const char *cause = mdb_strerror(code);
    switch (code) {
    case MDB_SUCCESS:
        return ST_OK;
    case ENOMEM:
        return fail_memory(err);
    case MDB_CORRUPTED:
    case MDB_PAGE_NOTFOUND:
    case MDB_INVALID:
        return fail(err, ST_CORRUPT, "the store in %s is damaged (%s); restore it from a copy",
                    db->directory, cause);
    case MDB_MAP_FULL:
    case MDB_MAP_RESIZED:
        return fail(err, ST_IO,
                    "the store in %s has outgrown its disk or this process's address space (%s); "
                    "make room, then start again",
                    db->directory, cause);
    case ENOSPC:
    case EDQUOT:
    case EFBIG:
    case EIO: /* what LMDB makes of a short write */
        return fail(err, ST_IO, "cannot write the store in %s: %s; is its disk full?",
                    db->directory, cause);
    default:
        return fail(err, ST_IO, "cannot use the store in %s: %s", db->directory, cause);
    }
}

static MDB_val key_value(const struct kv_key *key)
{
    return (MDB_val){sizeof *key, (void *)key};
}

static enum status lmdb_get(struct kv *kv, const struct kv_key *keys, size_t count,
                            kv_receiver *receive, void *context, struct error *err)
{
    struct lmdb *db = (struct lmdb *)kv;
    MDB_txn *txn;
    TRY(from_lmdb(db, mdb_txn_begin(db->env, NULL, MDB_RDONLY, &txn), err));
    enum status st = ST_OK;
    for (size_t i = 0; i < count && st == ST_OK; i++) {
        MDB_val key = key_value(&keys[i]), value;
        int code = mdb_get(txn, db->table, &key, &value);
        if (code == MDB_SUCCESS)
            st = receive(context, i, (struct slice){value.mv_data, value.mv_size}, err);
        else if (code != MDB_NOTFOUND)
            st = from_lmdb(db, code, err);
    }
    mdb_txn_abort(txn);
    return st;
}

static int put_pairs(const struct lmdb *db, MDB_txn *txn, const struct kv_pair *pairs, size_t count)
{
    int code = MDB_SUCCESS;
    for (size_t i = 0; i < count && code == MDB_SUCCESS; i++) {
        MDB_val key = key_value(&pairs[i].key);
        MDB_val value = {pairs[i].value.size, (void *)pairs[i].value.data};
        code = mdb_put(txn, db->table, &key, &value, 0);
    }
    return code;
}

/* Commits if all went well, and aborts otherwise. */
static enum status end_write(const struct lmdb *db, MDB_txn *txn, int code, struct error *err)
{
    if (code == MDB_SUCCESS)
        code = mdb_txn_commit(txn);
    else
        mdb_txn_abort(txn);
    return from_lmdb(db, code, err);
}

static enum status lmdb_put(struct kv *kv, const struct kv_pair *pairs, size_t count,
                            struct error *err)
{
    struct lmdb *db = (struct lmdb *)kv;
    MDB_txn *txn;
    TRY(from_lmdb(db, mdb_txn_begin(db->env, NULL, 0, &txn), err));
    return end_write(db, txn, put_pairs(db, txn, pairs, count), err);
}

static enum status lmdb_swap(struct kv *kv, const struct kv_pair *root, struct slice expected,
                             const struct kv_pair *first, size_t count, struct error *err)
{
    struct lmdb *db = (struct lmdb *)kv;
    MDB_txn *txn;
    TRY(from_lmdb(db, mdb_txn_begin(db->env, NULL, 0, &txn), err));
    MDB_val key = key_value(&root->key), found = {0};
    int code = mdb_get(txn, db->table, &key, &found);
    if (code != MDB_SUCCESS && code != MDB_NOTFOUND)
        return end_write(db, txn, code, err);
    if (!slice_equal((struct slice){found.mv_data, found.mv_size}, expected)) {
        mdb_txn_abort(txn);
        return fail(err, ST_CONFLICT, "another writer committed first");
    }
    code = put_pairs(db, txn, first, count);
    return end_write(db, txn, code ? code : put_pairs(db, txn, root, 1), err);
}

static enum status lmdb_remove(struct kv *kv, const struct kv_key *keys, size_t count,
                               struct error *err)
{
    struct lmdb *db = (struct lmdb *)kv;
    mdb_reader_check(db->env, NULL); /* a killed reader would keep these pages from reuse */
    MDB_txn *txn;
    TRY(from_lmdb(db, mdb_txn_begin(db->env, NULL, 0, &txn), err));
    int code = MDB_SUCCESS;
    for (size_t i = 0; i < count && code == MDB_SUCCESS; i++) {
        MDB_val key = key_value(&keys[i]);
        code = mdb_del(txn, db->table, &key, NULL);
        code = code == MDB_NOTFOUND ? MDB_SUCCESS : code;
    }
    return end_write(db, txn, code, err);
}

/* Visits some keys from *from on, and moves it past them. ST_MORE if there are more. */
static enum status list_some(struct lmdb *db, struct kv_key *from, kv_visitor *visit, void *context,
                             struct error *err)
{
    MDB_txn *txn;
    MDB_cursor *cursor = NULL;
    MDB_val key = key_value(from), value;
    TRY(from_lmdb(db, mdb_txn_begin(db->env, NULL, MDB_RDONLY, &txn), err));
    int code = mdb_cursor_open(txn, db->table, &cursor);
    if (code == MDB_SUCCESS)
        code = mdb_cursor_get(cursor, &key, &value, MDB_SET_RANGE);
    enum status st = ST_OK;
    for (size_t seen = 0; code == MDB_SUCCESS && st == ST_OK; seen++) {
        if (key.mv_size == sizeof *from) {
            memcpy(from, key.mv_data, sizeof *from);
            st = seen < KEYS_PER_LISTING ? visit(context, from, err) : ST_MORE;
        }
        code = mdb_cursor_get(cursor, &key, &value, MDB_NEXT);
    }
    mdb_cursor_close(cursor);
    mdb_txn_abort(txn);
    return st != ST_OK || code == MDB_NOTFOUND ? st : from_lmdb(db, code, err);
}

static enum status lmdb_list(struct kv *kv, kv_visitor *visit, void *context, struct error *err)
{
    struct kv_key from = {0};
    enum status st;
    do
        st = list_some((struct lmdb *)kv, &from, visit, context, err);
    while (st == ST_MORE);
    return st;
}

/* mdb_env_info() would be cheaper, but shows a commit a moment before readers can see it. */
static uint64_t lmdb_generation(struct kv *kv)
{
    MDB_txn *txn;
    if (mdb_txn_begin(((struct lmdb *)kv)->env, NULL, MDB_RDONLY, &txn) != MDB_SUCCESS)
        return 0;
    uint64_t generation = mdb_txn_id(txn) + 1;
    mdb_txn_abort(txn);
    return generation;
}

static void lmdb_close(struct kv *kv)
{
    struct lmdb *db = (struct lmdb *)kv;
    mdb_env_close(db->env);
    if (db->folder >= 0)
        close(db->folder);
    free(db);
}

static int open_environment(struct lmdb *db, size_t map_bytes, unsigned flags)
{
    mdb_env_close(db->env);
    db->env = NULL;
    int code = mdb_env_create(&db->env);
    code = code ? code : mdb_env_set_mapsize(db->env, map_bytes);
    code = code ? code : mdb_env_set_maxreaders(db->env, MAX_READERS);
    return code ? code : mdb_env_open(db->env, db->directory, MDB_NOTLS | flags, 0666);
}

/* The map is only address space, so it is as large as the disk, or as the process may have. */
static int open_table(struct lmdb *db)
{
    db->folder = open(db->directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (db->folder < 0 || flock(db->folder, LOCK_SH) != 0)
        return errno;
    struct statvfs disk;
    size_t map_bytes = SMALLEST_MAP_BYTES;
    if (statvfs(db->directory, &disk) == 0)
        while (map_bytes / disk.f_frsize <= disk.f_blocks && map_bytes < (size_t)1 << 44)
            map_bytes *= 2;

    unsigned flags = 0;
    int code = open_environment(db, map_bytes, flags);
    if (code == EACCES || code == EROFS)
        code = open_environment(db, map_bytes, flags = MDB_RDONLY);
    while ((code == ENOMEM || code == EINVAL) && map_bytes > SMALLEST_MAP_BYTES)
        code = open_environment(db, map_bytes /= 4, flags);

    MDB_txn *txn;
    code = code ? code : mdb_reader_check(db->env, NULL);
    code = code ? code : mdb_txn_begin(db->env, NULL, MDB_RDONLY, &txn);
    if (code)
        return code;
    code = mdb_dbi_open(txn, NULL, 0, &db->table);
    mdb_txn_abort(txn);
    return code;
}

static enum status make_directories(char *path, struct error *err)
{
    for (char *end = path + 1;; end++) {
        char separator = *end;
        if (separator != '/' && separator != '\0')
            continue;
        *end = '\0';
        if (mkdir(path, 0777) != 0 && errno != EEXIST)
            return fail(err, ST_IO, "cannot create the store's directory %s: %s", path,
                        strerror(errno));
        *end = separator;
        if (!separator)
            return ST_OK;
    }
}

enum status lmdb_open(const char *directory, const struct kv_options *options, struct kv **out,
                      struct error *err)
{
    char file[PATH_MAX];
    struct stat status;
    if (snprintf(file, sizeof file, "%s/" DATA_FILE, directory) >= (int)sizeof file)
        return fail(err, ST_INVALID, "the store's path is too long");
    bool missing = stat(file, &status) != 0 && errno == ENOENT;
    if (missing && !options->create)
        return fail(
            err, ST_NOT_FOUND,
            "there is no store in %s; import a file to make one, or name another with --store",
            directory);

    struct lmdb *db = calloc(1, sizeof *db);
    if (!db)
        return fail_memory(err);
    db->kv = (struct kv){.get = lmdb_get,
                         .put = lmdb_put,
                         .swap = lmdb_swap,
                         .remove = lmdb_remove,
                         .list = lmdb_list,
                         .generation = lmdb_generation,
                         .close = lmdb_close};
    db->folder = -1;
    memcpy(db->directory, directory, strlen(directory));
    enum status st = missing ? make_directories(db->directory, err) : ST_OK;
    if (st == ST_OK)
        st = from_lmdb(db, open_table(db), err);
    if (st == ST_OK)
        *out = &db->kv;
    else
        lmdb_close(&db->kv);
    return st;
}

static int errno_if(bool failed)
{
    return failed ? errno : MDB_SUCCESS;
}

/* Writes a tight copy beside the data file, and renames it over that. */
static int replace_file(const struct lmdb *db, const struct stat *old, struct stat *new)
{
    int file = openat(db->folder, SPARE_FILE, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (file < 0)
        return errno;
    int code =
        errno_if(fchown(file, old->st_uid, old->st_gid) || fchmod(file, old->st_mode & 07777));
    code = code ? code : mdb_env_copyfd2(db->env, file, MDB_CP_COMPACT);
    code = code ? code
                : errno_if(fsync(file) || fstat(file, new) ||
                           renameat(db->folder, SPARE_FILE, db->folder, DATA_FILE) ||
                           fsync(db->folder));
    close(file);
    unlinkat(db->folder, SPARE_FILE, 0);
    return code;
}

static int shrink(const struct lmdb *db, uint64_t *freed)
{
    MDB_stat pages;
    struct stat old, new = {0};
    if (flock(db->folder, LOCK_EX | LOCK_NB) != 0)
        return MDB_SUCCESS;
    int code = errno_if(fstatat(db->folder, DATA_FILE, &old, AT_SYMLINK_NOFOLLOW));
    code = code ? code : mdb_env_stat(db->env, &pages);
    if (code || !S_ISREG(old.st_mode))
        return code;
    size_t used = (pages.ms_branch_pages + pages.ms_leaf_pages + pages.ms_overflow_pages + 2) *
                  pages.ms_psize;
    if ((size_t)old.st_size < used + used / 8)
        return MDB_SUCCESS;
    code = replace_file(db, &old, &new);
    *freed = !code && old.st_size > new.st_size ? (uint64_t)(old.st_size - new.st_size) : 0;
    /* With no room for the copy, or no right to give it the file's owner, the space is still
     * reused. */
    return code == ENOSPC || code == EPERM ? MDB_SUCCESS : code;
}

enum status lmdb_shrink(const char *directory, uint64_t *freed, struct error *err)
{
    struct kv *kv;
    TRY(lmdb_open(directory, &(struct kv_options){0}, &kv, err));
    const struct lmdb *db = (struct lmdb *)kv;
    enum status st = from_lmdb(db, shrink(db, freed), err);
    lmdb_close(kv);
    return st;
}
