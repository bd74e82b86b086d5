#include "handlers/http/target.h"

#include "handlers/routes.h"

#include <strings.h>

enum { MAX_PARAMETERS = 1000 };

static int hex_digit(char c)
{
    if (c >= '0' && c <= '9')
        return c - '0';
    c |= 'a' - 'A';
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

/* Writes the text and a NUL at *at, and moves that on. A stray percent sign stands for itself, as
 * in an unencoded LIKE pattern. NULL if the text holds a NUL. */
static const char *decode(struct slice text, char plus, char **at)
{
    char *start = *at, *out = start;
    for (size_t i = 0; i < text.size; i++) {
        char c = text.data[i];
        int high = c == '%' && i + 2 < text.size ? hex_digit(text.data[i + 1]) : -1;
        int low = high >= 0 ? hex_digit(text.data[i + 2]) : -1;
        if (low >= 0) {
            c = (char)(high << 4 | low);
            i += 2;
        } else if (c == '+') {
            c = plus;
        }
        if (!c)
            return NULL;
        *out++ = c;
    }
    *out = '\0';
    *at = out + 1;
    return start;
}

/* Takes what comes before the separator off the front of the text. */
static struct slice take_until(struct slice *text, char separator)
{
    const char *end = memchr(text->data, separator, text->size);
    struct slice taken = {text->data, end ? (size_t)(end - text->data) : text->size};
    size_t used = taken.size + (end != NULL);
    *text = (struct slice){text->data + used, text->size - used};
    return taken;
}

static size_t count_pieces(struct slice text, char separator)
{
    size_t count = 0;
    while (text.size)
        count += take_until(&text, separator).size > 0;
    return count;
}

enum status target_add_parameters(struct request *request, struct slice fields, struct error *err)
{
    size_t count = request->parameter_count, more = count_pieces(fields, '&');
    if (count + more > MAX_PARAMETERS)
        return fail(err, ST_INVALID, "a request may have %d parameters at most", MAX_PARAMETERS);
    struct parameter *parameters = ARENA_NEW(request->arena, struct parameter, count + more);
    char *at = arena_alloc(request->arena, fields.size + 2 * more + 1, 1);
    if (!parameters || !at)
        return fail_memory(err);
    if (count)
        memcpy(parameters, request->parameters, count * sizeof *parameters);

    while (fields.size) {
        struct slice field = take_until(&fields, '&');
        if (!field.size)
            continue;
        struct parameter *parameter = &parameters[count++];
        parameter->name = decode(take_until(&field, '='), ' ', &at);
        parameter->value = decode(field, ' ', &at);
        if (!parameter->name || !parameter->value)
            return fail(err, ST_INVALID, "a parameter holds a NUL character");
    }
    request->parameters = parameters;
    request->parameter_count = count;
    return ST_OK;
}

enum status target_parse(const char *url, struct request *request, struct target *out,
                         struct error *err)
{
    /* Proxies may send the scheme and the host too. */
    if (strncasecmp(url, "http://", 7) == 0 || strncasecmp(url, "https://", 8) == 0) {
        url = strchr(url, '/') + 2;
        url += strcspn(url, "/?");
    }
    struct slice query = slice_of(url), path = take_until(&query, '?');
    request->path = "/";

    const char **segments = ARENA_NEW(request->arena, const char *, count_pieces(path, '/'));
    char *at = arena_alloc(request->arena, 2, path.size + 1);
    if (!segments || !at)
        return fail_memory(err);
    const char *whole = decode(path, '+', &at);
    if (!whole)
        return fail(err, ST_INVALID, "the path holds a NUL character");
    request->path = *whole ? whole : "/";

    *out = (struct target){segments, 0};
    while (path.size) {
        struct slice segment = take_until(&path, '/');
        if (segment.size)
            segments[out->segment_count++] = decode(segment, '+', &at);
    }
    return target_add_parameters(request, query, err);
}

static bool matches(const char *pattern, struct target target, const char **captures)
{
    size_t i = 0;
    for (pattern += *pattern == '/'; *pattern; pattern += *pattern == '/', i++) {
        if (i == target.segment_count)
            return false;
        const char *segment = target.segments[i];
        if (*pattern == '*') {
            *captures++ = segment;
            pattern++;
            continue;
        }
        for (; *pattern && *pattern != '/'; pattern++, segment++) {
            if (*pattern != *segment)
                return false;
        }
        if (*segment)
            return false;
    }
    return i == target.segment_count;
}

const struct route *target_route(struct target target, struct request *request, unsigned *allowed)
{
    const struct route *found = NULL;
    *allowed = 0;
    for (const struct route *const *table = route_tables; *table; table++) {
        for (const struct route *route = *table; route->pattern; route++) {
            const char *captures[COUNT(request->captures)] = {0};
            if (!matches(route->pattern, target, captures))
                continue;
            *allowed |= route->methods;
            if (!found && (route->methods & request->method)) {
                found = route;
                request->pattern = route->pattern;
                memcpy(request->captures, captures, sizeof captures);
            }
        }
    }
    return found;
}

const char *request_parameter(const struct request *request, const char *name)
{
    for (size_t i = 0; i < request->parameter_count; i++) {
        const struct parameter *parameter = &request->parameters[i];
        if (((parameter->name[0] ^ name[0]) & ~('a' - 'A')) == 0 &&
            strcasecmp(parameter->name, name) == 0)
            return parameter->value;
    }
    return NULL;
}

const char *request_option(const struct request *request, const char *name)
{
    const char *value = request_parameter(request, name);
    return value && *value ? value : NULL;
}
