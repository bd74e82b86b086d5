/* A page of a layer's features. */
#include "base/clock.h"
#include "base/instant.h"
#include "base/number.h"
#include "handlers/features/handlers.h"
#include "handlers/features/page.h"
#include "handlers/features/parameters.h"
#include "handlers/features/reply.h"
#include "handlers/http/selecting.h"
#include "storage/history.h"

/* Proxies refuse replies whose headers pass a few kilobytes. */
enum { MAX_HEADER_LINK = 2000 };

const char *const features_items_parameters[] = {
    SELECTION_PARAMETERS, OUTPUT_PARAMETERS, "limit", "offset", "sortby", "snapshot", NULL};

/* It lives in the request's arena, since the cursor borrows the query. */
struct listing {
    const struct format *format; /* NULL for HTML */
    struct query query;
    struct totals totals;
    struct links links;
    const char *next;
};

/* Moves the query to the state of the layer that the client's earlier pages came from. */
static enum status choose_version(struct request *request, struct query *query, struct error *err)
{
    const char *pin = request_parameter(request, "snapshot");
    if (pin) {
        char own[PIN_CHARS + 1];
        history_pin(query->layer, own);
        if (strcmp(pin, own) != 0 &&
            history_at_pin(query->layer, pin, request->arena, &query->layer, err) != ST_OK)
            return error_locate(err, "snapshot");
    } else if (!request_parameter(request, "as-of")) {
        TRY(history_steady(query->layer, request->arena, &query->layer, err));
    }
    return ST_OK;
}

/* Adds field=value for each parameter that is not one of the route's own. */
static enum status add_equalities(struct request *request, const struct layer *layer,
                                  struct filter **filter, struct error *err)
{
    for (size_t i = 0; i < request->parameter_count; i++) {
        const struct parameter *given = &request->parameters[i];
        if (features_is_known(features_items_parameters, given->name))
            continue;
        struct filter *bound,
            *parsed = filter_equals(request->arena, slice_of(given->name), slice_of(given->value));
        if (!parsed)
            return fail_memory(err);
        if (filter_bind(parsed, layer, request->arena, &bound, err) != ST_OK)
            return error_locate(err, given->name);
        TRY(filter_and(request->arena, filter, bound, err));
    }
    return ST_OK;
}

static enum status read_query(struct request *request, struct listing *listing, struct error *err)
{
    struct query *query = &listing->query;
    TRY(features_layer(request, RIGHT_READ, &query->layer, err));
    TRY(features_whole(request, "offset", 0, INT64_MAX, &query->offset, err));
    TRY(choose_version(request, query, err));
    const struct layer *layer = query->layer;
    TRY(features_check_parameters(request, features_items_parameters, &layer->spec.schema, err));
    TRY(features_format(request, true, &listing->format, err));

    /* A file has no room for a link to the rest, so it is whole unless a limit is asked for. */
    bool download = listing->format && listing->format->download;
    query->limit = download ? QUERY_ALL : FEATURES_DEFAULT_LIMIT;
    TRY(features_whole(request, "limit", 1, INT64_MAX, &query->limit, err));
    if (query->limit != QUERY_ALL && query->limit > FEATURES_MAX_LIMIT)
        query->limit = FEATURES_MAX_LIMIT;

    struct filter *filter;
    TRY(request_filter(request, layer, &filter, err));
    TRY(add_equalities(request, layer, &filter, err));
    query->filter = filter;
    TRY(features_sort(request, query, err));
    return features_output(request, layer, &query->output, err);
}

static const char *page_url(struct request *request, const char *url, const struct layer *layer,
                            uint64_t offset)
{
    static const char *const replaced[] = {"offset", "snapshot", NULL};
    char pin[PIN_CHARS + 1], digits[NUMBER_MAX_CHARS];
    history_pin(layer, pin);
    *number_print_integer(digits, (int64_t)offset) = '\0';
    url = links_with(request, links_with_query(request, url, replaced), "offset", digits);
    return links_with(request, url, "snapshot", pin);
}

static void add_links(struct request *request, struct listing *listing)
{
    static const char *const form[] = {"f", NULL};
    const struct query *query = &listing->query;
    const char *type = listing->format ? listing->format->media_type : TYPE_HTML;
    const char *url = links_layer(request, "/collections/", query->layer->spec.name, "/items");
    struct links *links = &listing->links;
    links->request = request;
    if (query->offset) {
        uint64_t back = query->limit < query->offset ? query->limit : query->offset;
        links_add(links, "prev", type, "Previous page",
                  page_url(request, url, query->layer, query->offset - back));
    }
    if (listing->totals.more) {
        listing->next =
            page_url(request, url, query->layer, query->offset + listing->totals.returned);
        links_add(links, "next", type, "Next page", listing->next);
    }
    url = links_with_query(request, url, form);
    links_add_own(links, url, TYPE_GEOJSON, !listing->format);
    for (const struct format *format = formats; !listing->format && format->name; format++)
        if (format->download)
            links_add(links, "alternate", format->media_type, format->title,
                      links_with(request, url, "f", format->name));
}

static enum status write_members(struct request *request, const struct listing *listing,
                                 struct slice *out, struct error *err)
{
    struct buffer members = {0};
    if (listing->totals.matched_known) {
        buffer_text(&members, "\"numberMatched\":");
        buffer_integer(&members, (int64_t)listing->totals.matched);
        buffer_char(&members, ',');
    }
    buffer_text(&members, "\"numberReturned\":");
    buffer_integer(&members, (int64_t)listing->totals.returned);
    buffer_text(&members, ",\"timeStamp\":\"");
    buffer_instant(&members, clock_wall() / 1000 * 1000);
    buffer_text(&members, "\",\"links\":");
    links_write_json(&listing->links, &members);
    *out = request_keep(request, &members);
    return out->data ? ST_OK : fail_memory(err);
}

static void send_count(struct request *request, const char *name, uint64_t count)
{
    char digits[NUMBER_MAX_CHARS];
    *number_print_integer(digits, (int64_t)count) = '\0';
    reply_header(request, name, digits);
}

/* For the formats that have no place for them, and for HEAD. */
static enum status send_paging_headers(struct request *request, const struct listing *listing,
                                       struct error *err)
{
    if (listing->totals.matched_known)
        send_count(request, "OGC-NumberMatched", listing->totals.matched);
    if (!listing->next || (!listing->format->download && strlen(listing->next) > MAX_HEADER_LINK))
        return ST_OK;
    const char *link = links_join(request, "<", listing->next, ">; rel=\"next\"; type=\"",
                                  listing->format->media_type, "\"", NULL);
    if (!link)
        return fail_memory(err);
    reply_header(request, "Link", link);
    return ST_OK;
}

static enum status send_page(struct request *request, const struct listing *listing,
                             const struct result *result, struct error *err)
{
    const struct totals *totals = &listing->totals;
    char first[NUMBER_MAX_CHARS], last[NUMBER_MAX_CHARS], matched[NUMBER_MAX_CHARS];
    const char *summary = "No features.";
    if (totals->returned) {
        *number_print_integer(first, (int64_t)listing->query.offset + 1) = '\0';
        *number_print_integer(last, (int64_t)(listing->query.offset + totals->returned)) = '\0';
        *number_print_integer(matched, (int64_t)totals->matched) = '\0';
        summary = links_join(request, "Features ", first, " to ", last,
                             totals->matched_known ? " of " : "",
                             totals->matched_known ? matched : "", ".", NULL);
    }
    const char *title = settings_layer_title(request->settings, result->layer->spec.name);
    return page_features(&listing->links, title, summary, result, err);
}

enum status features_get_items(struct request *request, struct error *err)
{
    struct listing *listing = ARENA_NEW(request->arena, struct listing, 1);
    if (!listing)
        return fail_memory(err);
    TRY(read_query(request, listing, err));

    const struct query *query = &listing->query;
    struct result result = {.layer = query->layer, .output = query->output};
    enum counting counting = query->limit == QUERY_ALL ? COUNT_NOTHING : COUNT_IF_CHEAP;
    TRY(query_open(query, counting, request->work, &result.cursor, &listing->totals, err));
    add_links(request, listing);
    if (!listing->format)
        return send_page(request, listing, &result, err);

    struct envelope envelope = {0};
    if (write_members(request, listing, &envelope.before, err) != ST_OK) {
        results_close(&result, 1);
        return err->status;
    }
    TRY(features_reply(request, listing->format, &result, &envelope, err));
    return send_paging_headers(request, listing, err);
}

/* The body becomes the parameter `filter`, so that the links to other pages carry it. */
enum status features_search(struct request *request, const char *language, struct error *err)
{
    if (memchr(request->body.data, '\0', request->body.size))
        return fail(err, ST_INVALID, "the filter holds a NUL byte; send it as UTF-8");
    size_t count = request->parameter_count;
    struct parameter *parameters = ARENA_NEW(request->arena, struct parameter, count + 2);
    if (!parameters)
        return fail_memory(err);
    for (size_t i = 0; i < count; i++)
        parameters[i] = request->parameters[i];
    parameters[count++] = (struct parameter){"filter", request->body.data};
    if (!request_parameter(request, "filter-lang"))
        parameters[count++] = (struct parameter){"filter-lang", language};
    request->parameters = parameters;
    request->parameter_count = count;
    return features_get_items(request, err);
}
