/* Part 4: features are added, replaced, updated and deleted, each request in one commit. */
#include "base/number.h"
#include "handlers/features/handlers.h"
#include "handlers/features/links.h"
#include "handlers/features/parameters.h"
#include "handlers/features/reply.h"
#include "handlers/http/headers.h"
#include "service/decode/geojson.h"
#include "service/decode/json.h"
#include "service/decode/text.h"
#include "service/edit/edit.h"

#include <stdlib.h>

enum { TAG_DIGITS = 16 };

static enum status open_for_writing(struct request *request, const struct layer **out,
                                    struct error *err)
{
    static const char *const none[] = {NULL};
    TRY(features_layer(request, RIGHT_WRITE, out, err));
    if (request_parameter(request, "as-of")) {
        error_set(err, ST_INVALID, "an earlier version cannot be edited; leave as-of out");
        return error_locate(err, "as-of");
    }
    return features_check_parameters(request, none, NULL, err);
}

static enum status read_body(struct request *request, const struct layer *layer,
                             struct geojson_features *out, struct error *err)
{
    struct geojson_options options = {.schema = &layer->spec.schema,
                                      .limits = work_limits(request->work),
                                      .patch = request->method == METHOD_PATCH};
    if (features_srs(request_header(request, "Content-Crs"), &options.srs, err) != ST_OK)
        return error_prefix(err, "Content-Crs");
    TRY(crs_defined(layer->spec.crs, &options.target, err));
    return geojson_read_features(request->body, &options, request->arena, out, err);
}

/* OWSLib posts a filter to the path that takes features, and as plain JSON. Whichever of `op` and
 * `type` comes first tells the two apart. */
static bool is_json_filter(const struct request *request)
{
    struct json_reader reader =
        json_reader_of(request->body, work_limits(request->work)->json_depth, NULL);
    struct error ignored = {0};
    struct slice name, value;
    if (json_open(&reader, JSON_KIND_OBJECT, &ignored) != ST_OK)
        return false;
    while (json_next_member(&reader, &name, &ignored) == ST_MORE) {
        if (slice_equal(name, SLICE("op")) || slice_equal(name, SLICE("args")))
            return true;
        if (slice_equal(name, SLICE("type")) || slice_equal(name, SLICE("features")) ||
            json_read_raw(&reader, &value, &ignored) != ST_OK)
            return false;
    }
    return false;
}

static enum status reply_created(struct request *request, const struct edit *edit,
                                 struct error *err)
{
    struct buffer *body = reply_begin(request, edit->count ? 201 : 200, TYPE_JSON);
    buffer_text(body, "{\"count\":");
    buffer_integer(body, (int64_t)edit->count);
    buffer_text(body, ",\"ids\":[");
    for (uint64_t i = 0; i < edit->count; i++) {
        if (i)
            buffer_char(body, ',');
        buffer_integer(body, edit->first_id + (int64_t)i);
    }
    buffer_text(body, "]}\n");
    if (edit->count != 1)
        return ST_OK;

    char suffix[sizeof "/items/" + NUMBER_MAX_CHARS];
    *number_print_integer(stpcpy(suffix, "/items/"), edit->first_id) = '\0';
    const char *location = links_layer(request, "/collections/", edit->layer->spec.name, suffix);
    if (!location)
        return fail_memory(err);
    reply_header(request, "Location", location);
    reply_unchanged(request, edit->digest);
    return ST_OK;
}

enum status features_post_items(struct request *request, struct error *err)
{
    const char *type = request_header(request, "Content-Type");
    if (type && strcasestr(type, "cql"))
        return features_search(request, strcasestr(type, "json") ? "cql2-json" : "cql2-text", err);
    if (is_json_filter(request))
        return features_search(request, "cql2-json", err);
    if (request->has_form)
        return features_get_items(request, err);

    struct edit edit = {.kind = EDIT_INSERT};
    struct geojson_features given = {0};
    TRY(open_for_writing(request, &edit.layer, err));
    TRY(read_body(request, edit.layer, &given, err));
    edit.features = given.features;
    edit.feature_count = given.count;
    if (given.count)
        TRY(edit_commit(request->store, &edit, 1, request->work, err));
    return reply_created(request, &edit, err);
}

/* A tag that is not one of ours matches no feature. A weak one is taken for what it was before a
 * compressing proxy weakened it. */
static enum status read_if_match(struct request *request, struct edit *edit, struct error *err)
{
    const char *header = request_header(request, "If-Match");
    if (!header || text_is(text_trim(slice_of(header)), "*"))
        return ST_OK;
    uint64_t *digests = ARENA_NEW(request->arena, uint64_t, strlen(header) / TAG_DIGITS + 1);
    if (!digests)
        return fail_memory(err);
    edit->digests = digests;
    for (const char *at = header; *at;) {
        size_t size = strspn(at, "0123456789abcdef");
        if (size == TAG_DIGITS)
            digests[edit->digest_count++] = strtoull(at, NULL, 16);
        at += size ? size : 1;
    }
    if (edit->digest_count == 0)
        return fail(err, ST_PRECONDITION,
                    "If-Match holds no ETag of this feature; get the feature, and send the ETag "
                    "that comes with it");
    return ST_OK;
}

static enum status commit_item(struct request *request, struct edit *edit, struct error *err)
{
    struct filter *filter = NULL;
    TRY(features_item_filter(request, edit->layer, &filter, err));
    TRY(read_if_match(request, edit, err));
    edit->filter = filter;
    edit->must_match = true;
    enum status status = edit_commit(request->store, edit, 1, request->work, err);
    if (status != ST_OK)
        return status == ST_NOT_FOUND ? features_no_item(request, err) : status;
    reply_begin(request, 204, NULL);
    if (edit->kind == EDIT_UPDATE)
        reply_unchanged(request, edit->digest);
    return ST_OK;
}

enum status features_change_item(struct request *request, struct error *err)
{
    struct edit edit = {.kind = EDIT_UPDATE, .set_geometry = true, .feature_count = 1};
    struct geojson_features given = {0};
    TRY(open_for_writing(request, &edit.layer, err));
    TRY(read_body(request, edit.layer, &given, err));
    if (!given.single)
        return fail(err, ST_INVALID, "the body must be one Feature; POST several to /items");
    edit.features = given.features;
    if (request->method == METHOD_PATCH) {
        edit.set_fields = given.given_fields;
        edit.set_geometry = given.given_geometry;
    }
    return commit_item(request, &edit, err);
}

enum status features_delete_item(struct request *request, struct error *err)
{
    struct edit edit = {.kind = EDIT_DELETE};
    TRY(open_for_writing(request, &edit.layer, err));
    return commit_item(request, &edit, err);
}

/* QGIS offers editing by what this allows, and asks about a made-up id if the layer is empty. */
enum status features_options(struct request *request, struct error *err)
{
    const struct layer *layer;
    TRY(features_layer(request, RIGHT_READ, &layer, err));
    struct error refusal = {0};
    unsigned methods = METHOD_GET;
    if (request_may(request, layer->spec.name, RIGHT_WRITE, &refusal) == ST_OK)
        methods |= request->captures[1] ? METHOD_PUT | METHOD_PATCH | METHOD_DELETE : METHOD_POST;
    /* 200 rather than 204, as Part 4 requires. */
    reply_begin(request, 200, NULL);
    headers_allow(request, methods);
    if (methods & METHOD_PATCH)
        reply_header(request, "Accept-Patch", "application/merge-patch+json");
    return ST_OK;
}
