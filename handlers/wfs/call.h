/* call.h - one WFS request, the same whichever version and encoding it came in.
 *
 * Names are still as the client wrote them. All of it lives in the request's arena. */
#pragma once

#include "handlers/ows/parameters.h"
#include "handlers/wfs/version.h"
#include "service/decode/xml.h"

#define WFS_FEATURE_BY_ID "http://www.opengis.net/def/query/OGC-WFS/0/GetFeatureById"
#define WFS_FEATURE_BY_ID_URN "urn:ogc:def:query:OGC-WFS::GetFeatureById"

enum { WFS_MAX_QUERIES = 1000 };

struct wfs_query {
    struct ows_list types;      /* more than one only in a join */
    struct ows_list aliases;    /* none, or one for each type */
    struct ows_list properties; /* none for all */
    struct ows_list order;      /* each "name", "name ASC" or "name DESC" */
    const char *srs_name;

    /* A feature must pass each of these that is given. */
    const xmlNode *filter;
    struct slice cql; /* its data is NULL if absent */
    const char *bbox;
    struct ows_list ids;
};

struct wfs_call {
    struct request *request;
    const struct wfs_version *version;
    const xmlNode *root; /* NULL for key-value pairs */
    const char *operation;
    const char *output_format;

    const char *sections;  /* of GetCapabilities */
    struct ows_list names; /* the types or stored queries to describe */

    /* GetFeature and GetPropertyValue. */
    struct wfs_query *queries;
    size_t query_count;
    bool ids_only;          /* the queries were made from ids, to give one list */
    const char *feature_id; /* GetFeatureById, in place of queries */
    const char *value_reference;
    bool hits;
    uint64_t start, count; /* count is QUERY_ALL if absent */
    bool paged;            /* the request has a count or a start index, if only 0 */
};

/* Parses the body if it is XML, and finds the operation and the version. */
enum status wfs_call_begin(struct request *request, struct wfs_call *out, struct error *err);

/* The version in which to report an error, even about a request that cannot be read. */
const struct wfs_version *wfs_call_version(struct request *request);

/* Reads `names`: from the parameter, which has two spellings, or from elements of this name. */
enum status wfs_call_read_names(struct wfs_call *call, const char *parameter, const char *other,
                                const char *element, struct error *err);

/* Reads the members for GetFeature and GetPropertyValue. */
enum status wfs_call_read_queries(struct wfs_call *call, struct error *err);

/* The root's attribute or the parameter of this name; NULL if absent or empty. */
const char *wfs_call_option(const struct wfs_call *call, const char *name);

/* ST_INVALID unless this is the id of GetFeatureById, the one stored query. */
enum status wfs_check_stored_query(const char *id, struct error *err);
