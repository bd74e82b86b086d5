/* /health and /metrics. */
#include "base/number.h"
#include "handlers/http/exchange.h"
#include "handlers/http/metrics.h"
#include "handlers/http/site.h"
#include "handlers/routes.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Ready means that the store answers. */
static enum status get_health(struct request *request, struct error *err)
{
    if (exchange_of(request)->site->draining)
        return fail(err, ST_UNAVAILABLE, "the server is shutting down");
    struct snapshot *snapshot;
    if (snapshot_begin(request->store, &snapshot, err) != ST_OK)
        return fail(err, ST_UNAVAILABLE, "%s", err->message);
    snapshot_end(snapshot);
    buffer_text(reply_begin(request, 200, "application/json"), "{\"status\":\"ok\"}\n");
    return ST_OK;
}

static void print_store(struct store *store, struct buffer *out)
{
    struct store_metrics now = store_metrics(store);
    const struct {
        const char *name, *help;
        uint64_t value;
    } rows[] = {
        {"meander_block_cache_hits_total", "Values found in the block cache.", now.cache_hits},
        {"meander_block_cache_misses_total", "Values not found there.", now.cache_misses},
        {"meander_block_cache_bytes", "Bytes in the block cache.", now.cache_bytes},
        {"meander_store_gets_total", "Calls that read from the store.", now.gets},
        {"meander_store_puts_total", "Calls that wrote values.", now.puts},
        {"meander_store_swaps_total", "Calls that tried to swap the root.", now.swaps},
        {"meander_store_removes_total", "Calls that removed values.", now.removes},
        {"meander_store_errors_total", "Calls to the store that failed.", now.errors},
        {"meander_store_read_bytes_total", "Bytes read from the store.", now.bytes_read},
        {"meander_store_written_bytes_total", "Bytes written to it.", now.bytes_written},
        {"meander_commits_total", "Commits by this process.", now.commits},
        {"meander_commit_conflicts_total", "Commits tried again after another's.", now.conflicts},
        {"meander_compactions_total", "Compactions by this process.", now.compactions},
        {"meander_collected_values_total", "Values removed as garbage.", now.values_collected},
    };
    for (size_t i = 0; i < COUNT(rows); i++)
        metric_print(out, rows[i].name, rows[i].help, rows[i].value);
}

/* Left out while the store is away, when the rest is needed most. A layer's name holds nothing
 * that a label must escape. */
static void print_layers(struct request *request, struct buffer *out)
{
    const struct layer *const *layers;
    size_t count;
    struct error err;
    if (request_layers(request, &layers, &count, &err) != ST_OK)
        return;
    metric_heading(out, "meander_layer_features", "Features in each layer that the caller sees.");
    for (size_t i = 0; i < count; i++) {
        buffer_text(out, "meander_layer_features{layer=\"");
        buffer_text(out, layers[i]->spec.name);
        buffer_text(out, "\"} ");
        buffer_integer(out, (int64_t)layers[i]->count);
        buffer_char(out, '\n');
    }
}

static void print_memory(struct buffer *out)
{
    char line[128], *resident = NULL;
    FILE *file = fopen("/proc/self/statm", "re");
    if (!file)
        return;
    if (fgets(line, sizeof line, file))
        resident = strchr(line, ' ');
    fclose(file);
    if (resident)
        metric_print(out, "process_resident_memory_bytes", "Memory in use, with mapped files.",
                     strtoull(resident, NULL, 10) * (uint64_t)sysconf(_SC_PAGESIZE));
}

static enum status get_metrics(struct request *request, struct error *err)
{
    (void)err;
    const struct exchange *exchange = exchange_of(request);
    const struct site *site = exchange->site;
    struct buffer *out = reply_begin(request, 200, "text/plain; version=0.0.4; charset=utf-8");
    metrics_print(site->metrics, out);
    metric_print(out, "meander_http_connections", "Open connections.", site->connections.count);
    metric_print(out, "meander_http_requests_in_flight", "Requests under way.", site->requests);
    print_store(request->store, out);
    print_layers(request, out);
    for (size_t i = 0; shared_parts[i]; i++) {
        if (shared_parts[i]->measure)
            shared_parts[i]->measure(exchange->configuration->parts[i], out);
    }
    print_memory(out);
    return ST_OK;
}

const struct route monitor_routes[] = {
    {"/health", METHOD_GET, "health", get_health, NULL},
    {"/metrics", METHOD_GET, "metrics", get_metrics, NULL},
    {0},
};

bool route_is_monitor(const struct route *route)
{
    return route && (route->handle == get_health || route->handle == get_metrics);
}
