#include "service/gdal/library.h"

#include "base/files.h"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <gdal.h>
#include <pthread.h>
#include <strings.h>

static void register_drivers(void)
{
    /* Left alone, GDAL puts its temporary files in the working directory. */
    if (!CPLGetConfigOption("CPL_TMPDIR", NULL) && !CPLGetConfigOption("TMPDIR", NULL))
        CPLSetConfigOption("CPL_TMPDIR", "/tmp");
    /* An import closes such rings, and says so itself. */
    CPLSetConfigOption("OGR_GEOMETRY_ACCEPT_UNCLOSED_RING", "YES");
    GDALAllRegister();
}

void gdal_start(void)
{
    /* GDAL's table of drivers belongs to the process. */
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, register_drivers);
}

static void CPL_STDCALL hear(CPLErr level, CPLErrorNum number, const char *message)
{
    (void)number;
    struct gdal_watch *watch = CPLGetErrorHandlerUserData();
    /* These two warn of things that make no difference to what is read. */
    if (level < CE_Warning || strstr(message, "successfully parsed") ||
        strstr(message, "non conformant file extension"))
        return;
    char *first = level == CE_Warning ? watch->warning : watch->failure;
    watch->warnings += level == CE_Warning;
    if (*first)
        return;
    CPLStrlcpy(first, message, sizeof watch->failure);
    for (char *at = first; (at = strpbrk(at, "\r\n\t"));)
        *at = ' ';
    for (size_t size = strlen(first); size && strchr(" .", first[size - 1]); size--)
        first[size - 1] = '\0';
}

void gdal_watch_begin(struct gdal_watch *watch)
{
    *watch = (struct gdal_watch){0};
    CPLPushErrorHandlerEx(hear, watch);
}

void gdal_watch_end(void)
{
    CPLPopErrorHandler();
}

enum status gdal_crs_definition(OGRSpatialReferenceH system, struct arena *arena, const char **out,
                                struct error *err)
{
    *out = NULL;
    const char *name = system ? OSRGetName(system) : NULL;
    /* A GeoPackage says "Undefined geographic SRS" where it does not know. */
    if (!system || OSRIsLocal(system) || (name && strncasecmp(name, "Undefined ", 10) == 0))
        return ST_OK;
    const char *authority = OSRGetAuthorityName(system, NULL);
    const char *code = OSRGetAuthorityCode(system, NULL);
    if (authority && code && strcasecmp(authority, "EPSG") == 0) {
        *out = path_concat(arena, "EPSG:", code, NULL);
        return *out ? ST_OK : fail_memory(err);
    }
    char *text = NULL;
    OSRExportToWktEx(system, &text, (const char *const[]){"FORMAT=WKT2_2018", NULL});
    *out = text && *text ? arena_string(arena, text) : NULL;
    CPLFree(text);
    return *out ? ST_OK : fail(err, ST_INVALID, "the CRS cannot be read: name it with --crs");
}

enum status gdal_crs_from_prj(struct slice text, struct arena *arena, const char **out,
                              struct error *err)
{
    char *copy = arena_copy(arena, text.data, text.size);
    if (!copy)
        return fail_memory(err);
    /* PROJ reads Esri's WKT itself. Only the older form, a keyword on each line, needs GDAL. */
    if (strncasecmp(copy, "Projection", 10) != 0) {
        *out = strncasecmp(copy, "LOCAL_CS", 8) == 0 ? NULL : copy;
        return ST_OK;
    }
    struct gdal_watch watch;
    gdal_watch_begin(&watch);
    char **lines = CSLTokenizeString2(copy, "\r\n", 0);
    OGRSpatialReferenceH system = OSRNewSpatialReference(NULL);
    enum status status = OSRImportFromESRI(system, lines) == OGRERR_NONE
                             ? gdal_crs_definition(system, arena, out, err)
                             : fail(err, ST_INVALID, "the CRS cannot be read: name it with --crs");
    OSRRelease(system);
    CSLDestroy(lines);
    gdal_watch_end();
    return status;
}

enum status gdal_crs_make(const char *definition, OGRSpatialReferenceH *out, struct error *err)
{
    *out = OSRNewSpatialReference(NULL);
    OSRSetAxisMappingStrategy(*out, OAMS_TRADITIONAL_GIS_ORDER);
    if (OSRSetFromUserInput(*out, definition) == OGRERR_NONE)
        return ST_OK;
    OSRRelease(*out);
    *out = NULL;
    return fail(err, ST_UNSUPPORTED, "GDAL does not know the CRS %.200s", definition);
}
