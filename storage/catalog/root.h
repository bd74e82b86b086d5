/* root.h - the store's one mutable value: its layers, its writers, and what may be collected. */
#pragma once

#include "base/arena.h"
#include "storage/value/key.h"

#define HOLD_NOTHING INT64_MAX

/* A process that has committed lately. Times here and below are on clock_wall(). */
struct member {
    uint64_t id;
    uint64_t token;    /* of its last commit: how it learns the fate of a swap with no reply */
    uint64_t sequence; /* likewise */
    int64_t seen_at;
    int64_t hold; /* it needs what was current or being written then, until its lease ends */
};

struct slot {
    const char *name;
    struct ref state;
    int64_t dropped_at; /* 0 while the layer exists */
};

/* Garbage collection only ever moves these forward. */
struct horizons {
    int64_t writes;   /* values begun before this can no longer be committed */
    int64_t layouts;  /* what compaction replaced before this is gone */
    int64_t versions; /* what an edit replaced before this is gone */
};

struct root {
    uint64_t sequence; /* of commits */
    struct horizons horizons;
    struct member *members;
    size_t member_count;
    struct slot *slots; /* in order of name */
    size_t slot_count;
};

/* Appends the sealed value to an empty buffer. */
enum status root_write(const struct root *root, struct buffer *out, struct error *err);

/* An empty value is the root of a new store. *out borrows the value and the arena. */
enum status root_parse(struct slice value, struct arena *arena, struct root *out,
                       struct error *err);

/* Or NULL. */
struct member *root_member(const struct root *root, uint64_t id);
