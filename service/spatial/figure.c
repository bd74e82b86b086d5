#include "service/spatial/figure.h"

#include "service/spatial/clip.h"

/* When it pays to index the other geometry too. */
enum { LOCATES_BEFORE_INDEXING = 16, VERTICES_WORTH_INDEXING = 256 };

enum status figure_set(struct figure *figure, const struct geometry *geometry, struct error *err)
{
    size_t most = geometry->vertex_count;
    size_t node_bytes = rtree_node_count(most) * sizeof(struct rtree_node);
    figure->index.level_count = figure->path_count = figure->ring_count = 0;
    figure->box = BOX_EMPTY;
    figure->geometry = *geometry;
    char *memory = buffer_reserve(
        &figure->memory, node_bytes + most * (sizeof(struct figure_edge) + sizeof(struct box)));
    if (!memory)
        return fail_memory(err);
    struct rtree_node *nodes = (void *)memory;
    struct figure_edge *edges = (void *)(memory + node_bytes);
    struct box *boxes = (void *)(edges + most);
    size_t count = 0;
    for (struct path path = {0}; path_next(geometry, &path);) {
        figure->path_count++;
        figure->ring_count += path.polygon != 0;
        for (size_t i = 0; i < path.segment_count; i++, count++) {
            edges[count] = (struct figure_edge){path_segment(&path, i), path.polygon, i == 0};
            boxes[count] = segment_box(edges[count].segment);
            figure->box = box_union(figure->box, boxes[count]);
        }
    }
    rtree_build(boxes, count, nodes);
    figure->index = rtree_view(nodes, count);
    figure->edges = edges;
    return ST_OK;
}

void figure_free(struct figure *figure)
{
    buffer_free(&figure->memory);
    buffer_free(&figure->shifted);
}

/* The edges whose index boxes meet a box, in order. */
struct edge_search {
    const struct figure *figure;
    struct window window;
    size_t level, node;
    unsigned waiting[RTREE_MAX_LEVELS]; /* the slots left in the node of each level */
};

static inline void search_start(struct edge_search *search, const struct figure *figure,
                                struct box box)
{
    const struct rtree *tree = &figure->index;
    search->figure = figure;
    search->window = window_of(box);
    search->node = 0;
    search->level = tree->level_count ? tree->level_count - 1 : 0;
    search->waiting[search->level] =
        tree->level_count ? rtree_node_meets(tree->levels[search->level], &search->window) : 0;
}

static inline const struct figure_edge *search_next(struct edge_search *search)
{
    const struct rtree *tree = &search->figure->index;
    for (;;) {
        unsigned *waiting = &search->waiting[search->level];
        if (!*waiting) {
            if (search->level + 1 >= tree->level_count)
                return NULL;
            search->level++;
            search->node /= RTREE_FANOUT;
            continue;
        }
        size_t item = search->node * RTREE_FANOUT + (size_t)__builtin_ctz(*waiting);
        *waiting &= *waiting - 1;
        if (search->level == 0)
            return &search->figure->edges[item];
        search->node = item;
        search->level--;
        waiting[-1] = rtree_node_meets(&tree->levels[search->level][item], &search->window);
    }
}

enum zone figure_locate(const struct figure *figure, const double *point)
{
    struct box ray = point_box(point);
    if (!box_contains(figure->box, ray))
        return ZONE_OUTSIDE;
    if (figure->ring_count)
        ray.max_x = figure->box.max_x;
    bool odd = false, inside = false;
    uint32_t polygon = 0;
    struct edge_search search;
    search_start(&search, figure, ray);
    for (const struct figure_edge *edge; (edge = search_next(&search));) {
        if (edge->polygon != polygon) {
            inside |= odd;
            odd = false;
            polygon = edge->polygon;
        }
        enum crossing crossing = segment_crossing(edge->segment, point);
        if (crossing == CROSSING_AT_POINT)
            return ZONE_BORDER;
        odd ^= polygon && crossing == CROSSING_EAST;
    }
    return inside || odd ? ZONE_INSIDE : ZONE_OUTSIDE;
}

enum zone figure_classify(const struct figure *figure, struct box box)
{
    if (!box_intersects(figure->box, box))
        return ZONE_OUTSIDE;
    /* Index boxes are infinite where coordinates are too large for floats. */
    struct box part = box_overlap(box, figure->box);
    struct edge_search search;
    search_start(&search, figure, part);
    for (const struct figure_edge *edge; (edge = search_next(&search));)
        if (segment_meets_box(edge->segment, part))
            return ZONE_BORDER;
    return figure->ring_count ? figure_locate(figure, (double[]){box.max_x, box.max_y})
                              : ZONE_OUTSIDE;
}

enum status figure_is_tangled(const struct geometry *geometry, size_t most, bool *out,
                              struct error *err)
{
    *out = false;
    if ((uint64_t)geometry->vertex_count * geometry->vertex_count / 2 <= most)
        return ST_OK;
    struct figure figure = {0};
    enum status status = figure_set(&figure, geometry, err);
    size_t crossings = 0;
    for (struct path path = {0}; status == ST_OK && path_next(geometry, &path);) {
        for (size_t i = 0; i < path.segment_count && crossings <= most; i++) {
            struct segment segment = path_segment(&path, i);
            struct edge_search search;
            search_start(&search, &figure, segment_box(segment));
            for (const struct figure_edge *edge; (edge = search_next(&search));)
                crossings +=
                    edge->segment.from > segment.from && segments_cross(edge->segment, segment);
        }
    }
    figure_free(&figure);
    *out = crossings > most;
    return status;
}

/* CONTACT_APART if the outlines do not meet. Unless `thorough`, any meeting is CONTACT_MIXED. */
static enum contact compare_outlines(const struct figure *figure, const struct geometry *other,
                                     bool thorough)
{
    enum contact contact = CONTACT_APART;
    for (struct path path = {0}; path_next(other, &path);) {
        for (size_t i = 0; i < path.segment_count; i++) {
            struct segment segment = path_segment(&path, i);
            if (!box_intersects(figure->box, segment_box(segment)))
                continue;
            struct edge_search search;
            search_start(&search, figure, segment_box(segment));
            for (const struct figure_edge *edge; (edge = search_next(&search));) {
                if (!segments_meet(edge->segment, segment))
                    continue;
                if (!thorough || !segments_cross(edge->segment, segment))
                    return CONTACT_MIXED;
                contact = CONTACT_CROSSING;
            }
        }
    }
    return contact;
}

/* Where no outlines meet, a path lies wholly where its first vertex does. */
static size_t count_own_paths_inside(const struct figure *figure, const struct geometry *other)
{
    struct figure indexed = {0};
    struct error ignored; /* without an index the answer is the same */
    size_t located = 0, inside = 0;
    struct edge_search search;
    search_start(&search, figure, geometry_box(other));
    for (const struct figure_edge *edge; (edge = search_next(&search));) {
        if (!edge->starts_path)
            continue;
        if (++located == LOCATES_BEFORE_INDEXING && other->vertex_count > VERTICES_WORTH_INDEXING)
            figure_set(&indexed, other, &ignored);
        const double *start = edge->segment.from;
        inside += (indexed.path_count ? figure_locate(&indexed, start)
                                      : planar_locate(other, start)) != ZONE_OUTSIDE;
    }
    figure_free(&indexed);
    return inside;
}

static enum contact find_contact(const struct figure *figure, const struct geometry *other,
                                 bool thorough)
{
    enum contact outlines = compare_outlines(figure, other, thorough);
    if (outlines != CONTACT_APART)
        return outlines;
    size_t paths = 0, inside = 0;
    struct path path = {0};
    for (; path_next(other, &path); paths++)
        inside += figure->ring_count && figure_locate(figure, path.xy) != ZONE_OUTSIDE;
    size_t own_inside = path.polygons_seen ? count_own_paths_inside(figure, other) : 0;
    if (own_inside)
        return own_inside == figure->path_count && !inside ? CONTACT_AROUND : CONTACT_MIXED;
    if (inside)
        return inside == paths ? CONTACT_INSIDE : CONTACT_MIXED;
    return CONTACT_APART;
}

enum contact figure_contact(const struct figure *figure, const struct geometry *other)
{
    return find_contact(figure, other, true);
}

bool figure_intersects(const struct figure *figure, const struct geometry *other)
{
    if (other->vertex_count == 1)
        return figure_locate(figure, other->xy) != ZONE_OUTSIDE;
    return find_contact(figure, other, false) != CONTACT_APART;
}
