#include "service/style/shapes.h"

#include "base/slice.h"

#include <strings.h>

/* clang-format off */
static const struct mark_shape shapes[] = {
    {"circle dot ", SHAPE_CIRCLE, 0, {0}},
    {"square rectangle ", SHAPE_POLYGON, 4, {-1, -1, 1, -1, 1, 1, -1, 1}},
    {"triangle ", SHAPE_POLYGON, 3, {0, -1, 1, 1, -1, 1}},
    {"equilateral_triangle ", SHAPE_POLYGON, 3, {0, -1, .866F, .5F, -.866F, .5F}},
    {"diamond ", SHAPE_POLYGON, 4, {0, -1, 1, 0, 0, 1, -1, 0}},
    {"pentagon ", SHAPE_POLYGON, 5, {0, -1, .951F, -.309F, .588F, .809F, -.588F, .809F, -.951F, -.309F}},
    {"hexagon ", SHAPE_POLYGON, 6, {0, -1, .866F, -.5F, .866F, .5F, 0, 1, -.866F, .5F, -.866F, -.5F}},
    {"octagon ", SHAPE_POLYGON, 8,
     {-.414F, -1, .414F, -1, 1, -.414F, 1, .414F, .414F, 1, -.414F, 1, -1, .414F, -1, -.414F}},
    {"star regular_star ", SHAPE_POLYGON, 10,
     {0, -1, .225F, -.309F, .951F, -.309F, .363F, .118F, .588F, .809F,
      0, .382F, -.588F, .809F, -.363F, .118F, -.951F, -.309F, -.225F, -.309F}},
    {"cross cross_fill ", SHAPE_POLYGON, 12,
     {-.2F, -1, .2F, -1, .2F, -.2F, 1, -.2F, 1, .2F, .2F, .2F,
      .2F, 1, -.2F, 1, -.2F, .2F, -1, .2F, -1, -.2F, -.2F, -.2F}},
    {"x ", SHAPE_POLYGON, 12,
     {-1, -.75F, -.75F, -1, 0, -.25F, .75F, -1, 1, -.75F, .25F, 0,
      1, .75F, .75F, 1, 0, .25F, -.75F, 1, -1, .75F, -.25F, 0}},
    {"arrow ", SHAPE_POLYGON, 7,
     {0, -1, .5F, -.5F, .25F, -.5F, .25F, 1, -.25F, 1, -.25F, -.5F, -.5F, -.5F}},
    {"filled_arrowhead carrow ", SHAPE_POLYGON, 3, {0, 0, -1, 1, -1, -1}},
    {"arrowhead oarrow ", SHAPE_STROKES, 4, {-1, -1, 0, 0, 0, 0, -1, 1}},
    {"vertline line ", SHAPE_STROKES, 2, {0, -1, 0, 1}},
    {"horline ", SHAPE_STROKES, 2, {-1, 0, 1, 0}},
    {"slash ", SHAPE_STROKES, 2, {-1, 1, 1, -1}},
    {"backslash ", SHAPE_STROKES, 2, {-1, -1, 1, 1}},
    {"plus ", SHAPE_STROKES, 4, {-1, 0, 1, 0, 0, -1, 0, 1}},
    {"times cross2 ", SHAPE_STROKES, 4, {-1, -1, 1, 1, -1, 1, 1, -1}},
};
/* clang-format on */

const struct mark_shape *mark_shape_named(const char *name)
{
    if (strncasecmp(name, "shape://", 8) == 0 || strncasecmp(name, "qgis://", 7) == 0)
        name = strrchr(name, '/') + 1;
    size_t size = strlen(name);
    for (size_t i = 0; i < COUNT(shapes); i++)
        for (const char *at = shapes[i].names; *at; at += strcspn(at, " ") + 1)
            if (strcspn(at, " ") == size && strncasecmp(at, name, size) == 0)
                return &shapes[i];
    return NULL;
}
