/* Looks systems up in PROJ's database, and keeps each for good. */
#include "service/crs/system.h"

#include "base/arena.h"
#include "base/buffer.h"

#include <proj_experimental.h>
#include <pthread.h>

#define WGS84_GEOGRAPHIC                                                                           \
    .same_as = &lon_lat, .geographic = true, .metres_per_unit = WGS84_RADIUS * RADIANS_PER_DEGREE, \
    .ellipsoid = {WGS84_RADIUS, 1 / 298.257223563}

#define EPSG_NAMES(code)                                                                           \
    .definition = "EPSG:" code,                                                                    \
    .names = {"EPSG:" code, "http://www.opengis.net/gml/srs/epsg.xml#" code,                       \
              "urn:ogc:def:crs:EPSG::" code, "http://www.opengis.net/def/crs/EPSG/0/" code}

static const struct crs lon_lat = {
    .definition = "OGC:CRS84",
    .names = {"CRS:84", "CRS:84", "urn:ogc:def:crs:OGC:1.3:CRS84",
              "http://www.opengis.net/def/crs/OGC/1.3/CRS84"},
    WGS84_GEOGRAPHIC,
};
static const struct crs lat_lon = {EPSG_NAMES("4326"), .north_first = true, WGS84_GEOGRAPHIC};
static const struct crs web_mercator = {EPSG_NAMES("3857"), .same_as = &web_mercator,
                                        .metres_per_unit = 1};

/* PROJ's confidence that two systems are equivalent, though their names may differ. */
enum { CONFIDENCE_EQUIVALENT = 70 };

struct known {
    const struct known *next;
    const char *text;
    const struct crs *crs;
};

/* Process-wide, because a look-up takes milliseconds and callers compare systems by address.
 * Requests can add only codes that the database has. The list is read without the lock. */
static struct {
    pthread_mutex_t lock;
    struct arena arena;
    _Atomic(const struct known *) first;
} registry = {.lock = PTHREAD_MUTEX_INITIALIZER};

static const struct crs *find_known(const char *text)
{
    static const struct crs *const built_in[] = {&lat_lon, &lon_lat, &web_mercator};
    for (size_t i = 0; i < COUNT(built_in); i++)
        if (strcmp(text, built_in[i]->definition) == 0)
            return built_in[i];
    for (const struct known *known = registry.first; known; known = known->next)
        if (strcmp(text, known->text) == 0)
            return known->crs;
    return NULL;
}

static enum status remember(const char *text, const struct crs *crs, struct error *err)
{
    struct known *known = ARENA_NEW(&registry.arena, struct known, 1);
    if (!known || !(known->text = arena_string(&registry.arena, text)))
        return fail_memory(err);
    known->crs = crs;
    known->next = registry.first;
    registry.first = known;
    return ST_OK;
}

static void ignore_message(void *context, int level, const char *message)
{
    (void)context, (void)level, (void)message;
}

PJ_CONTEXT *crs_context_create(void)
{
    PJ_CONTEXT *context = proj_context_create();
    if (context) {
        proj_log_func(context, NULL, ignore_message);
        proj_context_set_enable_network(context, 0);
    }
    return context;
}

static PJ *replace(PJ *old, PJ *next)
{
    proj_destroy(old);
    return next;
}

/* A PROJ string is an operation unless it says that it is a CRS. */
static PJ *create_crs(PJ_CONTEXT *context, const char *definition)
{
    PJ *object = proj_create(context, definition);
    if (!object || proj_is_crs(object))
        return object;
    struct buffer text = {0};
    buffer_text(&text, definition);
    buffer_text(&text, " +type=crs");
    object = replace(object, buffer_string(&text) ? proj_create(context, text.data) : NULL);
    buffer_free(&text);
    return object && !proj_is_crs(object) ? replace(object, NULL) : object;
}

PJ *crs_create_horizontal(PJ_CONTEXT *context, const char *definition)
{
    PJ *crs = create_crs(context, definition);
    if (crs && proj_get_type(crs) == PJ_TYPE_COMPOUND_CRS)
        crs = replace(crs, proj_crs_get_sub_crs(context, crs, 0));
    if (crs && proj_get_type(crs) == PJ_TYPE_GEOGRAPHIC_3D_CRS)
        crs = replace(crs, proj_crs_demote_to_2D(context, NULL, crs));
    if (crs && (proj_get_type(crs) == PJ_TYPE_VERTICAL_CRS ||
                proj_get_type(crs) == PJ_TYPE_GEOCENTRIC_CRS))
        crs = replace(crs, NULL);
    return crs;
}

static bool is_equivalent(PJ_CONTEXT *context, const PJ *crs, const struct crs *built_in)
{
    PJ *other = proj_create(context, built_in->definition);
    bool same = other && proj_is_equivalent_to_with_ctx(
                             context, crs, other, PJ_COMP_EQUIVALENT_EXCEPT_AXIS_ORDER_GEOGCRS);
    proj_destroy(other);
    return same;
}

static void describe_axes(PJ_CONTEXT *context, const PJ *crs, struct crs *out)
{
    PJ *east_first = proj_normalize_for_visualization(context, crs);
    PJ *axes = proj_crs_get_coordinate_system(context, crs);
    PJ *turned = east_first ? proj_crs_get_coordinate_system(context, east_first) : NULL;
    const char *name = "", *east_name = NULL;
    double unit = 1;
    if (axes)
        proj_cs_get_axis_info(context, axes, 0, &name, NULL, NULL, &unit, NULL, NULL, NULL);
    if (turned)
        proj_cs_get_axis_info(context, turned, 0, &east_name, NULL, NULL, NULL, NULL, NULL, NULL);
    out->north_first = east_name && strcmp(name, east_name) != 0;
    out->metres_per_unit = unit;
    if (axes && proj_cs_get_type(context, axes) == PJ_CS_TYPE_ELLIPSOIDAL) {
        PJ *ellipsoid = proj_get_ellipsoid(context, crs);
        double radius = WGS84_RADIUS, inverse = 0;
        if (ellipsoid)
            proj_ellipsoid_get_parameters(context, ellipsoid, &radius, NULL, NULL, &inverse);
        proj_destroy(ellipsoid);
        out->ellipsoid = (struct ellipsoid){radius, inverse != 0 ? 1 / inverse : 0};
        out->geographic = fabs(unit / RADIANS_PER_DEGREE - 1) < 1e-9;
        out->metres_per_unit = unit * radius;
    }
    proj_destroy(turned);
    proj_destroy(axes);
    proj_destroy(east_first);
}

/* `pieces` ends with NULL. */
static const char *keep_joined(const char *const *pieces)
{
    struct buffer text = {0};
    for (; *pieces; pieces++)
        buffer_text(&text, *pieces);
    const char *kept = text.failed ? NULL : arena_copy(&registry.arena, text.data, text.size);
    buffer_free(&text);
    return kept;
}

#define KEEP_JOINED(...) keep_joined((const char *const[]){__VA_ARGS__, NULL})

static bool spell_names(const struct crs_code *id, struct crs *crs)
{
    bool versioned = strcmp(id->authority, "OGC") == 0 && strcmp(id->code, "CRS84h") != 0;
    const char **names = crs->names;
    names[CRS_SHORT] = names[CRS_XML] = crs->definition;
    if (strcmp(id->authority, "EPSG") == 0)
        names[CRS_XML] = KEEP_JOINED("http://www.opengis.net/gml/srs/epsg.xml#", id->code);
    names[CRS_URN] =
        KEEP_JOINED("urn:ogc:def:crs:", id->authority, versioned ? ":1.3:" : "::", id->code);
    names[CRS_URI] = KEEP_JOINED("http://www.opengis.net/def/crs/", id->authority,
                                 versioned ? "/1.3/" : "/0/", id->code);
    return names[CRS_XML] && names[CRS_URN] && names[CRS_URI];
}

static bool code_of(const PJ *object, struct crs_code *out)
{
    const char *authority = proj_get_id_auth_name(object, 0), *code = proj_get_id_code(object, 0);
    if (!authority || !code || strlen(authority) >= sizeof out->authority ||
        strlen(code) >= sizeof out->code)
        return false;
    stpcpy(out->authority, authority);
    stpcpy(out->code, code);
    return true;
}

/* PROJ alone would also guess at a name, so requests could add systems without end. */
static bool is_in_database(PJ_CONTEXT *context, const struct crs_code *id)
{
    PJ *object =
        proj_create_from_database(context, id->authority, id->code, PJ_CATEGORY_CRS, 0, NULL);
    bool found = object != NULL;
    proj_destroy(object);
    return found;
}

/* `id` is NULL for a system without a code. */
static enum status add_system(PJ_CONTEXT *context, const char *definition,
                              const struct crs_code *id, const struct crs **out, struct error *err)
{
    if ((*out = find_known(definition)))
        return ST_OK;
    PJ *object =
        !id || is_in_database(context, id) ? crs_create_horizontal(context, definition) : NULL;
    if (!object)
        return fail(err, ST_INVALID,
                    "'%.120s' is not a known horizontal CRS: give a code such as EPSG:4326",
                    definition);
    if (proj_get_type(object) == PJ_TYPE_BOUND_CRS)
        object = replace(object, proj_get_source_crs(context, object));
    struct crs made = {0};
    describe_axes(context, object, &made);
    if (is_equivalent(context, object, made.geographic ? &lat_lon : &web_mercator))
        made.same_as = made.geographic ? &lon_lat : &web_mercator;
    proj_destroy(object);
    made.definition = arena_string(&registry.arena, definition);
    struct crs *kept = ARENA_NEW(&registry.arena, struct crs, 1);
    if (!kept || !made.definition || (id && !spell_names(id, &made)))
        return fail_memory(err);
    *kept = made;
    *out = kept;
    return remember(definition, kept, err);
}

/* Room for "AUTHORITY:CODE". */
struct short_name {
    char text[sizeof(struct crs_code)];
};

static struct short_name short_name_of(const struct crs_code *id)
{
    struct short_name name;
    char *end = stpcpy(name.text, id->authority);
    *end++ = ':';
    stpcpy(end, id->code);
    return name;
}

/* `authority` may be NULL for any. Candidates come best first. */
static bool identify(PJ_CONTEXT *context, const PJ *object, const char *authority,
                     struct crs_code *out)
{
    int *confidence = NULL;
    PJ_OBJ_LIST *list = proj_identify(context, object, authority, NULL, &confidence);
    PJ *best = NULL;
    if (list && proj_list_get_count(list) > 0 && confidence[0] >= CONFIDENCE_EQUIVALENT)
        best = proj_list_get(context, list, 0);
    bool found = best && code_of(best, out);
    proj_destroy(best);
    proj_int_list_destroy(confidence);
    proj_list_destroy(list);
    return found;
}

static enum status add_definition(PJ_CONTEXT *context, const char *definition,
                                  const struct crs **out, struct error *err)
{
    PJ *object = create_crs(context, definition);
    struct crs_code id;
    enum status status;
    if (object && is_equivalent(context, object, &lat_lon)) {
        *out = &lat_lon;
        status = ST_OK;
    } else if (object &&
               (identify(context, object, "EPSG", &id) || identify(context, object, NULL, &id))) {
        struct short_name name = short_name_of(&id);
        status = add_system(context, name.text, &id, out, err);
    } else {
        const char *const options[] = {"MULTILINE=NO", NULL};
        const char *wkt = object ? proj_as_wkt(context, object, PJ_WKT2_2019, options) : NULL;
        status = add_system(context, wkt ? wkt : definition, NULL, out, err);
    }
    proj_destroy(object);
    return status == ST_OK && !find_known(definition) ? remember(definition, *out, err) : status;
}

static enum status look_up(const char *text, const struct crs_code *id, const struct crs **out,
                           struct error *err)
{
    if ((*out = find_known(text)))
        return ST_OK;
    PJ_CONTEXT *context = crs_context_create();
    if (!context)
        return fail_memory(err);
    pthread_mutex_lock(&registry.lock);
    enum status status =
        id ? add_system(context, text, id, out, err) : add_definition(context, text, out, err);
    pthread_mutex_unlock(&registry.lock);
    proj_context_destroy(context);
    return status;
}

enum status crs_named(struct slice name, const struct crs **out, enum crs_spelling *spelling,
                      struct error *err)
{
    struct crs_code id;
    enum crs_spelling unwanted;
    if (!crs_code_parse(name, &id, spelling ? spelling : &unwanted))
        return fail(err, ST_INVALID,
                    "'%.*s' does not name a CRS: give a code such as EPSG:4326, or its URN or URI",
                    SLICE_ARGS(name));
    struct short_name text = short_name_of(&id);
    return look_up(text.text, &id, out, err);
}

enum status crs_defined(const char *definition, const struct crs **out, struct error *err)
{
    if ((*out = find_known(definition)))
        return ST_OK;
    struct crs_code id;
    enum crs_spelling spelling;
    if (crs_code_parse(slice_of(definition), &id, &spelling))
        return crs_named(slice_of(definition), out, NULL, err);
    return look_up(definition, NULL, out, err);
}

const char *crs_definition(const struct crs *crs)
{
    return crs->definition;
}

const char *crs_name(const struct crs *crs, enum crs_spelling spelling)
{
    return crs->names[spelling];
}

bool crs_north_first(const struct crs *crs)
{
    return crs->north_first;
}

bool crs_is_geographic(const struct crs *crs)
{
    return crs->geographic;
}

double crs_metres_per_unit(const struct crs *crs)
{
    return crs->metres_per_unit;
}

double crs_period(const struct crs *crs)
{
    return crs->geographic ? 360 : crs->same_as == &web_mercator ? CRS_MERCATOR_WIDTH : 0;
}

struct ellipsoid crs_ellipsoid(const struct crs *crs)
{
    return crs->ellipsoid;
}

bool crs_equivalent(const struct crs *a, const struct crs *b)
{
    return a == b || (a->same_as && a->same_as == b->same_as);
}

const struct crs *crs_84(void)
{
    return &lon_lat;
}

const struct crs *crs_4326(void)
{
    return &lat_lon;
}

const struct crs *crs_web_mercator(void)
{
    return &web_mercator;
}
