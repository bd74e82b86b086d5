#include "service/raster/scene.h"

#include "base/number.h"
#include "service/crs.h"
#include "service/gdal/library.h"
#include "service/raster/import.h"
#include "service/spatial/clip.h"

#include <cpl_string.h>
#include <gdal_utils.h>
#include <stdlib.h>

static enum status fail_gdal(struct error *err)
{
    return fail(err, ST_INVALID, "cannot read the raster: %s", CPLGetLastErrorMsg());
}

static GDALDatasetH open_dataset(const char *path)
{
    return GDALOpenEx(path, GDAL_OF_RASTER | GDAL_OF_READONLY | GDAL_OF_VERBOSE_ERROR, NULL, NULL,
                      NULL);
}

bool raster_recognises(const char *path)
{
    /* GDAL would take a table of points for a grid, and a description of a service for a file. */
    static const char *const drivers[] = {"GTiff", "MBTiles", "GPKG",    "JP2OpenJPEG", "PNG",
                                          "JPEG",  "WEBP",    "AAIGrid", "HFA",         NULL};
    gdal_start();
    struct gdal_watch watch;
    gdal_watch_begin(&watch);
    GDALDriverH driver = GDALIdentifyDriverEx(path, GDAL_OF_RASTER, drivers, NULL);
    bool container = driver && GDALGetMetadataItem(driver, GDAL_DCAP_VECTOR, NULL) &&
                     strcmp(GDALGetDriverShortName(driver), "JP2OpenJPEG") != 0;
    GDALDatasetH vectors = container ? GDALOpenEx(path, GDAL_OF_VECTOR, NULL, NULL, NULL) : NULL;
    bool raster = driver && !(vectors && GDALDatasetGetLayerCount(vectors) > 0);
    GDALDatasetH pixels = raster && container ? open_dataset(path) : NULL;
    raster &= !container || (pixels && GDALGetRasterCount(pixels) > 0);
    GDALClose(vectors);
    GDALClose(pixels);
    gdal_watch_end();
    return raster;
}

static int find_band(GDALDatasetH dataset, GDALColorInterp meaning)
{
    for (int band = 1; band <= GDALGetRasterCount(dataset); band++)
        if (GDALGetRasterColorInterpretation(GDALGetRasterBand(dataset, band)) == meaning)
            return band;
    return 0;
}

static enum status choose_bands(struct scene *scene, GDALDatasetH dataset, struct notes *notes,
                                struct error *err)
{
    static const GDALColorInterp colours[] = {GCI_RedBand, GCI_GreenBand, GCI_BlueBand};
    GDALRasterBandH first = GDALGetRasterBand(dataset, 1);
    int alpha = find_band(dataset, GCI_AlphaBand), others = GDALGetRasterCount(dataset) - !!alpha;
    scene->paletted = GDALGetRasterColorTable(first) != NULL;
    scene->wide = !scene->paletted && GDALGetRasterDataType(first) != GDT_Byte;
    scene->band_count = scene->colour_count = others >= 3 || scene->paletted ? 3 : 1;
    scene->low = scene->wide ? INFINITY : 0;
    scene->high = scene->wide ? -INFINITY : 255;
    for (int i = 0; !scene->paletted && i < scene->colour_count; i++) {
        scene->bands[i] = find_band(dataset, colours[i]) ? find_band(dataset, colours[i]) : i + 1;
        double range[2] = {0, 255};
        if (scene->wide && GDALComputeRasterMinMax(GDALGetRasterBand(dataset, scene->bands[i]),
                                                   FALSE, range) != CE_None)
            return fail_gdal(err);
        scene->low = fmin(scene->low, range[0]);
        scene->high = fmax(scene->high, range[1]);
    }
    if (alpha && !scene->paletted)
        scene->bands[scene->band_count++] = alpha;
    if (others > scene->colour_count)
        notes_add(notes, "only %d of the %d bands are shown", scene->colour_count, others);
    if (scene->wide)
        notes_add(notes, "values from %g to %g became shades from black to white", scene->low,
                  scene->high);
    return ST_OK;
}

/* From pixels and lines to the file's CRS, in place. */
static void apply_grid(const double grid[6], double *xy, size_t count)
{
    for (size_t i = 0; i < count; i++)
        GDALApplyGeoTransform((double *)grid, xy[2 * i], xy[2 * i + 1], &xy[2 * i], &xy[2 * i + 1]);
}

/* Goes by the pixel that is smallest in Web Mercator, of a few down the middle. */
static unsigned find_zoom(struct transform *transform, const double grid[6], double width,
                          double height)
{
    double finest = INFINITY;
    for (int i = 1; i < 8; i++) {
        double x = floor(width * 0.45), y = floor(height * i / 8),
               xy[] = {x, y, x + 1, y, x, y + 1};
        apply_grid(grid, xy, 3);
        if (transform_points(transform, xy, 3))
            finest = fmin(finest, fmin(hypot(xy[2] - xy[0], xy[3] - xy[1]),
                                       hypot(xy[4] - xy[0], xy[5] - xy[1])));
    }
    double zoom = ceil(log2(PYRAMID_WORLD / TILE_SIDE / finest) - 0.1);
    return (unsigned)fmin(fmax(zoom, 0), PYRAMID_MAX_ZOOM);
}

static void find_boxes(struct scene *scene, struct transform *transform, struct box box)
{
    struct box images[2] = {box, BOX_EMPTY}, world = pyramid_tile_box((struct tile_place){0});
    if (transform && !transform_box(transform, box, images))
        images[0] = BOX_EMPTY;
    if (box_is_empty(images[1]) && !box_is_empty(images[0])) {
        double shift = images[0].max_x > world.max_x ? -PYRAMID_WORLD : PYRAMID_WORLD;
        images[1] = images[0];
        images[1].min_x += shift;
        images[1].max_x += shift;
    }
    for (size_t i = 0; i < COUNT(images); i++) {
        scene->boxes[i] = box_overlap(images[i], world);
        if (!(scene->boxes[i].max_x - scene->boxes[i].min_x > 1e-3))
            scene->boxes[i] = BOX_EMPTY;
    }
}

static enum status find_place(struct scene *scene, GDALDatasetH dataset, struct error *err)
{
    double grid[6], width = GDALGetRasterXSize(dataset), height = GDALGetRasterYSize(dataset);
    if (GDALGetGeoTransform(dataset, grid) != CE_None)
        return fail(err, ST_INVALID,
                    "it does not say where on Earth it lies; add a world file, or georeference it "
                    "with gdalwarp or QGIS");
    const char *definition = scene->crs ? scene->crs : GDALGetProjectionRef(dataset);
    if (!definition || !*definition)
        return fail(err, ST_INVALID, "it names no CRS; give it one, as in --crs EPSG:4326");
    const struct crs *crs;
    struct transform *transform;
    TRY(crs_defined(definition, &crs, err));
    TRY(transform_open(crs, crs_web_mercator(), &transform, err));
    double corners[] = {0, 0, width, 0, 0, height, width, height};
    apply_grid(grid, corners, 4);
    find_boxes(scene, transform, path_box(corners, 4));
    scene->zoom = find_zoom(transform, grid, width, height);
    transform_close(transform);
    if (box_is_empty(box_union(scene->boxes[0], scene->boxes[1])))
        return fail(err, ST_INVALID,
                    "it lies outside Web Mercator, which ends at 85 degrees north and south; check "
                    "its CRS");
    return ST_OK;
}

enum status scene_open(struct input *input, struct scene *out, struct error *err)
{
    *out = (struct scene){.path = input->path, .crs = input->options->crs};
    struct gdal_watch watch;
    gdal_watch_begin(&watch);
    GDALDatasetH dataset = open_dataset(out->path);
    enum status status =
        dataset && GDALGetRasterCount(dataset) ? find_place(out, dataset, err) : fail_gdal(err);
    if (status == ST_OK) {
        const char *compression = GDALGetMetadataItem(dataset, "COMPRESSION", "IMAGE_STRUCTURE");
        out->lossy =
            compression && (strcmp(compression, "JPEG") == 0 || strstr(compression, " JPEG"));
        status = choose_bands(out, dataset, &input->notes, err);
    }
    GDALClose(dataset);
    gdal_watch_end();
    return status;
}

/* Adds a word and a number to the arguments of one of GDAL's utilities. The word may be NULL. */
static char **add_number(char **arguments, const char *word, double number)
{
    char text[NUMBER_MAX_CHARS + 1];
    *number_print_real(text, number) = '\0';
    return CSLAddString(word ? CSLAddString(arguments, word) : arguments, text);
}

/* A view of the dataset with only the bands that are shown, in order. */
static GDALDatasetH select_bands(const struct scene *scene, GDALDatasetH dataset)
{
    char **arguments = CSLTokenizeString(scene->paletted ? "-of VRT -expand rgba" : "-of VRT");
    for (int i = 0; !scene->paletted && i < scene->band_count; i++)
        arguments = add_number(arguments, "-b", scene->bands[i]);
    if (scene->crs)
        arguments = CSLAddString(CSLAddString(arguments, "-a_srs"), scene->crs);
    GDALTranslateOptions *options = GDALTranslateOptionsNew(arguments, NULL);
    GDALDatasetH selected = options ? GDALTranslate("", dataset, options, NULL) : NULL;
    GDALTranslateOptionsFree(options);
    CSLDestroy(arguments);
    return selected;
}

static GDALDatasetH warp(const struct scene *scene, GDALDatasetH source, struct box box,
                         bool coarse, const struct image *image)
{
    char **arguments = CSLTokenizeString("-of MEM -t_srs EPSG:3857 -dstalpha -et 0.05 -wo "
                                         "UNIFIED_SRC_NODATA=YES -wo SKIP_NOSOURCE=YES "
                                         "-wo SOURCE_EXTRA=4 -wo SAMPLE_GRID=YES -ot");
    arguments = CSLAddString(CSLAddString(arguments, scene->wide ? "Float32" : "Byte"), "-r");
    arguments = CSLAddString(arguments, coarse ? "average" : scene->paletted ? "near" : "bilinear");
    for (int i = 0; !coarse && i < 2; i++) /* each piece gets the same kernel, so none has a seam */
        arguments = CSLAddString(CSLAddString(arguments, "-wo"), i ? "YSCALE=1" : "XSCALE=1");
    arguments = add_number(add_number(arguments, "-ts", image->width), NULL, image->height);
    const double corners[] = {box.min_x, box.min_y, box.max_x, box.max_y};
    for (size_t i = 0; i < COUNT(corners); i++)
        arguments = add_number(arguments, i ? NULL : "-te", corners[i]);
    GDALWarpAppOptions *options = GDALWarpAppOptionsNew(arguments, NULL);
    GDALDatasetH warped = options ? GDALWarp("", NULL, 1, &source, options, NULL) : NULL;
    GDALWarpAppOptionsFree(options);
    CSLDestroy(arguments);
    return warped;
}

static uint32_t level_of(float value)
{
    return value > 0 ? (uint32_t)(value < 255 ? value + 0.5F : 255) : 0;
}

static bool read_pixels(const struct scene *scene, GDALDatasetH warped, const struct image *image)
{
    int width = (int)image->width, count = scene->colour_count + 1, step = scene->colour_count / 3;
    float low = (float)scene->low;
    float scale = scene->high > scene->low ? (float)(255 / (scene->high - scene->low)) : 0;
    float *row = malloc((size_t)width * (size_t)count * sizeof *row);
    bool read = row != NULL;
    for (int y = 0; read && y < (int)image->height; y++) {
        read = GDALDatasetRasterIO(warped, GF_Read, 0, y, width, 1, row, width, 1, GDT_Float32,
                                   count, NULL, 0, 0, 0) == CE_None;
        for (int x = 0; read && x < width; x++) {
            uint32_t alpha = level_of(row[scene->colour_count * width + x]);
            if (alpha && !isnan(row[x]))
                image->pixels[(size_t)y * image->width + (size_t)x] =
                    pixel_make(level_of((row[x] - low) * scale),
                               level_of((row[step * width + x] - low) * scale),
                               level_of((row[2 * step * width + x] - low) * scale), alpha);
        }
    }
    free(row);
    return read;
}

enum status scene_paint(const struct scene *scene, struct box box, bool coarse,
                        const struct image *image, struct error *err)
{
    struct gdal_watch watch;
    gdal_watch_begin(&watch);
    GDALDatasetH dataset = open_dataset(scene->path);
    GDALDatasetH selected = dataset ? select_bands(scene, dataset) : NULL;
    GDALDatasetH warped = selected ? warp(scene, selected, box, coarse, image) : NULL;
    enum status status = warped && read_pixels(scene, warped, image) ? ST_OK : fail_gdal(err);
    GDALClose(warped);
    GDALClose(selected);
    GDALClose(dataset);
    gdal_watch_end();
    return status;
}
