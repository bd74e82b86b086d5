#include "handlers/viewer/viewer.h"

#include "base/embed.h"

#include <xxhash.h>

/* Where Debian's libjs-leaflet puts it. */
#define LEAFLET "/usr/share/javascript/leaflet/"

#define TYPE_SCRIPT "text/javascript; charset=utf-8"
#define TYPE_STYLE "text/css; charset=utf-8"

EMBED_TEXT(static_page, "static/index.html");
EMBED_TEXT(static_logo, "static/logo.svg");
EMBED_TEXT(static_style, "static/viewer.css");
EMBED_TEXT(static_api, "static/api.js");
EMBED_TEXT(static_connect, "static/connect.js");
EMBED_TEXT(static_details, "static/details.js");
EMBED_TEXT(static_dom, "static/dom.js");
EMBED_TEXT(static_layers, "static/layers.js");
EMBED_TEXT(static_main, "static/main.js");
EMBED_TEXT(static_map, "static/map.js");
EMBED_TEXT(static_selection, "static/selection.js");
EMBED_TEXT(static_state, "static/state.js");
EMBED_TEXT(static_time, "static/time.js");
EMBED_TEXT(static_tools, "static/tools.js");
EMBED_TEXT(leaflet_script, LEAFLET "leaflet.min.js");
EMBED_TEXT(leaflet_style, LEAFLET "leaflet.css");

static const struct file {
    const char *name, *type, *text;
} files[] = {
    {"logo.svg", "image/svg+xml", static_logo},  {"viewer.css", TYPE_STYLE, static_style},
    {"api.js", TYPE_SCRIPT, static_api},         {"connect.js", TYPE_SCRIPT, static_connect},
    {"details.js", TYPE_SCRIPT, static_details}, {"dom.js", TYPE_SCRIPT, static_dom},
    {"layers.js", TYPE_SCRIPT, static_layers},   {"main.js", TYPE_SCRIPT, static_main},
    {"map.js", TYPE_SCRIPT, static_map},         {"selection.js", TYPE_SCRIPT, static_selection},
    {"state.js", TYPE_SCRIPT, static_state},     {"time.js", TYPE_SCRIPT, static_time},
    {"tools.js", TYPE_SCRIPT, static_tools},     {"leaflet.js", TYPE_SCRIPT, leaflet_script},
    {"leaflet.css", TYPE_STYLE, leaflet_style},
};

static enum status send_file(struct request *request, const char *type, const char *text,
                             struct error *err)
{
    size_t size = strlen(text);
    if (reply_unchanged(request, XXH3_64bits(text, size)))
        return ST_OK;
    struct buffer *body = reply_begin(request, 200, type);
    buffer_append(body, text, size);
    return buffer_status(body, err);
}

enum status viewer_page(struct request *request, struct error *err)
{
    TRY(send_file(request, "text/html; charset=utf-8", static_page, err));

    /* Only our own scripts run. Pictures may come from anywhere, for the base map. */
    reply_header(request, "Content-Security-Policy",
                 "default-src 'self'; img-src * data:; base-uri 'none'; form-action 'self'");
    return ST_OK;
}

static enum status get_file(struct request *request, struct error *err)
{
    for (const struct file *file = files; file < files + COUNT(files); file++) {
        if (strcmp(file->name, request->captures[0]) == 0)
            return send_file(request, file->type, file->text, err);
    }
    return fail(err, ST_NOT_FOUND, "there is nothing at %.200s", request->path);
}

/* The challenge makes the browser ask for a password, which it then sends with every request at or
 * below this route's folder, tiles included. So the route is at the top. */
static enum status sign_in(struct request *request, struct error *err)
{
    if (!request_caller(request))
        return fail(err, ST_UNAUTHORIZED, "sign in with a name and a password or a token");
    reply_begin(request, 303, NULL);
    reply_header(request, "Location", "./");
    return ST_OK;
}

const struct route viewer_routes[] = {
    {"/viewer/catalog", METHOD_GET, "viewer", viewer_catalog, NULL},
    {"/viewer/*", METHOD_GET, "viewer", get_file, NULL},
    {"/sign-in", METHOD_GET, "viewer", sign_in, NULL},
    {0},
};
