#include "handlers/features/handlers.h"

const struct route features_routes[] = {
    {"/collections/*/items", METHOD_GET, "items", features_get_items, NULL},
    {"/collections/*/items", METHOD_POST, "items-post", features_post_items, NULL},
    {"/collections/*/items", METHOD_OPTIONS, "items-options", features_options, NULL},
    {"/collections/*/items/*", METHOD_GET, "item", features_get_item, NULL},
    {"/collections/*/items/*", METHOD_PUT, "item-put", features_change_item, NULL},
    {"/collections/*/items/*", METHOD_PATCH, "item-patch", features_change_item, NULL},
    {"/collections/*/items/*", METHOD_DELETE, "item-delete", features_delete_item, NULL},
    {"/collections/*/items/*", METHOD_OPTIONS, "item-options", features_options, NULL},
    {"/collections/*/schema", METHOD_GET, "schema", features_get_schema, NULL},
    {"/collections/*/queryables", METHOD_GET, "queryables", features_get_queryables, NULL},
    {"/collections/*/sortables", METHOD_GET, "sortables", features_get_sortables, NULL},
    {"/collections/*", METHOD_GET, "collection", features_get_collection, NULL},
    {"/collections", METHOD_GET, "collections", features_get_collections, NULL},
    {"/collections", METHOD_POST, "collections-post", features_post_collection, NULL},
    {"/conformance", METHOD_GET, "conformance", features_get_conformance, NULL},
    {"/functions", METHOD_GET, "functions", features_get_functions, NULL},
    {"/api", METHOD_GET, "api", features_get_api, NULL},
    {"/", METHOD_GET, "landing", features_get_landing, NULL},
    {0},
};
