/* workroom.h - a source's temporary files, in one folder of $TMPDIR that is made on first use and
 * removed when the arena is released. Making it also removes those that killed imports left. */
#pragma once

#include "base/files.h"

/* Start with only the arena set. */
struct workroom {
    struct arena *arena;
    const char *path;
};

/* A new, empty folder. */
enum status workroom_folder(struct workroom *room, const char **out, struct error *err);

/* A file called `name`, in a folder of its own. */
enum status workroom_file(struct workroom *room, const char *name, struct file_writer **out,
                          struct error *err);
