#include "service/tile/vector_tile.h"

#include "service/encode/mvt.h"
#include "service/query/query.h"
#include "service/query/scan.h"
#include "service/render/lens.h"
#include "service/spatial/clip.h"
#include "service/tile/shaper.h"

enum {
    FINEST_CELL = 8,      /* a pixel of a tile that is drawn 512 wide */
    MANY_FEATURES = 4096, /* enough to repay counting the rest */
    ROWS_BETWEEN_CHECKS = 64,
    WHOLE_FEATURES = 65536,
    THINNED_FEATURES = 24000, /* more than the cells of a sieve that is 128 wide */
};

/* One attempt at a tile. It ends with ST_MORE if that comes out too large. */
struct draft {
    const struct vector_tile *tile;
    const struct filter *filter;
    struct work *work;
    struct lens *lens;
    struct sieve sieve;
    struct shaper shaper;
    struct mvt mvt;
    size_t most_bytes, most_features, rows_outlined;
    bool counted;
};

/* What of a box in the layer's CRS can show, in the tile's units. Its middle may be off the
 * tile, and is not finite if it is not known. */
static struct box box_in_tile(struct lens *lens, struct box box)
{
    struct box seen = BOX_EMPTY;
    for (size_t i = 0; i < lens_window_count(lens); i++) {
        struct box part = box_overlap(box, lens_window(lens, i));
        if (!box_is_empty(part) && lens_box(lens, i, part, &seen))
            break;
    }
    return seen;
}

static bool pass_over(void *context, const struct entry *entry)
{
    struct draft *draft = context;
    struct box box = box_in_tile(draft->lens, entry->box);
    if (!sieve_is_small(&draft->sieve, box))
        return false;
    struct slot slot = sieve_block_slot(&draft->sieve, box);
    bool taken = slot_is_taken(slot);
    if (entry->height == 0)
        slot_take(slot);
    return taken;
}

/* A collection becomes a feature for each kind of part, all with its id. */
static enum status add_outline(struct draft *draft, const struct block *block, size_t row,
                               const struct geometry *outline, struct error *err)
{
    struct geometry shaped;
    unsigned types = 0;
    for (size_t i = 0; i < outline->part_count; i++)
        types |= 1U << part_type(outline->parts[i]);
    for (enum geometry_type type = GEOMETRY_POLYGON; type >= GEOMETRY_POINT; type--) {
        if (!(types >> type & 1))
            continue;
        TRY(shaper_shape(&draft->shaper, outline, type, &shaped, err));
        if (shaped.part_count)
            mvt_add(&draft->mvt, block, row, &shaped);
    }
    bool fits = mvt_size(&draft->mvt) <= draft->most_bytes &&
                draft->mvt.feature_count <= draft->most_features;
    return fits ? ST_OK : ST_MORE;
}

static enum status outline_row(struct draft *draft, const struct block *block, size_t row,
                               struct geometry *out, struct error *err)
{
    if (++draft->rows_outlined % ROWS_BETWEEN_CHECKS == 0)
        TRY(work_check(draft->work, err));
    return lens_outline(draft->lens, block, row, out, err);
}

static enum status sieve_row(struct draft *draft, const struct block *block, size_t row,
                             struct error *err)
{
    struct box box = box_in_tile(draft->lens, rtree_box(&block->index, 0, row));
    struct slot slot = sieve_slot(&draft->sieve, box);
    if (slot_is_taken(slot))
        return ST_OK;
    struct geometry outline;
    TRY(outline_row(draft, block, row, &outline, err));
    /* Every feature needs a slot, or no sieve might be coarse enough. */
    if (!slot.cell) {
        slot = sieve_slot(&draft->sieve, geometry_box(&outline));
        if (slot_is_taken(slot))
            return ST_OK;
    }
    size_t before = draft->mvt.feature_count;
    TRY(add_outline(draft, block, row, &outline, err));
    if (draft->mvt.feature_count > before)
        slot_take(slot);
    return ST_OK;
}

/* `rows` are bits for the rows under one node of the block's index. */
static enum status sieve_group(struct draft *draft, const struct block *block, size_t group,
                               unsigned rows, struct error *err)
{
    if (block->index.level_count > 1) {
        struct box all = box_in_tile(draft->lens, rtree_box(&block->index, 1, group));
        if (sieve_is_small(&draft->sieve, all) && slot_is_taken(sieve_slot(&draft->sieve, all)))
            return ST_OK;
    }
    for (; rows; rows &= rows - 1)
        TRY(sieve_row(draft, block, group * RTREE_FANOUT + (size_t)__builtin_ctz(rows), err));
    return ST_OK;
}

static enum status sieve_match(struct draft *draft, const struct match *match, struct error *err)
{
    for (size_t i = 0; i < lens_window_count(draft->lens); i++)
        lens_focus(draft->lens, i, match->entry->box);
    for (size_t group = 0; group * RTREE_FANOUT < match->block->row_count; group++)
        if (rowset_group(&match->rows, group))
            TRY(sieve_group(draft, match->block, group, rowset_group(&match->rows, group), err));
    return ST_OK;
}

static enum status add_match(struct draft *draft, const struct match *match, struct error *err)
{
    if (draft->mvt.feature_count >= MANY_FEATURES && !draft->counted) {
        uint64_t all;
        draft->counted = true;
        TRY(query_count(draft->tile->layer, draft->filter, draft->work, &all, err));
        if (all > draft->most_features)
            return ST_MORE;
    }
    uint16_t rows[BLOCK_MAX_ROWS];
    size_t count = rowset_list(&match->rows, rows);
    for (size_t i = 0; i < count; i++) {
        struct geometry outline;
        TRY(outline_row(draft, match->block, rows[i], &outline, err));
        TRY(add_outline(draft, match->block, rows[i], &outline, err));
    }
    return ST_OK;
}

static enum status add_matches(struct draft *draft, struct error *err)
{
    bool thinning = draft->sieve.cells;
    struct scan_options options = {.absorb = thinning ? pass_over : NULL, .context = draft};
    struct scan *scan;
    TRY(scan_open(draft->tile->layer, draft->filter, &options, draft->work, &scan, err));
    const struct match *match;
    enum status st = ST_OK;
    while (st == ST_OK && (st = scan_next(scan, &match, err)) == ST_OK && match->block)
        st = (thinning ? sieve_match : add_match)(draft, match, err);
    scan_close(scan);
    return st;
}

/* The tile's own filter, and being near what the lens shows. NULL if it shows nothing. */
static enum status filter_near(const struct vector_tile *tile, struct lens *lens,
                               struct arena *arena, struct filter **out, struct error *err)
{
    struct spatial_test test = {.relation = RELATION_INTERSECTS, .is_box = true, .loose = true};
    TRY(crs_defined(tile->layer->spec.crs, &test.crs, err));
    *out = NULL;
    for (size_t i = 0; i < lens_window_count(lens); i++) {
        test.box = lens_window(lens, i);
        TRY(filter_or(arena, out, filter_spatial(arena, &test), err));
    }
    if (*out && tile->filter)
        return filter_and(arena, out, (struct filter *)tile->filter, err);
    return ST_OK;
}

/* A `cell` of 0 keeps every feature. The coarsest sieve keeps so few that it takes any size. */
static enum status attempt(const struct vector_tile *tile, unsigned cell, struct work *work,
                           struct buffer *out, struct error *err)
{
    struct draft draft = {
        .tile = tile,
        .work = work,
        .mvt = {.layer = tile->layer, .fields = tile->fields},
        .most_bytes = cell ? TILE_THINNED_BYTES : TILE_WHOLE_BYTES,
        .most_features = cell ? THINNED_FEATURES : WHOLE_FEATURES,
    };
    if (cell == MVT_EXTENT)
        draft.most_bytes = SIZE_MAX;
    draft.shaper = (struct shaper){.tolerance = cell ? cell / 4.0 : 1,
                                   .least_size = cell ? fmax(FINEST_CELL, cell / 2.0) : 1,
                                   .sieve = &draft.sieve};
    struct view view = matrix_view(tile->address, MVT_EXTENT);
    struct arena arena = {0};
    struct filter *filter = NULL;
    enum status st =
        lens_open(tile->layer, &view, MVT_BUFFER, draft.shaper.tolerance, &draft.lens, err);
    if (st == ST_OK && cell && !sieve_open(&draft.sieve, cell))
        st = fail_memory(err);
    if (st == ST_OK)
        st = filter_near(tile, draft.lens, &arena, &filter, err);
    draft.filter = filter;
    if (st == ST_OK && filter)
        st = add_matches(&draft, err);
    if (st == ST_OK)
        st = mvt_finish(&draft.mvt, out, err);
    mvt_free(&draft.mvt);
    shaper_free(&draft.shaper);
    sieve_close(&draft.sieve);
    lens_close(draft.lens);
    arena_release(&arena);
    return st;
}

enum status vector_tile_write(const struct vector_tile *tile, struct work *work, struct buffer *out,
                              unsigned *thinned, struct error *err)
{
    /* An attempt stops as soon as it is too large, so each costs no more than a full tile. */
    enum status st;
    for (*thinned = 0; (st = attempt(tile, *thinned, work, out, err)) == ST_MORE;)
        *thinned = *thinned ? 2 * *thinned : FINEST_CELL;
    return st;
}
