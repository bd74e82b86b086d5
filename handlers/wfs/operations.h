/* operations.h - the operations of WFS. Each answers a call that wfs_call_begin() has read. */
#pragma once

#include "handlers/wfs/call.h"

struct wfs_operation {
    const char *name;
    enum wfs_edition since;
    bool writes; /* only by POST, and advertised only where someone may write */
    enum status (*answer)(struct wfs_call *call, struct error *err);
};

/* Ends with a NULL name. */
extern const struct wfs_operation wfs_operations[];

/* Whether capabilities list the operation. */
bool wfs_operation_offered(const struct wfs_call *call, const struct wfs_operation *operation);

enum status wfs_get_capabilities(struct wfs_call *call, struct error *err);
enum status wfs_describe_feature_type(struct wfs_call *call, struct error *err);
enum status wfs_get_feature(struct wfs_call *call, struct error *err);
enum status wfs_get_property_value(struct wfs_call *call, struct error *err);
enum status wfs_list_stored_queries(struct wfs_call *call, struct error *err);
enum status wfs_describe_stored_queries(struct wfs_call *call, struct error *err);
enum status wfs_transaction(struct wfs_call *call, struct error *err);
