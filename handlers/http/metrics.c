#include "handlers/http/metrics.h"

#include "base/number.h"
#include "handlers/routes.h"

#include <stdlib.h>

#define REQUESTS "meander_http_requests_total"
#define DURATION "meander_http_request_duration_seconds"

enum { CODES = 600 };

static const int64_t bucket_micros[] = {250,    1000,    2500,    10000,    25000,   100000,
                                        250000, 1000000, 2500000, 10000000, 60000000};

struct route_metrics {
    const char *name;
    _Atomic uint64_t micros;
    _Atomic uint64_t buckets[COUNT(bucket_micros) + 1]; /* each without those below it */
    _Atomic uint64_t codes[CODES];
};

struct metrics {
    _Atomic uint64_t bytes_sent, blocks_read, exact_tests;
    size_t route_count;
    struct route_metrics routes[]; /* one for each name, after one for no route */
};

static size_t find_route(const struct metrics *metrics, const char *name)
{
    for (size_t i = 1; i < metrics->route_count; i++) {
        const char *known = metrics->routes[i].name;
        if (known[0] == name[0] && strcmp(known, name) == 0)
            return i;
    }
    return 0;
}

struct metrics *metrics_create(void)
{
    size_t most = 1;
    for (const struct route *const *table = route_tables; *table; table++) {
        for (const struct route *route = *table; route->pattern; route++)
            most++;
    }
    struct metrics *metrics = calloc(1, sizeof *metrics + most * sizeof *metrics->routes);
    if (!metrics)
        return NULL;

    metrics->routes[metrics->route_count++].name = "none";
    for (const struct route *const *table = route_tables; *table; table++) {
        for (const struct route *route = *table; route->pattern; route++) {
            if (!find_route(metrics, route->name))
                metrics->routes[metrics->route_count++].name = route->name;
        }
    }
    return metrics;
}

void metrics_record(struct metrics *metrics, const struct route *route, unsigned code,
                    int64_t micros, uint64_t bytes, const struct work *work)
{
    struct route_metrics *counts = &metrics->routes[route ? find_route(metrics, route->name) : 0];
    size_t bucket = 0;
    while (bucket < COUNT(bucket_micros) && micros > bucket_micros[bucket])
        bucket++;
    work_add(&counts->buckets[bucket], 1);
    work_add(&counts->micros, (uint64_t)micros);
    work_add(&counts->codes[code % CODES], 1);
    work_add(&metrics->bytes_sent, bytes);
    work_add(&metrics->blocks_read, work->blocks_read);
    work_add(&metrics->exact_tests, work->exact_tests);
}

static void print_heading(struct buffer *out, const char *name, const char *help, const char *type)
{
    const char *pieces[] = {"# HELP ", name, " ", help, "\n# TYPE ", name, " ", type, "\n"};
    for (size_t i = 0; i < COUNT(pieces); i++)
        buffer_text(out, pieces[i]);
}

void metric_heading(struct buffer *out, const char *name, const char *help)
{
    print_heading(out, name, help, strcmp(strrchr(name, '_'), "_total") ? "gauge" : "counter");
}

static void print_value(struct buffer *out, const char *before, uint64_t value)
{
    buffer_text(out, before);
    buffer_integer(out, (int64_t)value);
    buffer_char(out, '\n');
}

void metric_print(struct buffer *out, const char *name, const char *help, uint64_t value)
{
    metric_heading(out, name, help);
    buffer_text(out, name);
    print_value(out, " ", value);
}

static void print_seconds(struct buffer *out, int64_t micros)
{
    char *at = buffer_reserve(out, NUMBER_MAX_CHARS);
    if (at)
        buffer_commit(out, number_print_scaled(at, micros, 6));
}

static void begin_sample(struct buffer *out, const char *name, const struct route_metrics *route)
{
    buffer_text(out, name);
    buffer_text(out, "{route=\"");
    buffer_text(out, route->name);
}

static void print_codes(const struct route_metrics *route, struct buffer *out)
{
    for (int code = 0; code < CODES; code++) {
        if (!route->codes[code])
            continue;
        begin_sample(out, REQUESTS, route);
        buffer_text(out, "\",code=\"");
        buffer_integer(out, code);
        print_value(out, "\"} ", route->codes[code]);
    }
}

static void print_durations(const struct route_metrics *route, struct buffer *out)
{
    size_t start = out->size;
    uint64_t count = 0;
    for (size_t i = 0; i < COUNT(route->buckets); i++) {
        begin_sample(out, DURATION "_bucket", route);
        buffer_text(out, "\",le=\"");
        if (i < COUNT(bucket_micros))
            print_seconds(out, bucket_micros[i]);
        else
            buffer_text(out, "+Inf");
        count += route->buckets[i];
        print_value(out, "\"} ", count);
    }
    begin_sample(out, DURATION "_count", route);
    print_value(out, "\"} ", count);
    begin_sample(out, DURATION "_sum", route);
    buffer_text(out, "\"} ");
    print_seconds(out, (int64_t)route->micros);
    buffer_char(out, '\n');
    if (!count)
        out->size = start;
}

void metrics_print(const struct metrics *metrics, struct buffer *out)
{
    metric_heading(out, REQUESTS, "Requests ended; code 499 means that the reply was cut short.");
    for (size_t i = 0; i < metrics->route_count; i++)
        print_codes(&metrics->routes[i], out);
    print_heading(out, DURATION, "From a request's first line to its reply's end.", "histogram");
    for (size_t i = 0; i < metrics->route_count; i++)
        print_durations(&metrics->routes[i], out);

    metric_print(out, "meander_http_sent_bytes_total", "Bytes of reply bodies, as compressed.",
                 metrics->bytes_sent);
    metric_print(out, "meander_blocks_read_total", "Blocks that requests read, cached or not.",
                 metrics->blocks_read);
    metric_print(out, "meander_exact_tests_total", "Features whose coordinates a predicate read.",
                 metrics->exact_tests);
}
