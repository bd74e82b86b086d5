/* state.h - a layer as one commit left it, with links to how it was before. */
#pragma once

#include "storage/layer.h"
#include "storage/value/wire.h"

enum { STATE_LINKS = 6, LINK_STRIDE = 16 };

struct link {
    struct ref state; /* nowhere, before the layer's first */
    uint64_t version;
    int64_t committed_at, replaced_at;
    uint64_t last_of_version; /* 0 if compaction replaced it, and the features stayed the same */
};

struct state {
    struct layer layer;
    uint64_t uid;         /* differs from that of a dropped layer of the same name */
    uint64_t step;        /* how many states came before */
    int64_t committed_at; /* rises with every step, whatever the clocks do */

    /* Link i leads to the last earlier state whose step is a multiple of LINK_STRIDE^i, so link 0
     * is the one before, and any is reached in a logarithmic number of reads. */
    struct link links[STATE_LINKS];

    struct ref self;
    struct arena arena;
};

/* Every layer from a snapshot, a draft or the history is the start of a state. */
static inline const struct state *state_of(const struct layer *layer)
{
    return (const struct state *)layer;
}

/* Makes `next`, a copy of `previous` that has been changed, its successor at `now`. */
void state_follow(struct state *next, const struct state *previous, int64_t now);

void state_write(const struct state *state, struct buffer *out);

/* Loads up to VALUES_MAX_LOAD states. End each with state_release(). */
enum status states_load(struct store *store, const struct ref *refs, size_t count,
                        const struct state **out, struct error *err);
void state_release(const struct state *state); /* accepts NULL */

void run_write(const struct run *run, struct buffer *out);
void run_read(struct wire *wire, const struct schema *schema, struct run *out);
