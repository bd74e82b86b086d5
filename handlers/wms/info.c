#include "handlers/wms/info.h"

#include "base/escape.h"
#include "base/number.h"
#include "base/value_text.h"
#include "handlers/settings.h"
#include "service/encode/geojson.h"
#include "service/encode/gml.h"

static enum status write_json_features(const struct info *info, const struct finding *finding,
                                       bool *first, struct buffer *out, struct error *err)
{
    struct geojson_writer *writer;
    enum status status =
        geojson_writer_open(finding->layer, &(struct output){.crs = info->crs}, true, &writer, err);
    for (size_t i = 0; status == ST_OK && i < finding->count; i++) {
        buffer_text(out, *first ? "" : ",");
        *first = false;
        geojson_writer_bind(writer, finding->hits[i].block);
        status = geojson_writer_feature(writer, finding->hits[i].row, out, err);
        buffer_text(out, "}}");
    }
    geojson_writer_close(writer);
    return status;
}

enum status info_write_json(const struct info *info, struct buffer *out, struct error *err)
{
    bool first = true;
    buffer_text(out, "{\"type\":\"FeatureCollection\",");
    if (!crs_equivalent(info->crs, crs_84())) {
        buffer_text(out, "\"crs\":{\"type\":\"name\",\"properties\":{\"name\":");
        escape_json(out, slice_of(crs_name(info->crs, CRS_URN)));
        buffer_text(out, "}},");
    }
    buffer_text(out, "\"features\":[");
    for (size_t i = 0; i < info->count; i++)
        TRY(write_json_features(info, &info->findings[i], &first, out, err));
    buffer_text(out, "]}\n");
    return ST_OK;
}

static enum status write_gml(const struct info *info, enum gml_version version, struct buffer *out,
                             struct error *err)
{
    const struct output output = {.crs = info->crs,
                                  .north_first = version != GML_2 && crs_north_first(info->crs)};
    const struct crs *labelled = version == GML_2 && info->crs == crs_84() ? crs_4326() : info->crs;
    const struct gml_style style = {.version = version,
                                    .srs_name =
                                        crs_name(labelled, version == GML_2 ? CRS_SHORT : CRS_URN),
                                    .before = "<gml:featureMember>",
                                    .after = "</gml:featureMember>\n"};
    buffer_text(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                     "<wfs:FeatureCollection xmlns:wfs=\"http://www.opengis.net/wfs\" "
                     "xmlns:gml=\"http://www.opengis.net/gml\" "
                     "xmlns:" GML_PREFIX "=\"" GML_FEATURE_NAMESPACE "\">\n");
    if (version == GML_2)
        buffer_text(out, "<gml:boundedBy><gml:null>unknown</gml:null></gml:boundedBy>\n");
    for (const struct finding *found = info->findings; found < info->findings + info->count;
         found++) {
        struct gml_writer *writer;
        TRY(gml_writer_open(found->layer, &output, &style, info->request->arena, &writer, err));
        for (const struct hit *hit = found->hits; hit < found->hits + found->count; hit++)
            TRY(gml_write(writer,
                          &(struct batch){.block = hit->block, .rows = &hit->row, .count = 1}, out,
                          err));
    }
    buffer_text(out, "</wfs:FeatureCollection>\n");
    return ST_OK;
}

enum status info_write_gml_2(const struct info *info, struct buffer *out, struct error *err)
{
    return write_gml(info, GML_2, out, err);
}

enum status info_write_gml_3(const struct info *info, struct buffer *out, struct error *err)
{
    return write_gml(info, GML_3_1, out, err);
}

/* What goes around the names and values of a document for people. */
struct typography {
    const char *before_feature, *after_heading, *before_name, *between, *after_value,
        *after_feature;
    void (*escape)(struct buffer *out, struct slice text);
};

static void write_feature(const struct info *info, const struct layer *layer, const struct hit *hit,
                          const struct typography *type, struct buffer *scratch, struct buffer *out)
{
    const char *name = layer->spec.name,
               *title = settings_layer_title(info->request->settings, name);
    buffer_text(out, type->before_feature);
    type->escape(out, slice_of(title));
    buffer_text(out, ": ");
    type->escape(out, slice_of(name));
    buffer_char(out, '.');
    buffer_integer(out, block_id(hit->block, hit->row));
    buffer_text(out, type->after_heading);
    for (size_t i = 0; i < layer->spec.schema.field_count; i++) {
        struct value value = column_value(&hit->block->columns[i], hit->row);
        scratch->size = 0;
        buffer_value(scratch, &value);
        buffer_text(out, type->before_name);
        type->escape(out, slice_of(layer->spec.schema.fields[i].name));
        buffer_text(out, type->between);
        type->escape(out, buffer_slice(scratch));
        buffer_text(out, type->after_value);
    }
    buffer_text(out, type->after_feature);
}

static enum status write_features(const struct info *info, const struct typography *type,
                                  const char *if_none, struct buffer *out, struct error *err)
{
    struct buffer scratch = {0};
    size_t start = out->size;
    for (const struct finding *found = info->findings; found < info->findings + info->count;
         found++)
        for (size_t i = 0; i < found->count; i++)
            write_feature(info, found->layer, &found->hits[i], type, &scratch, out);
    if (out->size == start)
        buffer_text(out, if_none);
    enum status status = buffer_status(&scratch, err);
    buffer_free(&scratch);
    return status;
}

enum status info_write_html(const struct info *info, struct buffer *out, struct error *err)
{
    static const struct typography html = {
        "<table>\n<caption>", "</caption>\n", "<tr><th>", "</th><td>",
        "</td></tr>\n",       "</table>\n",   escape_xml};
    reply_header(info->request, "Content-Security-Policy",
                 "default-src 'none'; style-src 'unsafe-inline'");
    buffer_text(out, "<!DOCTYPE html>\n<html>\n<head>\n<meta charset=\"utf-8\">\n"
                     "<title>Features</title>\n<style>\n"
                     "body { font: 14px sans-serif }\n"
                     "table { border-collapse: collapse; margin-bottom: 1em }\n"
                     "caption { font-weight: bold; text-align: left; padding: 4px 0 }\n"
                     "th, td { border-top: 1px solid #ddd; padding: 3px 12px 3px 0; "
                     "text-align: left; vertical-align: top }\n"
                     "th { font-weight: normal; color: #666 }\n"
                     "</style>\n</head>\n<body>\n");
    TRY(write_features(info, &html, "", out, err));
    buffer_text(out, "</body>\n</html>\n");
    return ST_OK;
}

/* Each value stays on its line, so that none can pass for another feature's. */
static void escape_line(struct buffer *out, struct slice text)
{
    for (size_t i = 0; i < text.size; i++)
        buffer_char(out, (unsigned char)text.data[i] < ' ' ? ' ' : text.data[i]);
}

enum status info_write_text(const struct info *info, struct buffer *out, struct error *err)
{
    static const struct typography text = {"", "\n", "  ", " = ", "\n", "\n", escape_line};
    return write_features(info, &text, "no features were found\n", out, err);
}
