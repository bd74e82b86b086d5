/* Transaction. Elements are known by their local names, since GDAL posts version 2.0.0 in the
 * namespaces of 1.x. Everything is read and checked before anything is committed. */
#include "handlers/wfs/transaction.h"

#include "handlers/wfs/conditions.h"
#include "handlers/wfs/draft.h"
#include "handlers/wfs/feature_type.h"
#include "handlers/wfs/operations.h"

/* Older QGIS posts 1.0.0 with a URN on coordinates that are east first. */
static enum axis_rule axis_rule(const struct wfs_call *call)
{
    return call->version->edition == WFS_1_0 ? AXES_EAST_FIRST : AXES_BY_SPELLING;
}

/* Marks a fault in a feature's content, and returns the status. */
static enum status invalid_value(const struct wfs_call *call, struct error *err)
{
    if (err->status == ST_INVALID && call->version->edition == WFS_2_0)
        err->code = "InvalidValue";
    return err->status;
}

/* Coordinates with no label take the action's, the transaction's or the type's default. */
static enum status begin_draft(const struct wfs_call *call, const xmlNode *action,
                               struct edit *edit, struct gml_options *gml, struct wfs_draft *out,
                               struct error *err)
{
    struct wfs_srs own;
    TRY(wfs_default_srs(call->version, edit->layer, &own, err));
    *gml = (struct gml_options){own.srs, axis_rule(call)};
    const char *name = xml_attribute(action, "srsName");
    if (!name || !*name)
        name = wfs_call_option(call, "srsName");
    if (name && srs_named(slice_of(name), gml->rule, &gml->srs, err) != ST_OK)
        return wfs_blame_parameter(err, "srsName");
    return wfs_draft_begin(edit, gml, call->request->arena, out, err);
}

/* Names the feature by its place in the request, and by the id that the client gave it. */
static enum status blame_feature(const struct wfs_call *call, const xmlNode *element, size_t number,
                                 struct error *err)
{
    const char *id = xml_attribute(element, "id");
    if (!id)
        id = xml_attribute(element, "fid");
    error_prefix(err, "feature %zu (<%.60s>%s%.60s, line %zu)", number, xml_name(element),
                 id ? " " : "", id ? id : "", xml_line(element));
    return invalid_value(call, err);
}

static enum status find_feature_type(const struct wfs_call *call, const xmlNode *element,
                                     size_t number, const struct layer **out, struct error *err)
{
    enum status status = wfs_find_type(call, xml_name(element), RIGHT_WRITE, out, err);
    if (status != ST_NOT_FOUND)
        return status;
    err->status = ST_INVALID;
    return blame_feature(call, element, number, err);
}

static enum status read_feature(const struct wfs_call *call, const xmlNode *action,
                                const xmlNode *element, size_t number, struct edit *edit,
                                struct feature *out, struct error *err)
{
    struct gml_options gml;
    struct wfs_draft draft = {0};
    TRY(begin_draft(call, action, edit, &gml, &draft, err));
    if (wfs_draft_read_feature(&draft, element, err) != ST_OK)
        return blame_feature(call, element, number, err);
    *out = draft.feature;
    edit->feature_count++;
    return ST_OK;
}

static enum status read_insert(const struct wfs_call *call, const xmlNode *action,
                               struct wfs_transaction *transaction, struct error *err)
{
    const char *ids = xml_attribute(action, "idgen");
    if (ids && strcmp(ids, "GenerateNew") != 0)
        return ows_fail(err, ST_UNSUPPORTED, NULL, "idgen",
                        "the server gives each new feature its id; use idgen=\"GenerateNew\"");
    XML_EACH (element, action) {
        size_t index = transaction->feature_count++, count = transaction->edit_count;
        struct feature *feature = &transaction->features[index];
        struct edit *edit = count ? &transaction->edits[count - 1] : NULL;
        if (!edit || edit->kind != EDIT_INSERT || !xml_is(element, edit->layer->spec.name)) {
            edit = &transaction->edits[transaction->edit_count++];
            *edit = (struct edit){.kind = EDIT_INSERT, .features = feature};
            TRY(find_feature_type(call, element, index + 1, &edit->layer, err));
        }
        TRY(read_feature(call, action, element, index + 1, edit, feature, err));
        transaction->inserts[index] = action;
    }
    return ST_OK;
}

/* Only an Update may go without a filter, and then changes every feature. So that a misspelt one
 * cannot have that effect, it must be all that follows the action's `others` elements. */
static enum status read_selection(const struct wfs_call *call, const xmlNode *action, size_t others,
                                  struct edit *edit, struct error *err)
{
    const xmlNode *element = xml_child(action, "Filter");
    if (xml_child_count(action) != others + (element != NULL) ||
        (!element && !xml_is(action, "Update"))) {
        (void)xml_fail(err, action, "must end with one Filter that says which features it is for");
        return ows_classify(err, "OperationParsingFailed", NULL);
    }
    if (!element)
        return ST_OK;
    struct filter *parsed, *bound;
    TRY(wfs_read_filter(call, element, edit->layer, axis_rule(call), &parsed, err));
    if (filter_bind(parsed, edit->layer, call->request->arena, &bound, err) != ST_OK)
        return wfs_blame_parameter(err, "filter");
    edit->filter = bound;
    return ST_OK;
}

static enum status find_target(const struct wfs_call *call, const xmlNode *action,
                               const struct layer **out, struct error *err)
{
    const char *name = xml_attribute(action, "typeName");
    if (!name)
        return ows_fail(err, ST_INVALID, "MissingParameterValue", "typeName",
                        "line %zu: <%s> needs the attribute typeName", xml_line(action),
                        xml_name(action));
    return wfs_find_type(call, name, RIGHT_WRITE, out, err);
}

/* Names the feature that an Update is for, if its filter is an id. */
static enum status blame_update(const struct wfs_call *call, const xmlNode *action,
                                const struct layer *layer, struct error *err)
{
    static const char *const id_names[] = {"rid", "fid", "id"};
    const xmlNode *first = xml_first(xml_child(action, "Filter"));
    const char *id = NULL;
    for (size_t i = 0; first && !id && i < COUNT(id_names); i++)
        id = xml_attribute(first, id_names[i]);
    error_prefix(err, "update of %s '%.100s' (line %zu)", id ? "feature" : "layer",
                 id ? id : layer->spec.name, xml_line(action));
    return invalid_value(call, err);
}

static enum status read_update(const struct wfs_call *call, const xmlNode *action,
                               struct edit *edit, struct error *err)
{
    struct gml_options gml;
    struct wfs_draft draft = {0};
    size_t properties = 0;
    TRY(find_target(call, action, &edit->layer, err));
    TRY(begin_draft(call, action, edit, &gml, &draft, err));
    XML_EACH (property, action) {
        if (!xml_is(property, "Property"))
            continue;
        properties++;
        if (wfs_draft_read_change(&draft, property, err) != ST_OK)
            return blame_update(call, action, edit->layer, err);
    }
    edit->kind = EDIT_UPDATE;
    edit->features = arena_copy(call->request->arena, &draft.feature, sizeof draft.feature);
    edit->feature_count = 1;
    edit->set_fields = draft.given_fields;
    edit->set_geometry = draft.given_geometry;
    return edit->features ? read_selection(call, action, properties, edit, err) : fail_memory(err);
}

static enum status read_replace(const struct wfs_call *call, const xmlNode *action,
                                struct edit *edit, struct error *err)
{
    const xmlNode *element = xml_first(action);
    if (!element || xml_is(element, "Filter")) {
        (void)xml_fail(err, action, "must hold a feature, then a Filter");
        return ows_classify(err, "OperationParsingFailed", NULL);
    }
    struct feature *feature = ARENA_NEW(call->request->arena, struct feature, 1);
    if (!feature)
        return fail_memory(err);
    *edit = (struct edit){.kind = EDIT_UPDATE, .features = feature, .set_geometry = true};
    TRY(find_feature_type(call, element, 1, &edit->layer, err));
    TRY(read_feature(call, action, element, 1, edit, feature, err));
    return read_selection(call, action, 1, edit, err);
}

static enum status read_delete(const struct wfs_call *call, const xmlNode *action,
                               struct edit *edit, struct error *err)
{
    edit->kind = EDIT_DELETE;
    TRY(find_target(call, action, &edit->layer, err));
    return read_selection(call, action, 0, edit, err);
}

static enum status refuse_lock(struct error *err)
{
    return ows_fail(err, ST_INVALID, "InvalidLockId", "lockId",
                    "this server has no locks; send the transaction without a lock id");
}

static enum status read_action(const struct wfs_call *call, const xmlNode *action,
                               struct wfs_transaction *transaction, struct error *err)
{
    if (xml_is(action, "Insert"))
        return read_insert(call, action, transaction, err);
    if (xml_is(action, "Update"))
        return read_update(call, action, &transaction->edits[transaction->edit_count++], err);
    if (xml_is(action, "Replace"))
        return read_replace(call, action, &transaction->edits[transaction->edit_count++], err);
    if (xml_is(action, "Delete"))
        return read_delete(call, action, &transaction->edits[transaction->edit_count++], err);
    if (xml_is(action, "LockId"))
        return refuse_lock(err);
    const char *ignorable = xml_is(action, "Native") ? xml_attribute(action, "safeToIgnore") : NULL;
    if (ignorable && (strcmp(ignorable, "true") == 0 || strcmp(ignorable, "1") == 0))
        return ST_OK;
    (void)xml_fail(err, action, "expected Insert, Update, Replace or Delete");
    return ows_classify(err, "OperationParsingFailed", NULL);
}

static enum status read_transaction(const struct wfs_call *call, struct wfs_transaction *out,
                                    struct error *err)
{
    struct arena *arena = call->request->arena;
    size_t most = 1;
    XML_EACH (action, call->root) {
        most += xml_is(action, "Insert") ? xml_child_count(action) : 1;
    }
    *out = (struct wfs_transaction){.edits = ARENA_NEW(arena, struct edit, most),
                                    .features = ARENA_NEW(arena, struct feature, most),
                                    .inserts = ARENA_NEW(arena, const xmlNode *, most)};
    if (!out->edits || !out->features || !out->inserts)
        return fail_memory(err);
    XML_EACH (action, call->root) {
        if (read_action(call, action, out, err) == ST_OK)
            continue;
        const char *handle = xml_attribute(action, "handle");
        if (handle) {
            err->locator[0] = '\0';
            error_locate(err, handle);
        }
        return err->status;
    }
    return ST_OK;
}

enum status wfs_transaction(struct wfs_call *call, struct error *err)
{
    struct request *request = call->request;
    if (!call->root)
        return ows_fail(err, ST_INVALID, "OperationNotSupported", "Transaction",
                        "a Transaction must be an XML document, sent by POST");
    if (wfs_call_option(call, "lockId"))
        return refuse_lock(err);
    struct wfs_transaction transaction;
    TRY(read_transaction(call, &transaction, err));
    if (transaction.edit_count && edit_commit(request->store, transaction.edits,
                                              transaction.edit_count, request->work, err) != ST_OK)
        return invalid_value(call, err);
    return wfs_transaction_reply(call, &transaction, err);
}
