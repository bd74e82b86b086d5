/* exception.h - errors as the OGC's services report them. */
#pragma once

#include "handlers/http/request.h"

enum ows_dialect {
    OWS_DIALECT_WFS_1_0, /* ServiceExceptionReport 1.2.0 */
    OWS_DIALECT_WMS_1_1, /* ServiceExceptionReport 1.1.1, which has a DTD */
    OWS_DIALECT_WMS_1_3, /* ServiceExceptionReport 1.3.0 */
    OWS_DIALECT_OWS_1_0, /* ows:ExceptionReport, for WFS 1.1 */
    OWS_DIALECT_OWS_1_1, /* ows:ExceptionReport, for WFS 2.0 and WMTS */
};

/* Gives the error a standard's exception code, a literal, and a locator unless that is NULL.
 * Returns the status. */
enum status ows_classify(struct error *err, const char *code, const char *locator);

/* fail(), with an exception code and a locator. */
#define ows_fail(err, status, code, locator, ...)                                                  \
    (error_set(err, status, __VA_ARGS__), ows_classify(err, code, locator), (status))

/* The usual case: the parameter has a wrong value. */
#define ows_invalid(err, locator, ...)                                                             \
    ows_fail(err, ST_INVALID, "InvalidParameterValue", locator, __VA_ARGS__)

/* Makes the reply. `version` is the service's, which only the OWS dialects state. An error with no
 * code gets the nearest to its status. The HTTP code is status_http_code()'s, except that an
 * InvalidParameterValue, such as an unknown layer, is always 400. */
void ows_report(struct request *request, enum ows_dialect dialect, const char *version,
                const struct error *err);
