#include "service/import/notes.h"

#include <stdarg.h>
#include <stdio.h>

struct note {
    const struct note *previous;
    const char *text;
};

void notes_add(struct notes *notes, const char *format, ...)
{
    struct error sentence;
    char text[sizeof sentence.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    error_set(&sentence, ST_OK, "%s", text); /* for valid UTF-8, whatever the note quotes */

    struct note *note = ARENA_NEW(notes->arena, struct note, 1);
    if (!note || !(note->text = arena_string(notes->arena, sentence.message))) {
        notes->failed = true;
        return;
    }
    note->previous = notes->last;
    notes->last = note;
    notes->count++;
}

enum status notes_list(const struct notes *notes, struct names *out, struct error *err)
{
    const char **items = ARENA_NEW(notes->arena, const char *, notes->count + 1);
    if (!items || notes->failed)
        return fail_memory(err);
    size_t index = notes->count;
    for (const struct note *note = notes->last; note; note = note->previous)
        items[--index] = note->text;
    *out = (struct names){items, notes->count};
    return ST_OK;
}
