/* handlers.h - the operations of OGC API Features, which routes.c puts at their paths. */
#pragma once

#include "handlers/http/request.h"

enum { FEATURES_DEFAULT_LIMIT = 10, FEATURES_MAX_LIMIT = 1000000 };

/* What items takes besides the layer's fields. Ends with NULL. */
extern const char *const features_items_parameters[];

enum status features_get_landing(struct request *request, struct error *err);
enum status features_get_conformance(struct request *request, struct error *err);
enum status features_get_functions(struct request *request, struct error *err);
enum status features_get_api(struct request *request, struct error *err);
enum status features_get_collections(struct request *request, struct error *err);
enum status features_get_collection(struct request *request, struct error *err);
enum status features_get_schema(struct request *request, struct error *err);
enum status features_get_queryables(struct request *request, struct error *err);
enum status features_get_sortables(struct request *request, struct error *err);
enum status features_get_items(struct request *request, struct error *err);
enum status features_get_item(struct request *request, struct error *err);

/* Items by a filter that came as the body, in this language. */
enum status features_search(struct request *request, const char *language, struct error *err);

/* Adds features, or searches if the body is a filter. */
enum status features_post_items(struct request *request, struct error *err);
enum status features_change_item(struct request *request, struct error *err); /* PUT and PATCH */
enum status features_delete_item(struct request *request, struct error *err);
enum status features_options(struct request *request, struct error *err);
enum status features_post_collection(struct request *request, struct error *err);

/* The filter for the feature that the route's second star names, as N or LAYER.N. */
enum status features_item_filter(struct request *request, const struct layer *layer,
                                 struct filter **out, struct error *err);

/* Records that there is no such feature, and yields ST_NOT_FOUND. */
enum status features_no_item(const struct request *request, struct error *err);
