/* queries.h - reads a call's queries from each encoding. */
#pragma once

#include "handlers/wfs/call.h"

/* Each sets `queries` or `feature_id`. A query may still list types that it does not join. */
enum status wfs_queries_from_parameters(struct wfs_call *call, struct error *err);
enum status wfs_queries_from_xml(struct wfs_call *call, struct error *err);

/* ST_INVALID if the URL has a parameter that selects features, which `instead` would override. */
enum status wfs_refuse_selectors(const struct request *request, const char *instead,
                                 struct error *err);

enum status wfs_queries_allocate(struct wfs_call *call, size_t count, struct error *err);

/* Type names or ids, with any white space, commas or parentheses between. NULL has none. */
enum status wfs_split_names(struct arena *arena, const char *text, struct ows_list *out,
                            struct error *err);
