/* notes.h - what an import changed, guessed or dropped, as sentences for its summary. */
#pragma once

#include "base/arena.h"
#include "base/status.h"
#include "service/import/options.h"

/* A copy of the struct keeps the notes so far, and goes its own way from there. Running out of
 * memory is sticky: notes_list() reports it. */
struct notes {
    struct arena *arena;
    const struct note *last;
    size_t count;
    bool failed;
};

void notes_add(struct notes *notes, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Oldest first, in the notes' arena. */
enum status notes_list(const struct notes *notes, struct names *out, struct error *err);
