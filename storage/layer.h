/* layer.h - one version of one layer. It is immutable, and threads may share it.
 *
 * A layer's features lie in a few runs. A run is a quadtree of blocks with its own id and
 * attribute indexes, built in one go: an import makes a large one, a commit a small one (a delta),
 * and compaction merges them. An id is live in one run at most. */
#pragma once

#include "base/work.h"
#include "storage/block/block.h"
#include "storage/index/page.h"
#include "storage/value/key.h"

enum { LAYER_MAX_NAME = 200 };

enum layer_kind {
    LAYER_VECTOR,
    LAYER_RASTER, /* its features are the tiles of a pyramid */
};

/* What the maker of a layer decides. */
struct layer_spec {
    const char *name; /* passes name_is_legal() */
    enum layer_kind kind;
    const char *crs;  /* "EPSG:4326", another authority's code, or WKT */
    const char *meta; /* a JSON object kept for the maker, or NULL */
    struct schema schema;
    /* A bit, 1 << type, for each type declared or ever stored. GEOMETRY_NONE's declares any. */
    unsigned geometry_types;
    bool has_z; /* declared, or ever stored */
};

struct run {
    uint64_t serial;    /* names the run while deletes change its root */
    struct entry root;  /* a page, or the run's only block */
    struct ref indexes; /* the directory of its id and attribute indexes; none for one block */
    uint64_t bytes;     /* stored, in all */
};

struct layer {
    struct layer_spec spec;
    struct store *store;

    uint64_t version;   /* 1, and one more with each change of its features; compaction keeps it */
    uint64_t tag;       /* differs between any two versions of any layers: for ETags and caches */
    int64_t changed_at; /* when this version was committed, on clock_wall() */
    const char *change; /* what made it, in a few words */
    int64_t next_id;
    uint64_t lineage; /* changes when the layer is replaced, and with it its fields and its ids */

    const struct run *runs;
    size_t run_count;

    /* Summed over the runs. */
    uint64_t count, unlocated, bytes;
    struct box extent;          /* holds every feature; empty if none has coordinates */
    int64_t min_time, max_time; /* min is above max if no feature has a time */
};

/* Sets what is summed over the runs. */
void layer_sum(struct layer *layer);

/* Whether features of one can go into the other as they are: the same fields and CRS. */
bool layer_spec_matches(const struct layer_spec *a, const struct layer_spec *b);

/* Checks the spec, and copies it into the arena. */
enum status layer_spec_copy(const struct layer_spec *spec, struct arena *arena,
                            struct layer_spec *out, struct error *err);

/* The one type to declare to clients: a multi type where it is mixed with its single one, and
 * GEOMETRY_NONE where no one type holds them all. */
enum geometry_type layer_geometry_type(const struct layer *layer);

/* Reading. Each result is released by its caller; releasing NULL does nothing. A missing or
 * damaged value is ST_CORRUPT. Each call starts with work_check(). */
enum status page_load(const struct layer *layer, const struct entry *entry, struct work *work,
                      const struct page **out, struct error *err);
void page_retain(const struct page *page);
void page_release(const struct page *page);

enum { BLOCKS_MAX_LOAD = 64 };

enum load_mode {
    LOAD_CACHE,  /* keep what is fetched in the block cache */
    LOAD_BYPASS, /* a long scan, which should not push others' blocks out */
};

/* Loads up to BLOCKS_MAX_LOAD distinct blocks, all or none, in one call to the store at most. */
enum status blocks_load(const struct layer *layer, const struct entry *const *entries, size_t count,
                        enum load_mode mode, struct work *work, const struct block **out,
                        struct error *err);
void block_retain(const struct block *block);
void block_release(const struct block *block);

/* Up to BLOCKS_MAX_LOAD distinct pages, in the same way. */
enum status pages_load(const struct layer *layer, const struct entry *const *entries, size_t count,
                       struct work *work, const struct page **out, struct error *err);
