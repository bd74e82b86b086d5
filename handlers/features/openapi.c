/* /api: openapi.json, with this server's address and the collections that the caller may read. */
#include "base/embed.h"
#include "base/version.h"
#include "handlers/features/document.h"
#include "handlers/features/handlers.h"
#include "handlers/features/page.h"
#include "handlers/features/parameters.h"
#include "handlers/features/reply.h"
#include "handlers/features/schema.h"

#include <ctype.h>

EMBED_TEXT(features_openapi_text, "handlers/features/openapi.json");

#define ITEMS_PATH "/collections/{collectionId}/items"

/* QGIS and GDAL send field=value only for the fields that a collection's own path lists. */
static json_t *own_parameters(const json_t *general, const struct schema *schema)
{
    json_t *parameters = json_array(), *parameter;
    size_t i;
    json_array_foreach(general, i, parameter)
    {
        if (i > 0) /* the first is collectionId */
            parameters = document_add(parameters, json_incref(parameter));
    }
    static const struct field id = {.name = "id", .type = VALUE_INTEGER};
    size_t count = schema->field_count + (schema_find(schema, SLICE("id")) == FIELD_NONE);
    for (i = 0; i < count; i++) {
        const struct field *field = i < schema->field_count ? &schema->fields[i] : &id;
        if (field->json || features_is_known(features_items_parameters, field->name))
            continue;
        parameters = document_add(
            parameters,
            json_pack("{ss ss ss sb ss sb so}", "name", field->name, "in", "query", "description",
                      "Only features with this value.", "required", false, "style", "form",
                      "explode", false, "schema", features_field_schema(field)));
    }
    return parameters;
}

static json_t *add_collection(json_t *api, struct request *request, const struct layer *layer)
{
    json_t *paths = json_object_get(api, "paths");
    json_t *general = json_object_get(json_object_get(paths, ITEMS_PATH), "get");
    const char *name = layer->spec.name;
    const char *path = links_join(request, "/collections/", name, "/items", NULL);
    json_t *own = json_pack(
        "{s{ss ss sO so sO}}", "get", "summary", links_join(request, "Features of ", name, NULL),
        "operationId", links_join(request, "getFeatures.", name, NULL), "tags",
        json_object_get(general, "tags"), "parameters",
        own_parameters(json_object_get(general, "parameters"), &layer->spec.schema), "responses",
        json_object_get(general, "responses"));
    if (json_object_set_new(paths, path, own) == 0)
        return api;
    json_decref(api);
    return NULL;
}

static void remove_writes(json_t *api)
{
    json_t *paths = json_object_get(api, "paths");
    json_t *item = json_object_get(paths, ITEMS_PATH "/{featureId}");
    json_object_del(json_object_get(paths, "/collections"), "post");
    json_object_del(item, "put");
    json_object_del(item, "patch");
    json_object_del(item, "delete");
}

static json_t *load_api(const struct request *request)
{
    const struct settings *settings = request->settings;
    json_t *api = json_loads(features_openapi_text, 0, NULL);
    if (!request_writable(request, NULL))
        remove_writes(api);
    api = document_set(api, "info",
                       json_pack("{ss ss* ss}", "title", settings->title, "description",
                                 settings->abstract, "version", MEANDER_VERSION));
    return document_set(api, "servers", json_pack("[{ss}]", "url", request->base_url));
}

static const char *text_of(const json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));
    return text ? text : "";
}

static void write_parameters(const json_t *api, const json_t *parameters, struct buffer *out)
{
    const json_t *shared = json_object_get(json_object_get(api, "components"), "parameters");
    buffer_text(out, "<table>");
    for (size_t i = 0; i < json_array_size(parameters); i++) {
        const json_t *parameter = json_array_get(parameters, i);
        const char *reference = strrchr(text_of(parameter, "$ref"), '/');
        parameter = reference ? json_object_get(shared, reference + 1) : parameter;
        buffer_text(out, "<tr>");
        page_element(out, "th", text_of(parameter, "name"));
        page_element(out, "td", text_of(parameter, "description"));
        buffer_text(out, "</tr>\n");
    }
    buffer_text(out, "</table>\n");
}

static void write_path(const json_t *api, const char *path, json_t *operations, struct buffer *out)
{
    const char *method;
    json_t *operation;
    json_object_foreach(operations, method, operation)
    {
        buffer_text(out, "<h2>");
        for (const char *letter = method; *letter; letter++)
            buffer_char(out, (char)toupper((unsigned char)*letter));
        buffer_char(out, ' ');
        page_element(out, "code", path);
        buffer_text(out, "</h2>");
        page_element(out, "p", text_of(operation, "summary"));
        if (json_object_get(operation, "description"))
            page_element(out, "p", text_of(operation, "description"));
        write_parameters(api, json_object_get(operation, "parameters"), out);
    }
}

static enum status send_page(struct request *request, struct error *err)
{
    json_t *api = load_api(request), *operations;
    if (!api)
        return fail_memory(err);
    struct links links = {.request = request};
    links_add_own(&links, links_join(request, request->base_url, "/api", NULL), TYPE_OPENAPI, true);
    struct buffer *out = page_begin(request, "API reference");
    page_links(out, &links);
    const char *path;
    json_object_foreach(json_object_get(api, "paths"), path, operations)
    {
        write_path(api, path, operations, out);
    }
    buffer_text(out, PAGE_END);
    json_decref(api);
    return buffer_status(out, err);
}

enum status features_get_api(struct request *request, struct error *err)
{
    bool html;
    TRY(document_form(request, &html, err));
    if (html)
        return send_page(request, err);
    const struct layer *const *layers;
    size_t count;
    TRY(request_layers(request, &layers, &count, err));
    json_t *api = load_api(request);
    for (size_t i = 0; api && i < count; i++)
        if (layers[i]->spec.kind == LAYER_VECTOR)
            api = add_collection(api, request, layers[i]);
    return document_reply(request, TYPE_OPENAPI, api, err);
}
