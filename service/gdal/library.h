/* library.h - starting GDAL, and hearing what it has to say. */
#pragma once

#include "base/arena.h"
#include "base/status.h"

#include <ogr_srs_api.h>
#include <stdint.h>

/* Registers the drivers, the first time. */
void gdal_start(void);

/* Collects the messages of this thread's calls, which would otherwise go to standard error.
 * Watches nest. */
struct gdal_watch {
    char failure[400], warning[400]; /* the first of each; the caller may clear them */
    uint64_t warnings;
};

void gdal_watch_begin(struct gdal_watch *watch);
void gdal_watch_end(void);

/* The first failure, or else `otherwise`. */
static inline const char *gdal_reason(const struct gdal_watch *watch, const char *otherwise)
{
    return watch->failure[0] ? watch->failure : otherwise;
}

/* A definition for crs_defined(), or NULL if the system is absent or tied to no place on earth. */
enum status gdal_crs_definition(OGRSpatialReferenceH system, struct arena *arena, const char **out,
                                struct error *err);

/* The same for the text of a .prj. */
enum status gdal_crs_from_prj(struct slice text, struct arena *arena, const char **out,
                              struct error *err);

/* From a definition, with east before north. The caller ends *out with OSRRelease(). */
enum status gdal_crs_make(const char *definition, OGRSpatialReferenceH *out, struct error *err);
