#include "service/tile/ring.h"

#include "service/spatial/clip.h"

static bool spans_overlap(double a, double b, double c, double d)
{
    return (a < b ? a : b) <= (c > d ? c : d) && (c < d ? c : d) <= (a > b ? a : b);
}

/* Each edge is two vertices in a row. */
static inline bool edges_meet(const struct vertex *a, const struct vertex *b)
{
    return vertex_turn(a[0], a[1], b[0]) * vertex_turn(a[0], a[1], b[1]) <= 0 &&
           vertex_turn(b[0], b[1], a[0]) * vertex_turn(b[0], b[1], a[1]) <= 0 &&
           spans_overlap(a[0].x, a[1].x, b[0].x, b[1].x) &&
           spans_overlap(a[0].y, a[1].y, b[0].y, b[1].y);
}

/* Edges that follow one another need no test: if one doubles back, the next touches the other. */
bool ring_is_simple(const struct vertex *ring, size_t count)
{
    size_t edges = count - 1;
    for (size_t i = 0; i + 2 < edges; i++)
        for (size_t j = i + 2; j < edges - (i == 0); j++)
            if (edges_meet(ring + i, ring + j))
                return false;
    return true;
}

/* Closes an open ring, without the vertices that lie in line with their neighbours. False if
 * nothing is left. */
static bool tidy(struct ring *ring)
{
    struct vertex *at = ring->vertices;
    for (size_t i = 0, kept_in_a_row = 0; ring->count >= 3 && kept_in_a_row < ring->count;) {
        size_t count = ring->count;
        if (vertex_turn(at[(i + count - 1) % count], at[i], at[(i + 1) % count]) != 0) {
            kept_in_a_row++;
            i++;
        } else {
            memmove(at + i, at + i + 1, (--ring->count - i) * sizeof *at);
            kept_in_a_row = 0;
        }
        i %= ring->count;
    }
    at[ring->count++] = at[0];
    return ring->count >= 4;
}

/* The vertices from `first` round to `last`. */
static bool cut_lobe(const struct ring *whole, size_t first, size_t last, struct ring *out)
{
    size_t corners = whole->count - 1;
    out->count = (last + corners - first) % corners + 1;
    for (size_t i = 0; i < out->count; i++)
        out->vertices[i] = whole->vertices[(first + i) % corners];
    return tidy(out) && ring_is_simple(out->vertices, out->count);
}

static bool lie_apart(const struct ring *a, const struct ring *b)
{
    for (size_t i = 0; i + 1 < a->count; i++)
        for (size_t j = 0; j + 1 < b->count; j++)
            if (edges_meet(a->vertices + i, b->vertices + j))
                return false;
    struct box first = path_box(&a->vertices->x, a->count);
    struct box second = path_box(&b->vertices->x, b->count);
    return !box_contains(first, second) && !box_contains(second, first);
}

size_t ring_part(const struct vertex *ring, size_t count, struct ring out[2])
{
    struct ring whole = {.count = count - 1};
    memcpy(whole.vertices, ring, count * sizeof *ring);
    if (!tidy(&whole))
        return 0;
    out[0] = whole;
    if (ring_is_simple(whole.vertices, whole.count))
        return 1;

    /* A corner that lies on another edge is where two lobes meet. */
    size_t corners = whole.count - 1;
    for (size_t corner = 0; corner < corners; corner++) {
        const struct vertex point[2] = {whole.vertices[corner], whole.vertices[corner]};
        for (size_t edge = 0; edge < corners; edge++) {
            size_t next = (edge + 1) % corners;
            if (corner == edge || corner == next || !edges_meet(whole.vertices + edge, point))
                continue;
            bool parted = cut_lobe(&whole, corner, edge, &out[0]) &&
                          cut_lobe(&whole, next, corner, &out[1]) && lie_apart(&out[0], &out[1]);
            return parted ? 2 : 0;
        }
    }
    return 0;
}
