/* The quick checks of a tile's short rings, held equal to GEOS. */
#include "service/spatial/mend.h"
#include "service/spatial/planar.h"
#include "service/tile/ring.h"
#include "tests/unit/support/check.h"

enum { GRID = 5 };

/* On so small a grid, edges often touch, overlap and double back. */
static bool draw_ring(uint64_t *seed, struct ring *out)
{
    struct vertex *at = out->vertices;
    bool has_area = false;
    out->count = 4 + random_below(seed, 6);
    for (size_t i = 0; i < out->count; i++) {
        at[i] = (struct vertex){(double)random_below(seed, GRID), (double)random_below(seed, GRID)};
        if (i + 1 == out->count)
            at[i] = at[0];
        if (i > 0 && vertex_equal(at[i], at[i - 1]))
            return false;
        has_area |= i > 1 && vertex_turn(at[0], at[1], at[i]) != 0;
    }
    return has_area;
}

static struct geometry polygons_of(const struct ring *rings, size_t count,
                                   struct geometry_buffer *buffer)
{
    struct error err;
    struct geometry polygons;
    geometry_buffer_clear(buffer);
    for (const struct ring *ring = rings; ring < rings + count; ring++) {
        geometry_buffer_part(buffer, GEOMETRY_POLYGON, 1);
        geometry_buffer_part(buffer, GEOMETRY_RING, ring->count);
        buffer_append(&buffer->xy, ring->vertices, ring->count * sizeof *ring->vertices);
    }
    MUST(geometry_buffer_finish(buffer, &polygons, &err));
    return polygons;
}

/* The mender leaves what is valid as it is. */
static bool is_valid(struct mender *mender, struct geometry polygons)
{
    struct error err;
    const double *before = polygons.xy;
    MUST(mender_mend(mender, &polygons, &err));
    return polygons.xy == before;
}

static void short_rings_are_judged_as_geos_judges_them(void)
{
    struct mender *mender = mender_open();
    struct geometry_buffer buffers[2] = {0};
    size_t outcomes[3] = {0};
    uint64_t seed = 28;
    for (int round = 0; round < 40000; round++) {
        struct ring ring, parts[2];
        if (!draw_ring(&seed, &ring))
            continue;
        struct geometry whole = polygons_of(&ring, 1, &buffers[0]);
        bool simple = ring_is_simple(ring.vertices, ring.count);
        if (round % 40 == 0)
            EXPECT(simple == is_valid(mender, whole), "round %d", round);
        if (simple)
            continue;
        size_t count = ring_part(ring.vertices, ring.count, parts);
        outcomes[count]++;
        if (count == 0)
            continue;
        struct geometry parted = polygons_of(parts, count, &buffers[1]);
        EXPECT(is_valid(mender, parted), "round %d", round);
        for (int i = 0; i < 20; i++) {
            double point[] = {random_between(&seed, 0, GRID), random_between(&seed, 0, GRID)};
            EXPECT(planar_locate(&whole, point) == planar_locate(&parted, point), "round %d",
                   round);
        }
    }
    EXPECT(outcomes[1] > 100 && outcomes[2] > 10, "%zu and %zu", outcomes[1], outcomes[2]);
    mender_close(mender);
    geometry_buffer_free(&buffers[0]);
    geometry_buffer_free(&buffers[1]);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {CASE(short_rings_are_judged_as_geos_judges_them)};
    return check_main(argc, argv, cases, COUNT(cases));
}
