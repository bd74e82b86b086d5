/* unpack.h - makes plain files of pipes, compressed files and archives, in a workroom. */
#pragma once

#include "service/import/workroom.h"

/* Copies all that can be read from `path`, or with "-" from standard input, to a file `name`. */
enum status unpack_stream(const char *path, const char *name, struct workroom *room,
                          const char **out, struct error *err);

enum status unpack_gzip(const char *path, const char *name, struct workroom *room, const char **out,
                        struct error *err);

/* `kind` is "zip" or "tar". *out is a folder. */
enum status unpack_archive(const char *path, const char *kind, struct workroom *room,
                           const char **out, struct error *err);
