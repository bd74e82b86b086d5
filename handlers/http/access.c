/* Who may read and write which layer: every way to a layer comes through here. */
#include "base/instant.h"
#include "handlers/http/exchange.h"
#include "handlers/http/identity.h"
#include "handlers/settings_table.h"
#include "storage/history.h"

#include <strings.h>

const char *request_caller(const struct request *request)
{
    return exchange_of(request)->caller;
}

static struct text_list holders(const struct settings *settings, const char *layer,
                                enum right right)
{
    const struct layer_settings *own = settings_layer(settings, layer);
    if (right == RIGHT_WRITE)
        return own->writers.count ? own->writers : settings->writers;
    return own->readers.count ? own->readers : settings->readers;
}

static bool includes(struct text_list holders, const char *caller)
{
    for (size_t i = 0; i < holders.count; i++) {
        const char *holder = holders.items[i];
        if (strcmp(holder, RIGHT_ANYONE) == 0 ||
            (caller && (strcmp(holder, RIGHT_USERS) == 0 || strcmp(holder, caller) == 0)))
            return true;
    }
    return false;
}

/* Whether any caller at all could be one of them. */
static bool can_be_held(const struct settings *settings, struct text_list holders)
{
    bool held = includes(holders, settings->write_token ? RIGHT_WRITE_TOKEN : NULL);
    for (size_t i = 0; !held && i < settings->user_count; i++)
        held = includes(holders, settings->users[i].name);
    return held;
}

/* Writing includes reading, since a write's replies tell what is there. A layer that names its own
 * readers is hidden from the default writers too, so that hiding it takes one line. */
static bool has_right(const struct request *request, const char *layer, enum right right)
{
    const struct settings *settings = request->settings;
    const char *caller = request_caller(request);
    const struct layer_settings *own = settings_layer(settings, layer);
    bool reads = includes(holders(settings, layer, RIGHT_READ), caller);
    bool writes = includes(holders(settings, layer, RIGHT_WRITE), caller) &&
                  (reads || own->writers.count || !own->readers.count);
    return writes || (right == RIGHT_READ && reads);
}

/* A browser adds remembered Basic credentials to a form that another site posts, and asks no
 * permission first as it does for any other type of body. */
static bool may_be_forged(const struct request *request)
{
    const char *site = request_header(request, "Sec-Fetch-Site");
    const char *origin = request_header(request, "Origin");
    const char *authorization = request_header(request, "Authorization");
    const char *type = request_header(request, "Content-Type");
    bool foreign = site ? strcmp(site, "same-origin") != 0 : origin != NULL;
    return foreign && request->method == METHOD_POST &&
           !(authorization && strncasecmp(authorization, "Bearer ", 7) == 0) &&
           (!type || !*type || strncasecmp(type, "text/plain", 10) == 0 ||
            strncasecmp(type, "multipart/form-data", 19) == 0 ||
            strncasecmp(type, FORM_TYPE, strlen(FORM_TYPE)) == 0);
}

enum status request_may(struct request *request, const char *name, enum right right,
                        struct error *err)
{
    const char *caller = request_caller(request);
    const char *verb = right == RIGHT_WRITE ? "write" : "read";
    if (has_right(request, name, right)) {
        if (right == RIGHT_WRITE && may_be_forged(request))
            return fail(err, ST_FORBIDDEN,
                        "a write from another site needs an XML or JSON Content-Type");
        return ST_OK;
    }
    if (right == RIGHT_WRITE && !settings_have_credentials(request->settings))
        return fail(err, ST_FORBIDDEN,
                    "writes are off until the server has a credential: start it with "
                    "MEANDER_WRITE_TOKEN set, or give it users");
    if (!caller)
        return fail(err, ST_UNAUTHORIZED, "to %s '%s', send a password or a token", verb, name);
    return fail(err, ST_FORBIDDEN, "%s may not %s '%s'", caller, verb, name);
}

bool request_writable(const struct request *request, const char *name)
{
    const struct settings *settings = request->settings;
    if (name)
        return can_be_held(settings, holders(settings, name, RIGHT_WRITE));
    bool writable = can_be_held(settings, settings->writers);
    for (size_t i = 0; !writable && i < settings->layer_count; i++)
        writable = can_be_held(settings, settings->layers[i].writers);
    return writable;
}

/* One request sees one moment. */
static enum status take_snapshot(struct request *request, const struct snapshot **out,
                                 struct error *err)
{
    struct exchange *exchange = exchange_of(request);
    if (!exchange->snapshot)
        TRY(snapshot_begin(request->store, &exchange->snapshot, err));
    *out = exchange->snapshot;
    return ST_OK;
}

static enum status apply_as_of(struct request *request, const struct layer **layer,
                               struct error *err)
{
    const char *text = request_parameter(request, "as-of");
    if (!text)
        return ST_OK;

    /* The plus of a zone arrives as a space unless it was encoded. */
    char *mended = arena_string(request->arena, text);
    if (!mended)
        return fail_memory(err);
    char *space = strrchr(mended, ' ');
    if (space && strchr(mended, 'T'))
        *space = '+';

    struct value time;
    if (!instant_parse(slice_of(mended), &time) || time.type == VALUE_TIME)
        error_set(err, ST_INVALID, "as-of '%s' is not a time like 2024-03-05T14:30:00Z", text);
    else if (history_at_time(*layer, time.integer, request->arena, layer, err) == ST_OK)
        return ST_OK;
    return error_locate(err, "as-of");
}

enum status request_layer(struct request *request, const char *name, enum right right,
                          const struct layer **out, struct error *err)
{
    const struct snapshot *snapshot;
    TRY(take_snapshot(request, &snapshot, err));
    const struct layer *layer = snapshot_find(snapshot, name);
    if (!layer || !has_right(request, name, RIGHT_READ)) {
        /* Some clients send credentials only when challenged; the challenge tells nothing. */
        if (right == RIGHT_WRITE && request->method != METHOD_OPTIONS && !request_caller(request) &&
            settings_have_credentials(request->settings))
            return fail(err, ST_UNAUTHORIZED, "to write '%s', send a password or a token", name);
        return fail(err, ST_NOT_FOUND, "there is no layer '%s'; /collections lists them", name);
    }
    TRY(right == RIGHT_WRITE ? request_may(request, name, right, err)
                             : apply_as_of(request, &layer, err));
    *out = layer;
    return ST_OK;
}

enum status request_layers(struct request *request, const struct layer *const **out, size_t *count,
                           struct error *err)
{
    const struct snapshot *snapshot;
    TRY(take_snapshot(request, &snapshot, err));
    size_t all = snapshot_layer_count(snapshot);
    const struct layer **layers = ARENA_NEW(request->arena, const struct layer *, all);
    if (!layers)
        return fail_memory(err);

    *out = layers;
    *count = 0;
    for (size_t i = 0; i < all; i++) {
        const struct layer *layer = snapshot_layer(snapshot, i);
        if (!has_right(request, layer->spec.name, RIGHT_READ))
            continue;
        enum status status = apply_as_of(request, &layer, err);
        if (status == ST_OK)
            layers[(*count)++] = layer;
        else if (status != ST_NOT_FOUND)
            return status;
    }
    return ST_OK;
}
