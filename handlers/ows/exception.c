#include "handlers/ows/exception.h"

#include "handlers/ows/markup.h"
#include "handlers/ows/namespaces.h"

/* OWSLib looks for an exception only under these exact media types, with no charset. */
static const struct dialect {
    const char *media_type, *version, *namespace_uri, *schema;
} dialects[] = {
    [OWS_DIALECT_WFS_1_0] = {"text/xml", "1.2.0", NAMESPACE_OGC,
                             OGC_SCHEMAS "wfs/1.0.0/OGC-exception.xsd"},
    [OWS_DIALECT_WMS_1_1] = {"application/vnd.ogc.se_xml", "1.1.1", NULL, NULL},
    [OWS_DIALECT_WMS_1_3] = {"text/xml", "1.3.0", NAMESPACE_OGC,
                             OGC_SCHEMAS "wms/1.3.0/exceptions_1_3_0.xsd"},
    [OWS_DIALECT_OWS_1_0] = {"text/xml", NULL, NAMESPACE_OWS_1_0,
                             OGC_SCHEMAS "ows/1.0.0/owsExceptionReport.xsd"},
    [OWS_DIALECT_OWS_1_1] = {"application/xml", NULL, NAMESPACE_OWS_1_1,
                             OGC_SCHEMAS "ows/1.1.0/owsExceptionReport.xsd"},
};

enum status ows_classify(struct error *err, const char *code, const char *locator)
{
    err->code = code;
    return locator ? error_locate(err, locator) : err->status;
}

static const char *exception_code(const struct error *err)
{
    if (err->code)
        return err->code;
    switch (err->status) {
    case ST_INVALID:
    case ST_NOT_FOUND:
        return "InvalidParameterValue";
    case ST_UNSUPPORTED:
        return "OptionNotSupported";
    default:
        return "NoApplicableCode";
    }
}

static void write_schema(struct markup *xml, const char *xmlns, const struct dialect *dialect)
{
    markup_attribute(xml, xmlns, dialect->namespace_uri);
    markup_attribute(xml, "xmlns:xsi", NAMESPACE_XSI);
    markup_attribute_join(xml, "xsi:schemaLocation", dialect->namespace_uri, " ", dialect->schema,
                          NULL);
}

static void write_service_report(struct markup *xml, const struct dialect *dialect,
                                 const struct error *err)
{
    bool has_dtd = !dialect->schema;
    if (has_dtd)
        markup_verbatim(xml, "<!DOCTYPE ServiceExceptionReport SYSTEM \"" OGC_SCHEMAS
                             "wms/1.1.1/exception_1_1_1.dtd\">");
    markup_open(xml, "ServiceExceptionReport");
    markup_attribute(xml, "version", dialect->version);
    if (!has_dtd)
        write_schema(xml, "xmlns", dialect);
    markup_open(xml, "ServiceException");
    markup_attribute(xml, "code", exception_code(err));
    if (!has_dtd && err->locator[0])
        markup_attribute(xml, "locator", err->locator);
    markup_text(xml, err->message);
}

static void write_common_report(struct markup *xml, const struct dialect *dialect,
                                const char *version, const struct error *err)
{
    markup_open(xml, "ows:ExceptionReport");
    markup_attribute(xml, "version", version);
    write_schema(xml, "xmlns:ows", dialect);
    markup_open(xml, "ows:Exception");
    markup_attribute(xml, "exceptionCode", exception_code(err));
    if (err->locator[0])
        markup_attribute(xml, "locator", err->locator);
    markup_element(xml, "ows:ExceptionText", err->message);
}

void ows_report(struct request *request, enum ows_dialect dialect, const char *version,
                const struct error *err)
{
    const struct dialect *chosen = &dialects[dialect];
    bool invalid = strcmp(exception_code(err), "InvalidParameterValue") == 0;
    unsigned code = invalid ? 400 : status_http_code(err->status);
    struct markup xml = {.out = reply_begin(request, code, chosen->media_type)};
    markup_declaration(&xml);
    if (chosen->version)
        write_service_report(&xml, chosen, err);
    else
        write_common_report(&xml, chosen, version, err);
    markup_close_all(&xml);
}
