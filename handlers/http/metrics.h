/* metrics.h - what the server has done, in Prometheus's text format. Threads may share it. */
#pragma once

#include "handlers/http/request.h"

struct metrics;

/* NULL when out of memory. The caller frees it. */
struct metrics *metrics_create(void);

/* `route` is NULL for a request that found none. */
void metrics_record(struct metrics *metrics, const struct route *route, unsigned code,
                    int64_t micros, uint64_t bytes, const struct work *work);

void metrics_print(const struct metrics *metrics, struct buffer *out);

/* Announces a metric: a counter if its name ends in _total, and otherwise a gauge. */
void metric_heading(struct buffer *out, const char *name, const char *help);

/* A whole metric with one value and no labels. */
void metric_print(struct buffer *out, const char *name, const char *help, uint64_t value);
