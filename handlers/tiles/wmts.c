/* wmts.c - WMTS 1.0.0, by parameters and by paths. */
#include "handlers/ows/exception.h"
#include "handlers/ows/parameters.h"
#include "handlers/tiles/routes.h"
#include "handlers/tiles/wmts_capabilities.h"

#include <strings.h>

static const char *const versions[] = {WMTS_VERSION};

/* What both forms of GetTile name, apart from the format. */
struct wanted {
    const char *layer, *matrix_set;
    struct slice zoom, row, column;
};

static enum status send_tile(struct request *request, const struct wanted *wanted,
                             struct tile_request *tile, struct error *err)
{
    enum status st = request_layer(request, wanted->layer, RIGHT_READ, &tile->layer, err);
    if (st != ST_OK)
        return st == ST_NOT_FOUND ? ows_classify(err, "InvalidParameterValue", "Layer") : st;
    if (strcmp(wanted->matrix_set, MATRIX_SET) != 0)
        return ows_invalid(err, "TileMatrixSet",
                           "there is no tile matrix set '%.*s': use " MATRIX_SET,
                           SLICE_ARGS(slice_of(wanted->matrix_set)));
    st = tile_read_address(wanted->zoom, wanted->column, wanted->row, &tile->address, err);
    if (st != ST_OK) {
        bool outside = st == ST_NOT_FOUND && strcmp(err->locator, "TileMatrix") != 0;
        err->status = ST_INVALID;
        return ows_classify(err, outside ? "TileOutOfRange" : "InvalidParameterValue", NULL);
    }
    st = tile_reply(request, tile, err);
    return st == ST_NOT_FOUND ? ows_classify(err, "InvalidParameterValue", "Style") : st;
}

static enum status get_tile(struct request *request, struct error *err)
{
    const char *version, *format, *zoom, *row, *column;
    struct wanted wanted;
    size_t chosen;
    TRY(ows_required(request, "Version", &version, err));
    TRY(ows_exact_version(versions, COUNT(versions), version, &chosen, err));
    TRY(ows_required(request, "Layer", &wanted.layer, err));
    TRY(ows_required(request, "Format", &format, err));
    TRY(ows_required(request, "TileMatrixSet", &wanted.matrix_set, err));
    TRY(ows_required(request, "TileMatrix", &zoom, err));
    TRY(ows_required(request, "TileRow", &row, err));
    TRY(ows_required(request, "TileCol", &column, err));
    wanted.zoom = slice_of(zoom);
    wanted.row = slice_of(row);
    wanted.column = slice_of(column);
    struct tile_request tile = {.style = request_option(request, "Style")};
    if (tile_format_named(format, &tile.format, err) != ST_OK)
        return ows_classify(err, "InvalidParameterValue", "Format");
    return send_tile(request, &wanted, &tile, err);
}

static enum status get_tile_by_path(struct request *request, struct error *err)
{
    const char *const *parts = request->captures;
    struct wanted wanted = {parts[0], parts[2], slice_of(parts[3]), slice_of(parts[4]), {0}};
    struct tile_request tile = {.style = parts[1]};
    if (tile_read_file_name(parts[5], &tile, &wanted.column, err) != ST_OK)
        return ows_classify(err, "InvalidParameterValue", "Format");
    return send_tile(request, &wanted, &tile, err);
}

enum status wmts_handle(struct request *request, struct error *err)
{
    const char *operation, *service = request_option(request, "service");
    TRY(ows_required(request, "request", &operation, err));
    /* Given this address alone, QGIS asks WMS for its capabilities, and understands ours. */
    if (service && strcasecmp(service, "WMTS") != 0 &&
        (strcasecmp(service, "WMS") != 0 || strcasecmp(operation, "GetCapabilities") != 0))
        return ows_invalid(err, "service", "the service here is WMTS, not '%.*s'",
                           SLICE_ARGS(slice_of(service)));
    if (strcasecmp(operation, "GetTile") == 0)
        return get_tile(request, err);
    if (strcasecmp(operation, "GetCapabilities") != 0)
        return ows_fail(err, ST_UNSUPPORTED, "OperationNotSupported", operation,
                        "there is no operation '%.*s': use GetCapabilities or GetTile",
                        SLICE_ARGS(slice_of(operation)));
    size_t chosen;
    TRY(ows_negotiate(versions, COUNT(versions), request_option(request, "AcceptVersions"), NULL,
                      &chosen, err));
    return wmts_capabilities(request, err);
}

void wmts_explain(struct request *request, const struct error *err)
{
    ows_report(request, OWS_DIALECT_OWS_1_1, WMTS_VERSION, err);
}

const struct route wmts_routes[] = {
    {"/wmts", METHOD_GET, "wmts", wmts_handle, wmts_explain},
    {WMTS_ROOT "WMTSCapabilities.xml", METHOD_GET, "wmts", wmts_capabilities, wmts_explain},
    {WMTS_ROOT "*/*/*/*/*/*", METHOD_GET, "wmts", get_tile_by_path, wmts_explain},
    {0},
};
