#include "base/number.h"
#include "handlers/ows/namespaces.h"
#include "handlers/wfs/output.h"
#include "handlers/wfs/transaction.h"

/* Features count when they match, changed or not: QGIS takes a total of 0 for a failure. */
static void write_summary(struct markup *xml, const struct wfs_call *call,
                          const struct wfs_transaction *transaction)
{
    bool has_replace = call->version->edition == WFS_2_0;
    int64_t totals[EDIT_DELETE + 1] = {0}, replaced = 0;
    for (size_t i = 0; i < transaction->edit_count; i++) {
        const struct edit *edit = &transaction->edits[i];
        if (has_replace && edit->kind == EDIT_UPDATE && !edit->set_fields)
            replaced += (int64_t)edit->count;
        else
            totals[edit->kind] += (int64_t)edit->count;
    }
    markup_open(xml, "wfs:TransactionSummary");
    markup_integer(xml, "wfs:totalInserted", totals[EDIT_INSERT]);
    markup_integer(xml, "wfs:totalUpdated", totals[EDIT_UPDATE]);
    if (has_replace)
        markup_integer(xml, "wfs:totalReplaced", replaced);
    markup_integer(xml, "wfs:totalDeleted", totals[EDIT_DELETE]);
    markup_close(xml);
}

/* GDAL posts version 2.0.0 in the namespace of 1.x, and its older releases then look for the ids
 * as 1.1 writes them. Such a request gets them both ways. */
static bool is_hybrid(const struct wfs_call *call)
{
    const xmlNs *space = call->root->ns;
    return call->version->edition == WFS_2_0 && space &&
           !xmlStrEqual(space->href, BAD_CAST call->version->wfs_namespace);
}

static void write_id(struct markup *xml, const struct wfs_call *call, const char *layer, int64_t id)
{
    char digits[NUMBER_MAX_CHARS + 1];
    *number_print_integer(digits, id) = '\0';
    bool newest = call->version->edition == WFS_2_0;
    if (newest) {
        markup_open(xml, "fes:ResourceId");
        markup_attribute_join(xml, "rid", layer, ".", digits, NULL);
        markup_close(xml);
    }
    if (!newest || is_hybrid(call)) {
        markup_open(xml, "ogc:FeatureId");
        markup_attribute_join(xml, "fid", layer, ".", digits, NULL);
        markup_close(xml);
    }
}

/* In the order of insertion: in 1.0 grouped by Insert, and later each by itself. */
static void write_new_ids(struct markup *xml, const struct wfs_call *call,
                          const struct wfs_transaction *transaction)
{
    enum wfs_edition edition = call->version->edition;
    size_t depth = xml->depth;
    const xmlNode *const *insert = transaction->inserts;
    for (size_t i = 0; i < transaction->edit_count; i++) {
        const struct edit *edit = &transaction->edits[i];
        for (size_t k = 0; edit->kind == EDIT_INSERT && k < edit->feature_count; k++, insert++) {
            if (edition != WFS_1_0 || insert == transaction->inserts || insert[-1] != *insert) {
                markup_close_to(xml, depth);
                markup_open(xml, edition == WFS_1_0 ? "wfs:InsertResult" : "wfs:Feature");
                markup_attribute(xml, "handle", xml_attribute(*insert, "handle"));
            }
            write_id(xml, call, edit->layer->spec.name, edit->first_id + (int64_t)k);
        }
    }
    markup_close_to(xml, depth);
}

enum status wfs_transaction_reply(const struct wfs_call *call,
                                  const struct wfs_transaction *transaction, struct error *err)
{
    enum wfs_edition edition = call->version->edition;
    struct markup xml = wfs_begin_reply(call, NULL);
    wfs_open_root(&xml, call,
                  edition == WFS_1_0 ? "wfs:WFS_TransactionResponse" : "wfs:TransactionResponse",
                  OGC_SCHEMAS "wfs/1.0.0/WFS-transaction.xsd");
    markup_attribute(&xml, "version", call->version->number);
    wfs_declare_filter_namespace(&xml, call);
    if (is_hybrid(call))
        markup_attribute(&xml, "xmlns:ogc", NAMESPACE_OGC);
    if (edition == WFS_1_0) {
        write_new_ids(&xml, call, transaction);
        markup_open(&xml, "wfs:TransactionResult");
        markup_attribute(&xml, "handle", wfs_call_option(call, "handle"));
        markup_verbatim(&xml, "<wfs:Status><wfs:SUCCESS/></wfs:Status>");
    } else {
        write_summary(&xml, call, transaction);
        if (transaction->feature_count) {
            markup_open(&xml, "wfs:InsertResults");
            write_new_ids(&xml, call, transaction);
        }
    }
    markup_close_all(&xml);
    return buffer_status(xml.out, err);
}
