/* survey.h - sorts features into those whose outlines matter and specks, which are too small for
 * that. A speck is known from the index alone, and may stand for any number of features. */
#pragma once

#include "service/query/scan.h"
#include "service/render/lens.h"

/* In pixels, each way: the largest box that is a speck. */
#define SPECK_SIZE 1.5F

enum dimension { DIMENSION_POINT, DIMENSION_LINE, DIMENSION_AREA, DIMENSION_COUNT };

struct speck {
    float x, y; /* its middle, in the view */
    float width, height;
    float count;
    uint16_t dimension;
    uint16_t row; /* one of its features, if it comes from a block */
};

struct survey {
    struct speck specks[BLOCK_MAX_ROWS];
    size_t speck_count;
    struct rowset large; /* the other rows that may show */
};

/* A collection counts as its first member. */
enum dimension survey_dimension(const struct block *block, size_t row);

/* Of these rows of the match, which survey_narrow() has kept for the window. */
void survey_block(struct lens *lens, size_t window, const struct match *match,
                  const struct rowset *rows, struct survey *out);

/* The same, where no speck stands for more than one feature. */
void survey_block_singly(struct lens *lens, size_t window, const struct match *match,
                         const struct rowset *rows, struct survey *out);

/* Whether all below an entry of the layer is one speck. Its count is 0 if it does not show. */
bool survey_entry(struct lens *lens, size_t window, const struct layer *layer,
                  const struct entry *entry, struct speck *out);

/* The rows of the match whose index boxes meet the window. */
struct rowset survey_narrow(const struct match *match, struct box window);
