#include "service/import/origin.h"

#include "base/escape.h"
#include "base/files.h"
#include "base/number.h"

#include <fts.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>

static uint64_t stamp_of(const char *name, const struct stat *facts)
{
    int64_t parts[] = {facts->st_size, facts->st_mtim.tv_sec, facts->st_mtim.tv_nsec};
    return XXH3_64bits_withSeed(parts, sizeof parts, XXH3_64bits(name, strlen(name)));
}

static uint64_t stamp_tree(char *root)
{
    uint64_t stamp = 0;
    FTS *tree = fts_open((char *[]){root, NULL}, FTS_LOGICAL | FTS_NOCHDIR, NULL);
    for (FTSENT *entry; tree && (entry = fts_read(tree));)
        if (entry->fts_info == FTS_F && !path_has_extension(entry->fts_name, ".mdb"))
            stamp += stamp_of(entry->fts_path, entry->fts_statp);
    if (tree)
        fts_close(tree);
    return stamp;
}

enum status origin_describe(const char *path, struct arena *arena, const char **out,
                            struct error *err)
{
    static const char *const companions[] = {".dbf", ".prj", ".cpg", ".csvt", ".xsd", ".gpkg-wal"};
    struct stat facts;
    char real[PATH_MAX];
    *out = NULL;
    if (!realpath(path, real) || stat(real, &facts) != 0 ||
        !(S_ISREG(facts.st_mode) || S_ISDIR(facts.st_mode)))
        return ST_OK;
    uint64_t stamp = stamp_tree(real);
    for (size_t i = 0; i < COUNT(companions); i++) {
        const char *companion = NULL;
        TRY(path_sibling(arena, path, companions[i], &companion, err));
        if (companion && stat(companion, &facts) == 0 && facts.st_size)
            stamp += stamp_of(companions[i], &facts);
    }
    struct buffer text = {0};
    buffer_text(&text, "{\"source\":");
    escape_json(&text, slice_of(path_name(real)));
    buffer_text(&text, ",\"stamp\":\"");
    buffer_integer(&text, (int64_t)(stamp >> 1));
    buffer_text(&text, "\"}");
    *out = text.failed ? NULL : arena_copy(arena, text.data, text.size);
    buffer_free(&text);
    return *out ? ST_OK : fail_memory(err);
}
