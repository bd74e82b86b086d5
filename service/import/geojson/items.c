#include "service/import/geojson/items.h"

#include "base/files.h"
#include "service/decode/text.h"

#include <inttypes.h>

enum { RECORD_SEPARATOR = 0x1E };

struct json_reader item_reader(struct slice text, struct arena *arena)
{
    struct json_reader json = json_reader_of(text, default_limits.json_depth, arena);
    json.lenient = true;
    return json;
}

/* The end of the array or object that opens at `at`, or NULL if the text ends first. */
static const char *container_end(const char *at, const char *end)
{
    static const short effect[256] = {['{'] = 1, ['['] = 1, ['}'] = -1, [']'] = -1, ['"'] = 2};
    for (long depth = 0; at < end; at++) {
        int step = effect[(unsigned char)*at];
        if (step == 2) {
            for (at++; at < end && *at != '"'; at++)
                at += *at == '\\' && at + 1 < end;
            if (at == end)
                break;
        } else if ((depth += step) == 0) {
            return at + 1;
        }
    }
    return NULL;
}

enum status item_skip(struct json_reader *json, struct slice *out, struct error *err)
{
    enum json_kind kind = json_peek(json);
    const char *start = json->text.data + json->at;
    const char *end = kind == JSON_KIND_ARRAY || kind == JSON_KIND_OBJECT
                          ? container_end(start, json->text.data + json->text.size)
                          : NULL;
    if (!end)
        return json_read_raw(json, out, err);
    *out = (struct slice){start, (size_t)(end - start)};
    json->at += out->size;
    return ST_OK;
}

static const char *past_gaps(const char *at, const char *end)
{
    while (at < end && (text_is_space(*at) || *at == ',' || *at == RECORD_SEPARATOR))
        at++;
    return at;
}

/* What is no object runs to the next comma or line end: it will be a bad row. NULL if the text ends
 * inside the item. */
static const char *item_end(const char *at, const char *end, bool by_line)
{
    const char *line_end = by_line ? memchr(at, '\n', (size_t)(end - at)) : NULL;
    end = line_end ? line_end : end;
    if (*at == '{' || *at == '[') {
        const char *close = container_end(at, end);
        return close || !by_line ? close : end;
    }
    for (at++; at < end && (by_line || !strchr(",]\n", *at));)
        at++;
    return at;
}

bool item_next(struct item_share *share, struct slice *out)
{
    const char *end = share->text.data + share->text.size;
    const char *start = past_gaps(share->text.data, end);
    if (start == end)
        return false;
    const char *stop = item_end(start, end, share->by_line);
    stop = stop ? stop : end;
    *out = (struct slice){start, (size_t)(stop - start)};
    share->text = (struct slice){stop, (size_t)(end - stop)};
    return true;
}

struct finder {
    struct json_reader json;
    struct buffer shares;
    struct outline *out;
};

/* Lists the items from the reader's place: to the end of the text, or of the array that it is in.
 */
static enum status list_items(struct finder *f, bool in_array, bool by_line, struct error *err)
{
    const char *at = f->json.text.data + f->json.at, *end = f->json.text.data + f->json.text.size;
    struct item_share share = {{at, 0}, f->out->count + 1, by_line};
    while ((at = past_gaps(at, end)) < end && !(in_array && *at == ']')) {
        if (!(at = item_end(at, end, by_line)))
            break;
        f->out->count++;
        share.text.size = (size_t)(at - share.text.data);
        if (share.text.size >= SHARE_BYTES) {
            buffer_append(&f->shares, &share, sizeof share);
            file_forget(share.text);
            share = (struct item_share){{at, 0}, f->out->count + 1, by_line};
        }
    }
    if (!at || (in_array && at == end))
        return fail(err, ST_INVALID,
                    "the JSON is cut short, or a bracket or quote is missing, in feature %" PRIu64,
                    f->out->count + 1);
    buffer_append(&f->shares, &share, sizeof share);
    f->json.at = (size_t)(at - f->json.text.data) + in_array;
    return buffer_status(&f->shares, err);
}

static enum status list_array(struct finder *f, struct error *err)
{
    f->json.at++;
    return list_items(f, true, false, err);
}

/* Goes through an object at the top. *collection says whether it has features. */
static enum status scan_object(struct finder *f, bool *collection, struct error *err)
{
    TRY(json_open(&f->json, JSON_KIND_OBJECT, err));
    struct slice name, value;
    enum status status;
    while ((status = json_next_member(&f->json, &name, err)) == ST_MORE) {
        if (slice_equal(name, SLICE("features")) && json_peek(&f->json) == JSON_KIND_ARRAY) {
            *collection = true;
            TRY(list_array(f, err));
            continue;
        }
        TRY(item_skip(&f->json, &value, err));
        if (slice_equal(name, SLICE("crs")) && !f->out->crs.size)
            f->out->crs = value;
        else if (slice_equal(name, SLICE("crs")) && !slice_equal(value, f->out->crs))
            return fail(err, ST_INVALID, "the collections in the file differ in their CRS");
        f->out->foreign |= slice_equal(name, SLICE("geometryType")) ||
                           slice_equal(name, SLICE("spatialReference")) ||
                           slice_equal(value, SLICE("\"Topology\""));
    }
    return status;
}

/* Scripts and people put remarks above the JSON, and code fences round it. */
static struct slice without_wrapping(struct slice text)
{
    for (const char *end; (text = text_trim(text)).size > 3;) {
        bool block = memcmp(text.data, "/*", 2) == 0;
        if (!block && memcmp(text.data, "//", 2) != 0 && memcmp(text.data, "```", 3) != 0)
            break;
        if (!(end = memmem(text.data, text.size, block ? "*/" : "\n", 1 + block)))
            break;
        text = (struct slice){end + 1 + block, text.size - (size_t)(end + 1 + block - text.data)};
    }
    text.size -= text.size > 3 && memcmp(text.data + text.size - 3, "```", 3) == 0 ? 3 : 0;
    return text;
}

static enum status scan_document(struct finder *f, struct error *err)
{
    struct slice text = f->json.text;
    for (;;) {
        size_t start = f->json.at =
            (size_t)(past_gaps(text.data + f->json.at, text.data + text.size) - text.data);
        bool collection = json_peek(&f->json) == JSON_KIND_ARRAY;
        if (start == text.size)
            return ST_OK;
        TRY(collection ? list_array(f, err) : scan_object(f, &collection, err));
        if (!collection) {
            bool by_line = !memchr(text.data + start, '\n', f->json.at - start);
            f->json.at = start;
            return list_items(f, false, by_line, err);
        }
    }
}

enum status outline_find(struct slice text, struct arena *arena, struct outline *out,
                         struct error *err)
{
    *out = (struct outline){0};
    struct finder finder = {.json = item_reader(without_wrapping(text), NULL), .out = out};
    enum status status = scan_document(&finder, err);
    if (status == ST_OK && !finder.shares.size)
        status = fail(err, ST_INVALID, "there is no GeoJSON: all is blank");
    out->share_count = BUFFER_COUNT(&finder.shares, struct item_share);
    if (status == ST_OK &&
        !(out->shares = arena_copy(arena, finder.shares.data, finder.shares.size)))
        status = fail_memory(err);
    buffer_free(&finder.shares);
    return status;
}

static enum status walk_properties(struct json_reader *json, const struct item_visitor *visitor,
                                   struct error *err)
{
    struct slice name;
    /* PHP writes an empty object as an empty array. */
    if (json_peek(json) != JSON_KIND_OBJECT) {
        TRY(json_read_raw(json, &name, err));
        return slice_equal(name, SLICE("null")) || slice_equal(name, SLICE("[]"))
                   ? ST_OK
                   : fail(err, ST_INVALID, "its \"properties\" are not an object");
    }
    TRY(json_open(json, JSON_KIND_OBJECT, err));
    enum status status;
    while ((status = json_next_member(json, &name, err)) == ST_MORE)
        TRY(visitor->property(visitor->context, name, json, err));
    return status;
}

enum status item_walk(struct slice item, struct arena *arena, struct item_visitor *visitor,
                      struct error *err)
{
    struct json_reader json = item_reader(item, arena), whole = json;
    struct slice name, type = {0}, ignored;
    bool feature = false, bare = false;
    visitor->id = visitor->crs = (struct slice){0};
    TRY(json_open(&json, JSON_KIND_OBJECT, err));
    enum status status;
    while ((status = json_next_member(&json, &name, err)) == ST_MORE) {
        bool geometry = slice_equal(name, SLICE("geometry"));
        bool properties = slice_equal(name, SLICE("properties"));
        feature |= geometry || properties;
        bare |= slice_equal(name, SLICE("coordinates")) || slice_equal(name, SLICE("geometries"));
        struct slice *raw = slice_equal(name, SLICE("id"))     ? &visitor->id
                            : slice_equal(name, SLICE("crs"))  ? &visitor->crs
                            : slice_equal(name, SLICE("type")) ? &type
                                                               : &ignored;
        TRY(geometry     ? visitor->geometry(visitor->context, &json, err)
            : properties ? walk_properties(&json, visitor, err)
                         : item_skip(&json, raw, err));
    }
    TRY(status);
    if (slice_equal(visitor->id, SLICE("null")))
        visitor->id.size = 0;
    if (bare && !feature)
        return visitor->geometry(visitor->context, &whole, err);
    if (feature || text_is(type, "\"Feature\""))
        return ST_OK;
    return fail(err, ST_INVALID,
                "this is not a GeoJSON feature: it has neither \"geometry\" nor \"properties\"");
}
