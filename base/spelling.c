#include "base/spelling.h"

#include <ctype.h>

enum { LONGEST = 40 };

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Letters added, dropped, changed or swapped with their neighbour. Case is free. */
static size_t edits_between(struct slice a, struct slice b)
{
    unsigned char cost[LONGEST + 1][LONGEST + 1];
    for (size_t i = 0; i <= a.size; i++) {
        for (size_t j = 0; j <= b.size; j++) {
            size_t best = i + j;
            if (i && j) {
                int x = tolower((unsigned char)a.data[i - 1]);
                int y = tolower((unsigned char)b.data[j - 1]);
                best = least(least(cost[i - 1][j], cost[i][j - 1]) + 1,
                             (size_t)cost[i - 1][j - 1] + (x != y));
            }
            if (i > 1 && j > 1 && a.data[i - 1] == b.data[j - 2] && a.data[i - 2] == b.data[j - 1])
                best = least(best, (size_t)cost[i - 2][j - 2] + 1);
            cost[i][j] = (unsigned char)best;
        }
    }
    return cost[a.size][b.size];
}

void spelling_consider(struct spelling *spelling, const char *known)
{
    struct slice typed = spelling->typed, name = slice_of(known);
    if (typed.size > LONGEST || name.size > LONGEST)
        return;
    size_t distance = edits_between(typed, name);
    bool shortened = typed.size >= 3 && strncmp(known, typed.data, typed.size) == 0;
    if (shortened)
        distance = least(distance, 2);
    else if (distance > (typed.size <= 4 ? 1 : 2))
        return;
    if (!spelling->best || distance < spelling->distance) {
        spelling->best = known;
        spelling->distance = distance;
    }
}
