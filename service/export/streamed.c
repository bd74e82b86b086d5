#include "service/export/streamed.h"

#include "base/escape.h"
#include "service/gdal/library.h"

#include <cpl_conv.h>

enum { PUMP_BYTES = 1 << 20 };

const struct format *streamed_format(const char *name)
{
    const struct format *format = format_find(slice_of(name));
    bool packaged =
        format && (strcmp(format->extension, "gpkg") == 0 || strcmp(format->extension, "zip") == 0);
    return packaged ? NULL : format;
}

bool streamed_needs_degrees(const struct format *format, const struct crs *crs)
{
    if (format->fixed_axes || crs_equivalent(crs, crs_84()))
        return false;
    return format != FORMAT_GEOJSON || !crs_name(crs, CRS_URN);
}

enum status streamed_write(const struct format *format, const struct result *result,
                           const struct crs *crs, struct file_writer *file, struct error *err)
{
    /* RFC 7946 dropped the member, but GDAL and QGIS still write and read it. */
    struct buffer named = {0};
    if (!crs_equivalent(crs, crs_84()) && crs_name(crs, CRS_URN)) {
        buffer_text(&named, "\"crs\":{\"type\":\"name\",\"properties\":{\"name\":");
        escape_json(&named, slice_of(crs_name(crs, CRS_URN)));
        buffer_text(&named, "}}");
    }
    struct envelope envelope = {.before = buffer_slice(&named)};
    struct stream *stream = NULL;
    enum status status = format_stream(format, result, 1, &envelope, &stream, err);
    if (status == ST_OK)
        status = named.failed ? fail_memory(err) : ST_MORE;
    while (status == ST_MORE) {
        status = stream->pump(stream, &file->pending, PUMP_BYTES, err);
        if (status == ST_MORE && file_writer_flush(file, err) != ST_OK)
            status = err->status;
    }
    if (stream)
        stream->close(stream);
    buffer_free(&named);
    return status == ST_OK ? file_writer_finish(file, err) : status;
}

static enum status open_beside(const char *path, const char *extension, struct arena *arena,
                               struct file_writer **out, struct error *err)
{
    const char *stem = arena_copy(arena, path, (size_t)(path_extension(path) - path));
    return file_writer_open(arena, stem ? path_concat(arena, stem, extension, NULL) : NULL, out,
                            err);
}

enum status streamed_describe_csv(const char *path, const struct schema *schema,
                                  const struct crs *crs, struct arena *arena, struct error *err)
{
    static const char *const types[] = {[VALUE_BOOLEAN] = ",Integer(Boolean)",
                                        [VALUE_INTEGER] = ",Integer64",
                                        [VALUE_REAL] = ",Real",
                                        [VALUE_TEXT] = ",String",
                                        [VALUE_DATE] = ",Date",
                                        [VALUE_TIME] = ",Time",
                                        [VALUE_DATETIME] = ",DateTime",
                                        [VALUE_BLOB] = ",String"};
    struct file_writer *file = NULL;
    TRY(open_beside(path, ".csvt", arena, &file, err));
    buffer_text(&file->pending, "WKT");
    for (const struct field *field = schema->fields; field < schema->fields + schema->field_count;
         field++)
        buffer_text(&file->pending, field->narrow ? ",Integer"
                                    : field->json ? ",String(JSON)"
                                                  : types[field->type]);
    buffer_char(&file->pending, '\n');
    TRY(file_writer_finish(file, err));

    OGRSpatialReferenceH system = NULL;
    char *text = NULL;
    TRY(open_beside(path, ".prj", arena, &file, err));
    TRY(gdal_crs_make(crs_definition(crs), &system, err));
    OSRExportToWktEx(system, &text, (const char *const[]){"FORMAT=WKT2_2018", NULL});
    buffer_text(&file->pending, text ? text : "");
    CPLFree(text);
    OSRRelease(system);
    return file_writer_finish(file, err);
}
