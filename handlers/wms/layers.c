/* The parameters that say which layers are drawn, and in which styles. */
#include "handlers/wms/call.h"
#include "handlers/wms/styles.h"
#include "service/style/sld.h"

#include <xxhash.h>

static const char *without_prefix(const char *name)
{
    return strrchr(name, ':') ? strrchr(name, ':') + 1 : name;
}

enum status wms_find_layer(struct request *request, const char *name, const char *locator,
                           const struct layer **out, struct error *err)
{
    enum status status = request_layer(request, without_prefix(name), RIGHT_READ, out, err);
    if (status != ST_NOT_FOUND)
        return status;
    return ows_fail(err, ST_INVALID, "LayerNotDefined", locator,
                    "there is no layer '%.*s'; GetCapabilities lists them",
                    SLICE_ARGS(slice_of(name)));
}

static enum status read_sld(struct request *request, struct sld *out, struct error *err)
{
    *out = (struct sld){0};
    if (request_option(request, "sld"))
        return ows_fail(err, ST_UNSUPPORTED, "OptionNotSupported", "sld",
                        "the server opens no address that a request names; send the style itself "
                        "as SLD_BODY");
    const char *body = request_option(request, "sld_body");
    if (!body ||
        sld_read(slice_of(body), work_limits(request->work), request->arena, out, err) == ST_OK)
        return ST_OK;
    error_prefix(err, "SLD_BODY");
    return error_locate(err, "sld_body");
}

/* The document's layers, each once. */
static enum status list_sld_layers(struct arena *arena, const struct sld *sld, struct ows_list *out,
                                   struct error *err)
{
    if (!(out->items = ARENA_NEW(arena, const char *, sld->count)))
        return fail_memory(err);
    for (size_t i = 0; i < sld->count; i++)
        if (i == 0 || sld->entries[i].layer != sld->entries[i - 1].layer)
            out->items[out->count++] = sld->entries[i].layer;
    return ST_OK;
}

/* The entry for the layer: the one with this style's name, or else its first. */
static const struct sld_entry *find_entry(const struct sld *sld, const char *layer,
                                          const char *style)
{
    const struct sld_entry *first = NULL;
    for (size_t i = 0; i < sld->count; i++) {
        const struct sld_entry *entry = &sld->entries[i];
        if (strcmp(without_prefix(entry->layer), without_prefix(layer)) != 0)
            continue;
        if (*style && strcmp(entry->style_name, style) == 0)
            return entry;
        first = first ? first : entry;
    }
    return first;
}

static enum status choose_style(struct request *request, const struct sld_entry *entry,
                                const char *name, const char *locator, struct map_layer *layer,
                                struct error *err)
{
    if (entry && (layer->style = entry->style))
        return ST_OK;
    enum status status =
        styles_find(request, layer->layer, entry ? entry->style_name : name, &layer->style, err);
    if (status != ST_NOT_FOUND)
        return status;
    err->status = ST_INVALID;
    return ows_classify(err, "StyleNotDefined", locator);
}

static enum status read_lists(struct request *request, const char *names, const char *styles,
                              const struct sld *sld, struct ows_list lists[2], struct error *err)
{
    const char *given;
    TRY(ows_split(request->arena, request_option(request, names), &lists[0], err));
    TRY(ows_split(request->arena, request_option(request, styles), &lists[1], err));
    if (!lists[0].count && !sld->count)
        TRY(ows_required(request, names, &given, err));
    if (!lists[0].count)
        TRY(list_sld_layers(request->arena, sld, &lists[0], err));
    if (lists[0].count > WMS_MAX_LAYERS)
        return ows_invalid(err, names, "one picture has at most %d layers", WMS_MAX_LAYERS);
    for (size_t i = lists[0].count; i < lists[1].count; i++)
        if (*lists[1].items[i])
            return ows_invalid(err, styles, "there are more styles than layers; give one for each");
    return ST_OK;
}

enum status wms_read_styled_layers(struct request *request, const char *names, const char *styles,
                                   struct map_layer **out, size_t *count, struct error *err)
{
    struct sld sld;
    struct ows_list lists[2];
    TRY(read_sld(request, &sld, err));
    TRY(read_lists(request, names, styles, &sld, lists, err));
    *count = lists[0].count;
    if (!(*out = ARENA_NEW(request->arena, struct map_layer, *count)))
        return fail_memory(err);

    bool sld_used = false;
    for (size_t i = 0; i < *count; i++) {
        const char *name = lists[0].items[i], *style = i < lists[1].count ? lists[1].items[i] : "";
        TRY(wms_find_layer(request, name, names, &(*out)[i].layer, err));
        const struct sld_entry *entry = find_entry(&sld, name, style);
        /* An exported style bears whatever name its layer had in the editor. */
        if (!entry && sld.count && *count == 1)
            entry = find_entry(&sld, sld.entries[0].layer, style);
        sld_used |= entry != NULL;
        TRY(choose_style(request, entry, style, styles, &(*out)[i], err));
    }
    if (sld.count && !sld_used)
        return ows_invalid(err, "sld_body",
                           "SLD_BODY styles none of the layers; give its "
                           "NamedLayer the name of one");
    return ST_OK;
}

uint64_t wms_tag(const struct request *request, const struct map_layer *layers, size_t count)
{
    uint64_t tag = 0;
    for (size_t i = 0; i < request->parameter_count; i++) {
        const char *value = request->parameters[i].value;
        tag = XXH3_64bits_withSeed(value, strlen(value), tag);
    }
    for (size_t i = 0; i < count; i++) {
        const uint64_t parts[] = {layers[i].layer->tag, layers[i].style->tag};
        tag = XXH3_64bits_withSeed(parts, sizeof parts, tag);
    }
    return tag;
}

void wms_warn_of_styles(struct request *request, const struct map_layer *layers, size_t count)
{
    struct buffer text = {0};
    for (size_t i = 0; !text.size && i < count; i++) {
        if (!layers[i].style->ignored)
            continue;
        buffer_text(&text, "299 - \"Ignored in the style: ");
        buffer_text(&text, layers[i].style->ignored);
        buffer_char(&text, '"');
    }
    if (text.size && buffer_string(&text))
        reply_header(request, "Warning", text.data);
    buffer_free(&text);
}
