/* Each zoom of an MBTiles file may have been drawn apart, so all are copied as they are. Only the
 * zooms coarser than the file's coarsest are made. */
#include "service/raster/builder.h"
#include "service/raster/import.h"
#include "service/spatial/clip.h"

#include <sqlite3.h>
#include <stdlib.h>

struct mbtiles {
    const char *path;
    unsigned min_zoom, max_zoom;
    struct box extent;
};

struct session {
    const struct mbtiles *file;
    sqlite3 *database;
    sqlite3_stmt *statement;
};

/* The tiles of one zoom, in a range of columns and of rows, which count from the south here. */
static const char select_range[] =
    "SELECT tile_column, tile_row, tile_data FROM tiles WHERE zoom_level = ?1 "
    "AND tile_column BETWEEN ?2 AND ?3 AND tile_row BETWEEN ?4 AND ?5";

static enum status session_fail(const struct session *session, struct error *err)
{
    return fail(err, ST_INVALID, "cannot read the tiles: %s", sqlite3_errmsg(session->database));
}

/* The caller ends *out with session_close(), whatever happens. */
static enum status session_open(const struct mbtiles *file, const char *query, struct session *out,
                                struct error *err)
{
    *out = (struct session){.file = file};
    if (sqlite3_open_v2(file->path, &out->database, SQLITE_OPEN_READONLY, NULL) != SQLITE_OK ||
        sqlite3_prepare_v2(out->database, query, -1, &out->statement, NULL) != SQLITE_OK)
        return session_fail(out, err);
    return ST_OK;
}

static void session_close(struct session *session)
{
    sqlite3_finalize(session->statement);
    sqlite3_close(session->database);
}

static enum status session_next(const struct session *session, bool *found, struct error *err)
{
    int result = sqlite3_step(session->statement);
    *found = result == SQLITE_ROW;
    return *found || result == SQLITE_DONE ? ST_OK : session_fail(session, err);
}

/* Finds the first tile of `zoom` inside the place. */
static enum status session_seek(const struct session *session, struct tile_place place,
                                unsigned zoom, bool *found, struct error *err)
{
    int64_t side = INT64_C(1) << (zoom - place.zoom), west = place.column * side;
    int64_t south = (INT64_C(1) << zoom) - (place.row + 1) * side;
    const int64_t values[] = {zoom, west, west + side - 1, south, south + side - 1};
    sqlite3_reset(session->statement);
    for (int i = 0; i < (int)COUNT(values); i++)
        sqlite3_bind_int64(session->statement, i + 1, values[i]);
    return session_next(session, found, err);
}

static struct slice session_bytes(const struct session *session, int column)
{
    const char *data = sqlite3_column_blob(session->statement, column);
    return (struct slice){data, (size_t)sqlite3_column_bytes(session->statement, column)};
}

static struct tile_place place_of(unsigned zoom, int64_t column, int64_t row_from_south)
{
    return (struct tile_place){zoom, (uint32_t)column,
                               (uint32_t)((INT64_C(1) << zoom) - 1 - row_from_south)};
}

static enum status decode(const struct session *session, struct tile_place place, uint32_t *pixels,
                          struct error *err)
{
    if (tile_decode(session_bytes(session, 2), pixels, err) == ST_OK)
        return ST_OK;
    return fail(err, ST_INVALID, "the tile %u/%u/%u is not a sound PNG or JPEG of %d by %d pixels",
                place.zoom, place.column, place.row, TILE_SIDE, TILE_SIDE);
}

static enum status has_tiles(void *context, struct tile_place place, bool *out, struct error *err)
{
    const struct session *session = context;
    return session_seek(session, place, session->file->min_zoom, out, err);
}

/* has_tiles() has just found it. */
static enum status paint_tile(void *context, struct tile_place place, const struct image *image,
                              struct error *err)
{
    return decode(context, place, image->pixels, err);
}

/* Each tile is decoded once, so that damage stops the import instead of a map. */
static enum status copy_zoom(const struct session *session, const struct builder *builder,
                             unsigned zoom, uint32_t *pixels, struct error *err)
{
    bool found;
    TRY(session_seek(session, (struct tile_place){0}, zoom, &found, err));
    while (found) {
        struct tile_place place = place_of(zoom, sqlite3_column_int64(session->statement, 0),
                                           sqlite3_column_int64(session->statement, 1));
        if (decode(session, place, pixels, err) == ST_OK)
            TRY(builder_store(builder, place, session_bytes(session, 2), err));
        else
            TRY(builder->sink->bad ? builder->sink->bad(builder->sink, err) : err->status);
        TRY(session_next(session, &found, err));
    }
    return ST_OK;
}

/* A share for each of the file's zooms, and a last one for all that are coarser. */
static enum status read_share(const struct source_layer *layer, size_t share, struct row_sink *sink,
                              struct error *err)
{
    const struct mbtiles *file = layer->state;
    struct session session;
    struct builder builder = {.sink = sink,
                              .extent = file->extent,
                              .base_zoom = file->min_zoom,
                              .base_stored = true,
                              .covers = has_tiles,
                              .paint = paint_tile,
                              .context = &session};
    uint32_t *pixels = malloc(TILE_PIXELS * sizeof *pixels);
    if (!pixels)
        return fail_memory(err);
    enum status status = session_open(file, select_range, &session, err);
    if (status == ST_OK && share > file->max_zoom - file->min_zoom)
        status = builder_run(&builder, (struct tile_place){0}, err);
    else if (status == ST_OK)
        status = copy_zoom(&session, &builder, file->max_zoom - (unsigned)share, pixels, err);
    session_close(&session);
    free(pixels);
    return status == ST_OK ? ST_OK : error_prefix(err, "%s", layer->path);
}

/* Finds the zooms, and the extent of the finest. */
static enum status read_ranges(const struct session *session, struct mbtiles *file,
                               struct error *err)
{
    bool found;
    file->min_zoom = PYRAMID_MAX_ZOOM;
    TRY(session_next(session, &found, err));
    while (found) {
        int64_t row[5];
        for (int i = 0; i < (int)COUNT(row); i++)
            row[i] = sqlite3_column_int64(session->statement, i);
        if (row[0] < 0 || row[0] > PYRAMID_MAX_ZOOM || row[1] < 0 || row[2] < 0 ||
            (row[3] | row[4]) >> row[0])
            return fail(err, ST_INVALID, "it has tiles outside the world, at zoom %lld",
                        (long long)row[0]);
        file->max_zoom = (unsigned)row[0];
        file->min_zoom = file->min_zoom < file->max_zoom ? file->min_zoom : file->max_zoom;
        struct box box = box_union(pyramid_tile_box(place_of(file->max_zoom, row[1], row[2])),
                                   pyramid_tile_box(place_of(file->max_zoom, row[3], row[4])));
        /* A coarser zoom counts only where it has more than the tiles round the finer ones. */
        double side = ldexp(PYRAMID_WORLD, -(int)file->max_zoom) * 1.01;
        bool rounded_out = box_contains(box_grow(box, side, side), file->extent);
        if (box_is_empty(file->extent) || rounded_out)
            file->extent = box;
        else
            file->extent = box_union(file->extent, box);
        TRY(session_next(session, &found, err));
    }
    return ST_OK;
}

static bool has_plain_tiles(const struct mbtiles *file, struct arena *arena)
{
    struct session session;
    struct error ignored;
    bool found = false;
    uint32_t *pixels = ARENA_NEW(arena, uint32_t, TILE_PIXELS);
    bool plain = session_open(file, "SELECT 0, 0, tile_data FROM tiles LIMIT 1", &session,
                              &ignored) == ST_OK &&
                 pixels && session_next(&session, &found, &ignored) == ST_OK && found &&
                 tile_decode(session_bytes(&session, 2), pixels, &ignored) == ST_OK;
    session_close(&session);
    return plain;
}

enum status mbtiles_open(struct input *input, struct source_layer **first, struct error *err)
{
    struct mbtiles *file = ARENA_NEW(input->arena, struct mbtiles, 1);
    *first = NULL;
    if (!file)
        return fail_memory(err);
    *file = (struct mbtiles){.path = input->path, .extent = BOX_EMPTY};
    if (!has_plain_tiles(file, input->arena))
        return ST_OK;
    struct session session;
    enum status status = session_open(file,
                                      "SELECT zoom_level, min(tile_column), min(tile_row), "
                                      "max(tile_column), max(tile_row) FROM tiles "
                                      "GROUP BY zoom_level ORDER BY zoom_level",
                                      &session, err);
    if (status == ST_OK)
        status = read_ranges(&session, file, err);
    session_close(&session);
    TRY(status);

    struct source_layer *layer = *first = input_layer(input, input->stem);
    struct pyramid pyramid = {.max_zoom = file->max_zoom, .sparse = true};
    if (!layer || !pyramid_specify(pyramid, input->arena, &layer->spec))
        return fail_memory(err);
    layer->row_word = "tile";
    layer->share_count = file->max_zoom - file->min_zoom + 1 + (file->min_zoom > 0);
    layer->read = read_share;
    layer->state = file;
    return ST_OK;
}
