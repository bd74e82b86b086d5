/* positions.h - a block's coordinates in the output's CRS and axis order, for any format.
 *
 * For each row: positions_load(), reserve positions_room() and your own markup, then
 * positions_print() for each path in turn. It has one user at a time. */
#pragma once

#include "base/digits.h"
#include "base/number.h"
#include "service/query/query.h"

/* GML 3 is {' ', " "}, GML 2 is {',', " "} and GeoJSON is {',', "],["}. */
struct separators {
    char axes;
    char vertices[4];
};

/* The sign and whole part of the last coordinate on one axis, which its neighbours mostly share. */
struct whole_part {
    uint64_t step, base; /* scaled_xy[i] * step + base is the fraction, as eight decimals */
    size_t size;
    char text[NUMBER_MAX_CHARS]; /* from the separator before it to the point */
};

/* Private but for `shape`, which is the loaded row's. Zero may be closed. */
struct positions {
    struct shape shape;

    const struct block *block;
    size_t next; /* the vertex of the shape that is printed next */
    const struct layer *layer;
    const struct crs *crs;
    struct transform *transform;
    struct buffer moved; /* the shape's coordinates, when they are not the block's */
    bool north_first;
    struct separators separators;
    size_t vertex_separator_size;
    int64_t origin_x, origin_y; /* with `decimals`, the scaling that `wholes` are for */
    unsigned decimals;
    struct whole_part wholes[2]; /* in the order of printing */
};

/* Borrows the layer. The caller ends *out with positions_close(), whatever happens. */
enum status positions_open(const struct layer *layer, const struct output *output,
                           struct separators separators, struct positions *out, struct error *err);
void positions_close(struct positions *positions);

/* Makes the row's geometry the shape in hand, for positions_doubles(). */
static inline void positions_select(struct positions *positions, const struct block *block,
                                    size_t row)
{
    block_shape(block, row, &positions->shape);
    positions->block = block;
    positions->next = 0;
}

/* The shape's coordinates as doubles, east first, valid until the next call. ST_INVALID
 * names a feature that has no place in the output's CRS. */
enum status positions_doubles(struct positions *positions, size_t row, const double **xy,
                              struct error *err);

/* Selects the row and readies it for printing. Fails as positions_doubles() does. */
static inline enum status positions_load(struct positions *positions, const struct block *block,
                                         size_t row, struct error *err)
{
    const double *xy;
    positions_select(positions, block, row);
    return positions->transform ? positions_doubles(positions, row, &xy, err) : ST_OK;
}

/* Bytes enough to print all of the loaded shape's vertices. */
static inline size_t positions_room(const struct positions *positions)
{
    size_t axes = positions->shape.has_z ? 3 : 2;
    return (positions->shape.vertex_count * axes + 2) * NUMBER_MAX_CHARS;
}

/* The shape's next `count` vertices, with heights if it has them. Returns the end. */
char *positions_print(struct positions *positions, char *at, size_t count);

/* Whether the block has scaled degrees in two dimensions, which are to be printed as they are. If
 * so, positions_print_degrees() takes its vertices until another block is bound or printed. */
bool positions_bind_degrees(struct positions *positions, const struct block *block);

/* Prints the coordinate that comes in this place of a vertex, and remembers its whole part. */
char *positions_print_new_whole(struct positions *positions, size_t place, uint32_t stored,
                                char *at);

static inline char *positions_print_fraction(struct positions *positions, size_t place,
                                             uint32_t stored, char *at)
{
    enum { WHOLE_PART_CHARS = 16 };
    const struct whole_part *whole = &positions->wholes[place];
    uint64_t fraction = stored * whole->step + whole->base;
    if (__builtin_expect(fraction - 1 >= DIGITS_WORD_LIMIT - 1, 0))
        return positions_print_new_whole(positions, place, stored, at);
    size_t size = whole->size;
    memcpy(at, whole->text, WHOLE_PART_CHARS);
    uint64_t digits = digits_of((uint32_t)fraction);
    digits_store(at + size, digits);
    return at + size + digits_significant(digits);
}

/* One vertex of the block's `scaled_xy`, in room for two numbers. */
static inline char *positions_print_degrees(struct positions *positions, const uint32_t xy[2],
                                            char *at)
{
    const uint32_t first = xy[positions->north_first], second = xy[!positions->north_first];
    return positions_print_fraction(positions, 1, second,
                                    positions_print_fraction(positions, 0, first, at));
}
