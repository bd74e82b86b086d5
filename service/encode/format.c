#include "service/encode/format.h"

#include "base/escape.h"
#include "service/encode/csv.h"
#include "service/encode/flatgeobuf.h"
#include "service/encode/geojson.h"
#include "service/export/package.h"

#include <ctype.h>
#include <strings.h>

const struct format formats[] = {
    {
        .name = "json",
        .title = "GeoJSON",
        .media_type = "application/geo+json",
        .content_type = "application/geo+json",
        .extension = "geojson",
        .aliases = {"geojson", "application/json", "application/vnd.geo+json",
                    "application/json;subtype=geojson"},
        .several = true,
        .open = geojson_stream,
    },
    {
        .name = "geojsonl",
        .title = "Line-delimited GeoJSON",
        .media_type = "application/x-ndjson",
        .content_type = "application/x-ndjson",
        .extension = "geojsonl",
        .aliases = {"ndjson", "jsonl", "ndgeojson", "application/ndjson", "application/jsonl"},
        .download = true,
        .several = true,
        .open = geojson_stream_lines,
    },
    {
        .name = "geojsonseq",
        .title = "GeoJSON text sequence",
        .media_type = "application/geo+json-seq",
        .content_type = "application/geo+json-seq",
        .extension = "geojsons",
        .aliases = {"geojsons", "jsonseq", "application/json-seq"},
        .download = true,
        .several = true,
        .open = geojson_stream_sequence,
    },
    {
        .name = "csv",
        .title = "CSV",
        .media_type = "text/csv",
        .content_type = "text/csv; charset=utf-8",
        .extension = "csv",
        .download = true,
        .fixed_axes = true,
        .open = csv_stream,
    },
    {
        .name = "fgb",
        .title = "FlatGeobuf",
        .media_type = "application/flatgeobuf",
        .content_type = "application/flatgeobuf",
        .extension = "fgb",
        .aliases = {"flatgeobuf", "application/vnd.flatgeobuf"},
        .download = true,
        .fixed_axes = true,
        .open = flatgeobuf_stream,
    },
    {
        .name = "gpkg",
        .title = "GeoPackage",
        .media_type = "application/geopackage+sqlite3",
        .content_type = "application/geopackage+sqlite3",
        .extension = "gpkg",
        .aliases = {"geopackage", "geopkg", "application/x-gpkg", "application/x-sqlite3"},
        .download = true,
        .several = true,
        .fixed_axes = true,
        .open = package_geopackage,
    },
    {
        .name = "shp",
        .title = "Zipped shapefile",
        .media_type = "application/zip",
        .content_type = "application/zip",
        .extension = "zip",
        .aliases = {"shape-zip", "shapezip", "shapefile", "zip", "application/x-shapefile"},
        .download = true,
        .several = true,
        .fixed_axes = true,
        .open = package_shapefile,
    },
    {0},
};

/* A plus sign that a client left unescaped in a URL arrives as a space, so neither counts. */
static bool is_spelling(struct slice name, const char *known)
{
    for (size_t i = 0; i < name.size; i++) {
        if (name.data[i] == ' ' || name.data[i] == '+')
            continue;
        known += *known == '+';
        if (*known == '\0' || tolower((unsigned char)name.data[i]) != *known++)
            return false;
    }
    return *known == '\0';
}

static struct slice without_charset(struct slice name)
{
    for (size_t i = 0; i < name.size; i++) {
        size_t word = i + 1;
        while (name.data[i] == ';' && word < name.size && name.data[word] == ' ')
            word++;
        if (name.data[i] == ';' && name.size - word >= 8 &&
            strncasecmp(name.data + word, "charset=", 8) == 0)
            return (struct slice){name.data, i};
    }
    return name;
}

const struct format *format_find(struct slice name)
{
    name = without_charset(name);
    for (const struct format *format = formats; format->name; format++) {
        if (is_spelling(name, format->name) || is_spelling(name, format->media_type))
            return format;
        for (size_t i = 0; i < COUNT(format->aliases) && format->aliases[i]; i++)
            if (is_spelling(name, format->aliases[i]))
                return format;
    }
    return NULL;
}

enum status format_stream(const struct format *format, const struct result *results, size_t count,
                          const struct envelope *envelope, struct stream **out, struct error *err)
{
    static const struct envelope bare = {0};
    envelope = envelope ? envelope : &bare;
    if (count == 0 || (count > 1 && !format->several)) {
        results_close(results, count);
        return fail(err, ST_INVALID, "%s holds one layer, not %zu; ask for each by itself",
                    format->title, count);
    }
    if (count > 1 || !format->fixed_axes)
        return format->open(results, count, envelope, out, err);
    struct result east_first = results[0];
    east_first.output.north_first = false;
    return format->open(&east_first, 1, envelope, out, err);
}

void format_disposition(const struct format *format, const char *name, struct buffer *out)
{
    struct buffer file = {0};
    escape_url(&file, slice_of(name));
    buffer_char(&file, '.');
    buffer_text(&file, format->extension);
    bool escaped = file.size && memchr(file.data, '%', file.size);
    buffer_text(out, escaped ? "attachment; filename*=UTF-8''" : "attachment; filename=\"");
    buffer_append(out, file.data, file.size);
    buffer_text(out, escaped ? "" : "\"");
    out->failed |= file.failed;
    buffer_free(&file);
}
