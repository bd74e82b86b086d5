/* gather.h - finds the layers behind a path, through folders, archives and compression. */
#pragma once

#include "service/import/input.h"

/* Each layer has its reader's spec, and a name: its file's, or its own in a file of several.
 * Errors name the file that they are about. */
input_reader gather_layers;

/* What messages call a source: never with a password. NULL when out of memory. */
const char *path_shown(const char *path, struct arena *arena);
