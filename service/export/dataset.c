#include "service/export/dataset.h"

#include "base/files.h"
#include "service/export/tables.h"

#include <cpl_conv.h>
#include <cpl_string.h>
#include <inttypes.h>
#include <strings.h>

static bool writes_vectors(GDALDriverH driver)
{
    return driver && GDALGetMetadataItem(driver, GDAL_DCAP_VECTOR, NULL) &&
           GDALGetMetadataItem(driver, GDAL_DCAP_CREATE, NULL);
}

const char *dataset_driver(const char *name)
{
    gdal_start();
    /* Of the two drivers for KML, the other keeps no types. */
    GDALDriverH driver = GDALGetDriverByName(strcasecmp(name, "kml") == 0 ? "LIBKML" : name);
    for (int i = 0; !writes_vectors(driver) && i < GDALGetDriverCount(); i++) {
        const char *list = GDALGetMetadataItem(GDALGetDriver(i), GDAL_DMD_EXTENSIONS, NULL);
        char **extensions = CSLTokenizeString(list ? list : "");
        driver = CSLFindString(extensions, name) >= 0 ? GDALGetDriver(i) : NULL;
        CSLDestroy(extensions);
    }
    return writes_vectors(driver) ? GDALGetDriverShortName(driver) : NULL;
}

bool dataset_needs_degrees(const char *driver)
{
    return strstr(driver, "KML") || strcmp(driver, "GPX") == 0 || strcmp(driver, "GeoRSS") == 0;
}

/* The operator need not know which options are the dataset's, and which its layers'. */
static char **sort_options(const struct dataset_target *target, struct open_dataset *dataset)
{
    const char *known = GDALGetMetadataItem(dataset->driver, GDAL_DMD_CREATIONOPTIONLIST, NULL);
    char **options = NULL;
    if (strcmp(target->driver, "GPX") == 0)
        options = CSLSetNameValue(options, "GPX_USE_EXTENSIONS", "YES");
    for (size_t i = 0; i < target->options.count; i++) {
        char *key = NULL;
        const char *value = CPLParseNameValue(target->options.items[i], &key);
        bool own = key && known && strcasestr(known, CPLSPrintf("name='%s'", key));
        char ***list = own ? &options : &dataset->layer_options;
        *list = key ? CSLSetNameValue(*list, key, value)
                    : CSLAddString(*list, target->options.items[i]);
        CPLFree(key);
    }
    return options;
}

static enum status write_results(const struct dataset_target *target,
                                 const struct open_dataset *dataset, const struct result *results,
                                 size_t count, struct error *err)
{
    bool transaction = GDALDatasetTestCapability(dataset->handle, ODsCTransactions) &&
                       GDALDatasetStartTransaction(dataset->handle, false) == OGRERR_NONE;
    for (size_t i = 0; i < count; i++) {
        const char *name = target->name ? target->name : results[i].layer->spec.name;
        for (size_t earlier = 0; name && earlier < i; earlier++)
            if (strcasecmp(results[earlier].layer->spec.name, results[i].layer->spec.name) == 0)
                name = path_concat(target->notes->arena, name, "_", NULL);
        TRY(name ? tables_write(dataset, name, &results[i], err) : fail_memory(err));
    }
    if (transaction && GDALDatasetCommitTransaction(dataset->handle) != OGRERR_NONE)
        return fail(err, ST_IO, "%s", gdal_reason(dataset->watch, "the file cannot be written"));
    return ST_OK;
}

enum status dataset_write(const struct dataset_target *target, const struct result *results,
                          size_t count, struct error *err)
{
    /* Text formats otherwise round coordinates to 15 digits. A file that is written in one go and
     * then moved into place needs no journal. */
    static const char *const settings[][2] = {{"OGR_WKT_PRECISION", "17"},
                                              {"OGR_WKT_ROUND", "NO"},
                                              {"OGR_SQLITE_SYNCHRONOUS", "OFF"},
                                              {"OGR_SQLITE_JOURNAL", "MEMORY"}};
    struct gdal_watch watch;
    gdal_start();
    gdal_watch_begin(&watch);
    for (size_t i = 0; i < COUNT(settings); i++)
        CPLSetThreadLocalConfigOption(settings[i][0], settings[i][1]);
    struct open_dataset dataset = {.driver = GDALGetDriverByName(target->driver),
                                   .driver_name = target->driver,
                                   .watch = &watch,
                                   .notes = target->notes};
    char **options = sort_options(target, &dataset);
    dataset.handle = GDALCreate(dataset.driver, target->path, 0, 0, 0, GDT_Unknown, options);
    enum status status =
        dataset.handle ? write_results(target, &dataset, results, count, err) : ST_OK;
    if (dataset.handle)
        GDALClose(dataset.handle);
    if (status == ST_OK && (!dataset.handle || watch.failure[0]))
        status = fail(err, ST_IO, "%s", gdal_reason(&watch, "the file cannot be written"));
    if (watch.warnings)
        notes_add(target->notes, "GDAL warned: %s (%" PRIu64 " in all)", watch.warning,
                  watch.warnings);
    CSLDestroy(options);
    CSLDestroy(dataset.layer_options);
    for (size_t i = 0; i < COUNT(settings); i++)
        CPLSetThreadLocalConfigOption(settings[i][0], NULL);
    gdal_watch_end();
    return status;
}

static bool add_to_zip(void *zip, const char *name, struct slice bytes)
{
    enum { STEP = 1 << 20 };
    bool done = CPLCreateFileInZip(zip, name, NULL) == CE_None;
    for (size_t at = 0; done && at < bytes.size; at += STEP) {
        size_t size = bytes.size - at < STEP ? bytes.size - at : STEP;
        done = CPLWriteFileInZip(zip, bytes.data + at, (int)size) == CE_None;
    }
    return CPLCloseFileInZip(zip) == CE_None && done;
}

static enum status fill_zip(void *zip, const char *folder, const struct notes *notes,
                            struct arena *arena, struct error *err)
{
    struct names files, sentences;
    TRY(folder_list(arena, folder, &files.items, &files.count, err));
    TRY(notes_list(notes, &sentences, err));
    bool done = true;
    for (size_t i = 0; done && i < files.count; i++) {
        const char *path = path_concat(arena, folder, "/", files.items[i], NULL);
        struct slice bytes;
        TRY(path ? file_map(arena, path, &bytes, err) : fail_memory(err));
        done = add_to_zip(zip, files.items[i], bytes);
        file_forget(bytes);
    }
    struct buffer text = {0};
    buffer_text(&text, "A shapefile cannot hold all of this data as it is:\r\n");
    for (size_t i = 0; i < sentences.count; i++) {
        buffer_text(&text, "- ");
        buffer_text(&text, sentences.items[i]);
        buffer_text(&text, "\r\n");
    }
    if (sentences.count)
        done = done && !text.failed && add_to_zip(zip, "notes.txt", buffer_slice(&text));
    buffer_free(&text);
    return done ? ST_OK : fail(err, ST_IO, "the zip cannot be written: the disk may be full");
}

enum status dataset_write_zipped(const struct dataset_target *target, const char *path,
                                 const struct result *results, size_t count, struct error *err)
{
    struct arena arena = {0};
    struct dataset_target loose = *target;
    loose.driver = DRIVER_SHAPEFILE;
    enum status status = folder_temporary(&arena, NULL, &loose.path, err);
    if (status == ST_OK)
        status = dataset_write(&loose, results, count, err);

    struct gdal_watch watch;
    gdal_watch_begin(&watch);
    void *zip = status == ST_OK ? CPLCreateZip(path, NULL) : NULL;
    if (zip)
        status = fill_zip(zip, loose.path, target->notes, &arena, err);
    bool closed = zip && CPLCloseZip(zip) == CE_None;
    if (status == ST_OK && !closed)
        status = fail(err, ST_IO, "%s", gdal_reason(&watch, "the zip cannot be written"));
    gdal_watch_end();
    arena_release(&arena);
    return status;
}
