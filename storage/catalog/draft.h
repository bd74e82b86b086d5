/* draft.h - the inside of a draft, for the commit that installs it. */
#pragma once

#include "storage/catalog/catalog.h"
#include "storage/draft.h"

struct draft {
    struct snapshot *base;
    struct arena arena;
    struct writer writer;
    struct root root;
    struct revision *revisions;
    bool changed;
};

/* Takes over the snapshot. End the draft even on failure. */
enum status draft_begin(struct snapshot *base, struct draft *draft, struct error *err);
void draft_end(struct draft *draft);

/* Writes the states of the changed layers, and points the root at them. */
enum status draft_finish(struct draft *draft, struct error *err);
