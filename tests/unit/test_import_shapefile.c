/* The reader of shapefiles is held equal to GDAL's, on files that GDAL writes. */
#include "base/files.h"
#include "service/gdal/geometry.h"
#include "service/gdal/library.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/sources.h"

#include <gdal.h>
#include <unistd.h>

static void add_vertex(struct geometry_buffer *out, double x, double y, bool z, uint64_t *seed)
{
    geometry_buffer_vertex(out, x, y);
    if (z)
        geometry_buffer_height(out, random_between(seed, -100, 100));
}

static void add_square(struct geometry_buffer *out, double x, double y, double half, bool z,
                       uint64_t *seed)
{
    geometry_buffer_part(out, GEOMETRY_RING, 5);
    uint64_t first = *seed; /* the last vertex must have the same height */
    for (int corner = 0; corner < 5; corner++)
        add_vertex(out, x + (corner == 1 || corner == 2 ? half : -half),
                   y + (corner == 2 || corner == 3 ? half : -half), z, corner == 4 ? &first : seed);
}

/* Islands in the lakes of islands, side by side, with the innermost first or last. */
static void make_polygons(struct geometry_buffer *out, bool z, uint64_t *seed)
{
    size_t whole = geometry_buffer_part(out, GEOMETRY_MULTIPOLYGON, 0), count = 0;
    for (uint64_t group = 1 + random_below(seed, 3); group--;) {
        double x = 20 * (double)group + random_between(seed, 0, 1), y = random_between(seed, 0, 1);
        uint64_t depth = 1 + random_below(seed, 3);
        bool inside_out = random_below(seed, 2);
        for (uint64_t i = 0; i < depth; i++, count++) {
            uint64_t level = inside_out ? depth - 1 - i : i;
            bool lake = level + 1 < depth || random_below(seed, 2);
            geometry_buffer_part(out, GEOMETRY_POLYGON, 1 + lake);
            add_square(out, x, y, 8 - 2 * (double)level, z, seed);
            if (lake)
                add_square(out, x, y, 7 - 2 * (double)level, z, seed);
        }
    }
    geometry_buffer_set_count(out, whole, count);
}

static OGRGeometryH random_geometry(OGRwkbGeometryType type, uint64_t *seed)
{
    struct geometry_buffer out = {0};
    enum geometry_type flat = gdal_geometry_type(type);
    bool z = OGR_GT_HasZ(type), line = flat == GEOMETRY_MULTILINESTRING;
    size_t parts = flat == GEOMETRY_POINT ? 1 : 1 + random_below(seed, 3);
    if (flat == GEOMETRY_MULTIPOLYGON)
        make_polygons(&out, z, seed);
    else if (flat != GEOMETRY_POINT)
        geometry_buffer_part(&out, flat, parts);
    for (size_t i = 0; flat != GEOMETRY_MULTIPOLYGON && i < parts; i++) {
        size_t count = line ? 2 + random_below(seed, 4) : 1;
        geometry_buffer_part(&out, line ? GEOMETRY_LINESTRING : GEOMETRY_POINT, count);
        while (count--)
            add_vertex(&out, random_between(seed, -180, 180), random_between(seed, -90, 90), z,
                       seed);
    }
    struct error err;
    struct geometry geometry;
    OGRGeometryH made = NULL;
    MUST(geometry_buffer_finish(&out, &geometry, &err));
    MUST(gdal_geometry_make(&geometry, &made, &err));
    OGR_G_SetMeasured(made, OGR_GT_HasM(type));
    geometry_buffer_free(&out);
    return made;
}

static void fill(OGRFeatureH feature, uint64_t *seed)
{
    static const char *const texts[] = {"a", "Città Alta", "two  words", "*", "00501"};
    OGR_F_SetFieldString(feature, 0, texts[random_below(seed, COUNT(texts))]);
    OGR_F_SetFieldInteger(feature, 1, (int)random_below(seed, 2000) - 1000);
    OGR_F_SetFieldInteger64(feature, 2, (int64_t)(random_next(seed) >> 6));
    OGR_F_SetFieldDouble(feature, 3, random_between(seed, -1000, 1000));
    OGR_F_SetFieldDateTime(feature, 4, 1700 + (int)random_below(seed, 600), 2, 28, 0, 0, 0, 0);
    OGR_F_SetFieldNull(feature, (int)random_below(seed, 5));
}

static const char *write_shapefile(struct arena *arena, OGRwkbGeometryType type, int count,
                                   const char *encoding)
{
    static const OGRFieldType types[] = {OFTString, OFTInteger, OFTInteger64, OFTReal, OFTDate};
    const char *path = path_concat(arena, check_directory(), "/t.shp", NULL);
    uint64_t seed = type;
    gdal_start();
    GDALDatasetH file =
        GDALCreate(GDALGetDriverByName("ESRI Shapefile"), path, 0, 0, 0, GDT_Unknown, NULL);
    OGRLayerH layer =
        GDALDatasetCreateLayer(file, "t", NULL, type, (char *[]){(char *)encoding, NULL});
    for (size_t i = 0; i < COUNT(types); i++) {
        OGRFieldDefnH field = OGR_Fld_Create(OGR_GetFieldTypeName(types[i]), types[i]);
        REQUIRE(OGR_L_CreateField(layer, field, true) == OGRERR_NONE);
        OGR_Fld_Destroy(field);
    }
    for (int i = 0; i < count; i++) {
        OGRFeatureH feature = OGR_F_Create(OGR_L_GetLayerDefn(layer));
        fill(feature, &seed);
        OGR_F_SetGeometryDirectly(feature, i % 17 == 5 ? NULL : random_geometry(type, &seed));
        REQUIRE(OGR_L_CreateFeature(layer, feature) == OGRERR_NONE);
        OGR_F_Destroy(feature);
    }
    GDALClose(file);
    return path;
}

/* The dump lives in the arena. NULL after an error. */
static const char *dump(struct arena *arena, const char *path, bool plain, struct error *err)
{
    struct buffer out = {0}, notes = {0};
    enum status status =
        source_dump(path, &(struct source_options){.plain = plain}, false, &out, &notes, err);
    const char *text = status == ST_OK ? arena_copy(arena, out.data, out.size) : NULL;
    buffer_free(&out);
    buffer_free(&notes);
    return text;
}

static const char *companion(struct arena *arena, const char *path, const char *extension)
{
    struct error err;
    const char *found = NULL;
    MUST(path_sibling(arena, path, extension, &found, &err));
    REQUIRE(found);
    return found;
}

static void every_type_reads_as_in_gdal(void)
{
    static const OGRwkbGeometryType types[] = {wkbPoint,
                                               wkbPointZM,
                                               wkbPointM,
                                               wkbMultiPoint,
                                               wkbMultiPoint25D,
                                               wkbMultiLineString,
                                               wkbMultiLineStringZM,
                                               wkbMultiPolygon,
                                               wkbMultiPolygon25D,
                                               wkbMultiPolygonM};
    for (size_t i = 0; i < COUNT(types); i++) {
        struct arena arena = {0};
        struct error err;
        int count = types[i] == wkbMultiPolygon ? 4000 : 100; /* several shares */
        const char *path =
            write_shapefile(&arena, types[i], count, i % 2 ? "ENCODING=UTF-8" : "ENCODING=LDID/3");
        const char *plain = dump(&arena, path, true, &err), *fast = dump(&arena, path, false, &err);
        EXPECT(plain && fast && strstr(plain, "Città") && strcmp(plain, fast) == 0, "%s differs",
               OGRGeometryTypeToName(types[i]));

        REQUIRE(unlink(companion(&arena, path, ".shx")) == 0);
        fast = dump(&arena, path, false, &err);
        EXPECT(plain && fast && strcmp(plain, fast) == 0, "%s differs without its index",
               OGRGeometryTypeToName(types[i]));
        arena_release(&arena);
    }
}

static void a_part_cut_short_is_an_error(void)
{
    static const char *const parts[] = {".shp", ".dbf"};
    for (size_t i = 0; i < COUNT(parts); i++) {
        struct arena arena = {0};
        struct error err;
        const char *path = write_shapefile(&arena, wkbMultiPolygon, 20, "ENCODING=UTF-8");
        REQUIRE(truncate(companion(&arena, path, parts[i]), 1000) == 0);
        EXPECT(!dump(&arena, path, false, &err) && strstr(err.message, "cut short"), "%s",
               parts[i]);
        arena_release(&arena);
    }
}

/* With damage anywhere, the reader stays inside its files: the sanitizers would tell. */
static void damage_is_an_error_or_data(void)
{
    static const char *const parts[] = {".shp", ".shx", ".dbf"};
    struct arena arena = {0};
    struct error err;
    const char *path = write_shapefile(&arena, wkbMultiPolygonZM, 2, "ENCODING=UTF-8");
    const char *folder = arena_copy(&arena, path, (size_t)(path_name(path) - path));
    uint64_t seed = 1;
    size_t refused = 0;
    for (size_t round = 0; round < 600; round++) {
        struct arena scratch = {0};
        struct slice mapped;
        const char *part = companion(&scratch, path, parts[round % COUNT(parts)]);
        MUST(file_map(&scratch, part, &mapped, &err));
        struct slice sound = {arena_copy(&scratch, mapped.data, mapped.size), mapped.size};
        char *damaged = arena_copy(&scratch, mapped.data, mapped.size);
        damaged[random_below(&seed, sound.size < 200 ? sound.size : 200)] =
            (char)random_next(&seed);
        source_file(&scratch, folder, path_name(part), (struct slice){damaged, sound.size});
        bool read = dump(&scratch, path, false, &err);
        EXPECT(read || err.status == ST_INVALID || err.status == ST_UNSUPPORTED, "%s", err.message);
        refused += !read;
        source_file(&scratch, folder, path_name(part), sound);
        arena_release(&scratch);
    }
    CHECK(refused > 20);
    arena_release(&arena);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(every_type_reads_as_in_gdal),
        CASE(a_part_cut_short_is_an_error),
        CASE(damage_is_an_error_or_data),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
