/* One feature, by its id. */
#include "base/number.h"
#include "handlers/features/handlers.h"
#include "handlers/features/page.h"
#include "handlers/features/parameters.h"
#include "handlers/features/reply.h"
#include "service/edit/edit.h"

enum status features_no_item(const struct request *request, struct error *err)
{
    struct slice id = slice_of(request->captures[1]);
    return fail(err, ST_NOT_FOUND, "%s has no feature '%.*s'", request->captures[0],
                SLICE_ARGS(id));
}

enum status features_item_filter(struct request *request, const struct layer *layer,
                                 struct filter **out, struct error *err)
{
    const char *digits = request->captures[1];
    size_t name_size = strlen(layer->spec.name);
    if (strncmp(digits, layer->spec.name, name_size) == 0 && digits[name_size] == '.')
        digits += name_size + 1;
    int64_t id;
    if (!number_parse_integer(slice_of(digits), &id) || id < 0)
        return features_no_item(request, err);
    *out = filter_ids(request->arena, &id, 1);
    return *out ? ST_OK : fail_memory(err);
}

/* Gives again the batch that was read for the ETag. The arena closes the cursor behind it. */
struct replay {
    struct cursor base;
    struct batch batch;
};

static enum status replay_next(struct cursor *self, struct batch *out, struct error *err)
{
    (void)err;
    struct replay *replay = (struct replay *)self;
    *out = replay->batch;
    replay->batch.count = 0;
    return ST_OK;
}

static void replay_close(struct cursor *self)
{
    (void)self;
}

static void close_cursor(void *object)
{
    struct cursor *cursor = object;
    cursor->close(cursor);
}

static enum status find_item(struct request *request, const struct layer *layer,
                             struct replay **out, struct error *err)
{
    struct query *query = ARENA_NEW(request->arena, struct query, 1);
    struct replay *replay = *out = ARENA_NEW(request->arena, struct replay, 1);
    if (!query || !replay)
        return fail_memory(err);
    struct filter *filter = NULL;
    TRY(features_item_filter(request, layer, &filter, err));
    *query = (struct query){.layer = layer, .filter = filter, .limit = 1};
    struct cursor *cursor;
    TRY(query_open(query, COUNT_NOTHING, request->work, &cursor, NULL, err));
    if (!arena_defer(request->arena, close_cursor, cursor))
        return fail_memory(err);
    replay->base = (struct cursor){replay_next, replay_close};
    TRY(cursor->next(cursor, &replay->batch, err));
    return replay->batch.count ? ST_OK : features_no_item(request, err);
}

static void add_links(struct links *links, const char *name, const char *id, bool html)
{
    static const char *const form[] = {"f", NULL};
    struct request *request = links->request;
    const char *collection = links_layer(request, "/collections/", name, "");
    const char *url = links_join(request, collection, "/items/", id, NULL);
    links_add_own(links, links_with_query(request, url, form), TYPE_GEOJSON, html);
    links_add(links, "collection", TYPE_JSON, "Collection", collection);
}

static enum status send_feature(const struct links *links, const struct format *format,
                                const struct result *result, struct error *err)
{
    struct buffer members = {0};
    buffer_text(&members, "\"links\":");
    links_write_json(links, &members);
    struct envelope envelope = {.single = true, .after = request_keep(links->request, &members)};
    if (!envelope.after.data)
        return fail_memory(err);
    return features_reply(links->request, format, result, &envelope, err);
}

enum status features_get_item(struct request *request, struct error *err)
{
    static const char *const known[] = {OUTPUT_PARAMETERS, NULL};
    const struct format *format;
    struct result result;
    struct replay *found;
    TRY(features_layer(request, RIGHT_READ, &result.layer, err));
    TRY(features_check_parameters(request, known, NULL, err));
    TRY(features_format(request, true, &format, err));
    TRY(features_output(request, result.layer, &result.output, err));
    TRY(find_item(request, result.layer, &found, err));
    result.cursor = &found->base;

    const struct batch *batch = &found->batch;
    if (format == FORMAT_GEOJSON) {
        uint64_t digest;
        TRY(edit_digest(result.layer, batch->block, batch->rows[0], &digest, err));
        if (reply_unchanged(request, digest))
            return ST_OK;
    }
    char id[NUMBER_MAX_CHARS];
    *number_print_integer(id, block_id(batch->block, batch->rows[0])) = '\0';
    struct links links = {.request = request};
    add_links(&links, result.layer->spec.name, id, !format);
    if (format)
        return send_feature(&links, format, &result, err);
    return page_features(&links, links_join(request, "Feature ", id, NULL), "", &result, err);
}
