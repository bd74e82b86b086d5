#include "service/encode/positions.h"

#include <inttypes.h>

/* With this many decimals the coordinates are degrees, whose whole part seldom changes, and the
 * fraction fits one word of digits. */
enum { SHARED_MIN_DECIMALS = 4, SHARED_MAX_DECIMALS = 8 };

enum status positions_open(const struct layer *layer, const struct output *output,
                           struct separators separators, struct positions *out, struct error *err)
{
    *out = (struct positions){
        .layer = layer,
        .crs = output->crs,
        .north_first = output->north_first,
        .separators = separators,
        .vertex_separator_size = strnlen(separators.vertices, sizeof separators.vertices),
    };
    if (!output->crs || output->no_geometry)
        return ST_OK;
    const struct crs *stored;
    TRY(crs_defined(layer->spec.crs, &stored, err));
    return transform_open(stored, output->crs, &out->transform, err);
}

void positions_close(struct positions *positions)
{
    if (positions->transform)
        transform_close(positions->transform);
    positions->transform = NULL;
    buffer_free(&positions->moved);
}

enum status positions_doubles(struct positions *positions, size_t row, const double **xy,
                              struct error *err)
{
    const struct shape *shape = &positions->shape;
    double *moved =
        (void *)buffer_reserve(&positions->moved, 2 * sizeof(double) * shape->vertex_count);
    if (!moved)
        return fail_memory(err);
    *xy = moved;
    if (shape->vertex_count == 0)
        return ST_OK;
    block_vertices(positions->block, shape->first_vertex, shape->vertex_count, moved);
    if (!positions->transform || transform_points(positions->transform, moved, shape->vertex_count))
        return ST_OK;
    const char *name = crs_name(positions->crs, CRS_SHORT);
    return fail(err, ST_INVALID,
                "feature %s.%" PRId64 " lies where %s has no coordinates; ask for another CRS, or "
                "leave the feature out with a box",
                positions->layer->spec.name, block_id(positions->block, row),
                name ? name : "the CRS asked for");
}

static inline char *put_vertex_separator(const struct positions *positions, char *at)
{
    memcpy(at, positions->separators.vertices, sizeof positions->separators.vertices);
    return at + positions->vertex_separator_size;
}

static inline char *print_coordinate(const struct positions *positions, char *at, size_t vertex,
                                     size_t axis)
{
    const struct block *block = positions->block;
    if (positions->transform)
        return number_print_real(at, BUFFER_ITEMS(&positions->moved, double)[2 * vertex + axis]);
    size_t i = 2 * (positions->shape.first_vertex + vertex) + axis;
    if (block->xy)
        return number_print_real(at, block->xy[i]);
    int64_t origin = axis ? block->origin_y : block->origin_x;
    return number_print_scaled(at, origin + block->scaled_xy[i], block->decimals);
}

/* The plain way, for any block. Each vertex is followed by a separator. */
__attribute__((noinline)) static char *print_each(const struct positions *positions, char *at,
                                                  size_t first, size_t count)
{
    for (size_t vertex = first; vertex < first + count; vertex++) {
        at = print_coordinate(positions, at, vertex, positions->north_first);
        *at++ = positions->separators.axes;
        at = print_coordinate(positions, at, vertex, !positions->north_first);
        if (positions->shape.has_z) {
            *at++ = positions->separators.axes;
            size_t i = positions->shape.first_vertex + vertex;
            at = number_print_real(at, reals_get(&positions->block->z, i));
        }
        at = put_vertex_separator(positions, at);
    }
    return at;
}

char *positions_print_new_whole(struct positions *positions, size_t place, uint32_t stored,
                                char *at)
{
    const unsigned decimals = positions->decimals;
    const int64_t origin =
        place == positions->north_first ? positions->origin_x : positions->origin_y;
    const int64_t scaled = origin + stored;
    struct whole_part *whole = &positions->wholes[place];
    uint64_t size;
    whole->text[0] = *at = positions->separators.axes;
    char *end = digits_print_sign(whole->text + place, scaled, &size);
    uint64_t units = size / digits_powers[decimals];
    end = digits_print(end, units);
    *end++ = '.';
    whole->size = (size_t)(end - whole->text);
    whole->step = digits_powers[SHARED_MAX_DECIMALS - decimals] * (scaled < 0 ? UINT64_MAX : 1);
    whole->base = (uint64_t)origin * whole->step - units * DIGITS_WORD_LIMIT;
    return number_print_scaled(at + place, scaled, decimals);
}

bool positions_bind_degrees(struct positions *positions, const struct block *block)
{
    if (positions->transform || block->xy || block->has_z ||
        block->decimals < SHARED_MIN_DECIMALS || block->decimals > SHARED_MAX_DECIMALS)
        return false;
    if (positions->origin_x != block->origin_x || positions->origin_y != block->origin_y ||
        positions->decimals != block->decimals) {
        positions->origin_x = block->origin_x;
        positions->origin_y = block->origin_y;
        positions->decimals = block->decimals;
        for (size_t place = 0; place < 2; place++)
            positions->wholes[place].step = positions->wholes[place].base = 0;
    }
    return true;
}

char *positions_print(struct positions *positions, char *at, size_t count)
{
    if (count == 0)
        return at;
    size_t first = positions->next;
    positions->next += count;
    if (!positions_bind_degrees(positions, positions->block))
        return print_each(positions, at, first, count) - positions->vertex_separator_size;

    const uint32_t *xy = positions->block->scaled_xy + 2 * (positions->shape.first_vertex + first);
    for (const uint32_t *end = xy + 2 * count; xy < end; xy += 2)
        at = put_vertex_separator(positions, positions_print_degrees(positions, xy, at));
    return at - positions->vertex_separator_size;
}
