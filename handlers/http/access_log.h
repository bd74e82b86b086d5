/* access_log.h - a line for each request: the combined log format, then the seconds taken. */
#pragma once

#include "handlers/http/exchange.h"

/* "-" is standard output. The caller closes *descriptor. */
enum status access_log_open(const char *path, int *descriptor, struct error *err);

void access_log_write(int descriptor, const struct exchange *exchange, int64_t micros);
