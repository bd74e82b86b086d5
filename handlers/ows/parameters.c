#include "handlers/ows/parameters.h"

#include "handlers/ows/exception.h"

enum status ows_required(const struct request *request, const char *name, const char **out,
                         struct error *err)
{
    *out = request_option(request, name);
    if (!*out)
        return ows_fail(err, ST_INVALID, "MissingParameterValue", name,
                        "the parameter '%s' is required", name);
    return ST_OK;
}

static char *trim(char *text)
{
    text += strspn(text, " ");
    for (char *end = text + strlen(text); end > text && end[-1] == ' ';)
        *--end = '\0';
    return text;
}

enum status ows_split(struct arena *arena, const char *text, struct ows_list *out,
                      struct error *err)
{
    *out = (struct ows_list){0};
    if (!text || !*text)
        return ST_OK;
    size_t count = 1;
    for (const char *at = text; (at = strchr(at, ',')); at++)
        count++;
    char *rest = arena_string(arena, text);
    out->items = ARENA_NEW(arena, const char *, count);
    if (!rest || !out->items)
        return fail_memory(err);
    while (rest)
        out->items[out->count++] = trim(strsep(&rest, ","));
    return ST_OK;
}

/* "1.3.0" as 10300, so that versions compare as numbers; -1 if it is no version. */
static int version_number(struct slice text)
{
    int parts[3] = {0};
    size_t part = 0, digits = 0;
    for (size_t i = 0; i < text.size; i++) {
        char c = text.data[i];
        if (c >= '0' && c <= '9' && digits < 2) {
            parts[part] = parts[part] * 10 + (c - '0');
            digits++;
        } else if (c == '.' && digits && part < 2) {
            part++;
            digits = 0;
        } else if (c != ' ') {
            return -1;
        }
    }
    return digits ? parts[0] * 10000 + parts[1] * 100 + parts[2] : -1;
}

static bool find_version(const char *const *versions, size_t count, struct slice asked, size_t *out)
{
    int number = version_number(asked);
    for (size_t i = 0; i < count; i++) {
        if (version_number(slice_of(versions[i])) == number) {
            *out = i;
            return true;
        }
    }
    return false;
}

size_t ows_nearest_version(const char *const *versions, size_t count, const char *asked)
{
    int number = asked ? version_number(slice_of(asked)) : -1;
    size_t index = count - 1;
    while (number >= 0 && index > 0 && version_number(slice_of(versions[index])) > number)
        index--;
    return index;
}

static enum status refuse_version(const char *const *versions, size_t count, const char *asked,
                                  struct error *err)
{
    struct buffer known = {0};
    for (size_t i = 0; i < count; i++) {
        buffer_text(&known, i ? ", " : "");
        buffer_text(&known, versions[i]);
    }
    error_set(err, ST_INVALID, "version '%.*s' is not served; use one of %.*s",
              SLICE_ARGS(slice_of(asked)), SLICE_ARGS(buffer_slice(&known)));
    buffer_free(&known);
    return ST_INVALID;
}

enum status ows_negotiate(const char *const *versions, size_t count, const char *accepted,
                          const char *asked, size_t *out, struct error *err)
{
    *out = ows_nearest_version(versions, count, asked);
    if (!accepted || !*accepted)
        return ST_OK;
    for (const char *at = accepted; *at; at += *at == ',') {
        struct slice item = {at, strcspn(at, ",")};
        if (find_version(versions, count, item, out))
            return ST_OK;
        at += item.size;
    }
    refuse_version(versions, count, accepted, err);
    return ows_classify(err, "VersionNegotiationFailed", NULL);
}

enum status ows_exact_version(const char *const *versions, size_t count, const char *asked,
                              size_t *out, struct error *err)
{
    if (find_version(versions, count, slice_of(asked), out))
        return ST_OK;
    refuse_version(versions, count, asked, err);
    return ows_classify(err, "InvalidParameterValue", "version");
}
