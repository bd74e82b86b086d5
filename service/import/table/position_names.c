#include "service/import/table/position.h"

#include "service/decode/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <utf8proc.h>

/* A name in lower case, with only its letters and digits, and without a unit in brackets. */
struct key {
    char text[64];
};

static struct key key_of(struct slice name)
{
    struct key key = {0};
    size_t size = 0;
    for (size_t at = 0; at < name.size && size + 5 <= sizeof key.text;) {
        utf8proc_int32_t code;
        utf8proc_ssize_t step = utf8proc_iterate((const utf8proc_uint8_t *)name.data + at,
                                                 (long)(name.size - at), &code);
        if (step <= 0 || (size && (code == '(' || code == '[')))
            break;
        if (code >= 0xC0 || (code < 0x80 && isalnum(code)))
            size += (size_t)utf8proc_encode_char(utf8proc_tolower(code),
                                                 (utf8proc_uint8_t *)key.text + size);
        at += (size_t)step;
    }
    return key;
}

/* Whether the word is one of those between bars in the list. */
static bool is_listed(const char *word, const char *list)
{
    size_t size = strlen(word);
    for (const char *at = list; size && (at = strstr(at, word)); at++)
        if ((at == list || at[-1] == '|') && (at[size] == '|' || !at[size]))
            return true;
    return false;
}

/* What is left of the key without the word. A single letter counts only at either end. */
static bool key_without(const struct key *key, const char *word, struct key *rest)
{
    size_t size = strlen(word), total = strlen(key->text);
    const char *at = strstr(key->text, word);
    if (at && at != key->text && strcmp(key->text + total - size, word) == 0)
        at = key->text + total - size;
    if (!at || (size < 3 && at != key->text && at[size]))
        return false;
    *rest = (struct key){0};
    memcpy(rest->text, key->text, (size_t)(at - key->text));
    memcpy(rest->text + (at - key->text), at + size, strlen(at + size));
    return true;
}

static const struct axis_words {
    const char *x, *y;
    bool degrees;
} axis_words[] = {
    {"longitude", "latitude", true},
    {"lon", "lat", true},
    {"long", "lat", true},
    {"lng", "lat", true},
    {"longitude", "lat", true},
    {"lon", "latitude", true},
    {"long", "latitude", true},
    {"lng", "latitude", true},
    {"longitude", "lattitude", true},
    {"longtitude", "latitude", true},
    {"lone", "latn", true},
    {"longitudee", "latituden", true},
    {"xlon", "ylat", true},
    {"xlong", "ylat", true},
    {"longitudex", "latitudey", true},
    {"xlongitude", "ylatitude", true},
    {"längengrad", "breitengrad", true},
    {"laengengrad", "breitengrad", true},
    {"lengtegraad", "breedtegraad", true},
    {"долгота", "широта", true},
    {"经度", "纬度", true},
    {"経度", "緯度", true},
    {"經度", "緯度", true},
    {"경도", "위도", true},
    {"easting", "northing", false},
    {"rechtswert", "hochwert", false},
    {"x", "y", false},
    {"east", "north", false},
};

/* How good a claim two columns have: lower is better, and NO_CLAIM is none. */
enum claim { CLAIM_DEGREES, CLAIM_QUALIFIED_DEGREES, CLAIM_GRID, CLAIM_QUALIFIED_GRID, NO_CLAIM };

static enum claim claim_of(const struct axis_words *words, const struct key *rest)
{
    static const char neutral[] =
        "coord|coords|coordinate|coordinates|coordonnee|koord|koordinate|"
        "point|pos|position|geo|gps|decimal|dd|deg|degrees|wgs84|wgs|4326|"
        "utm|centroid|center|centre|location|loc|map|grid|rd|m|s";
    bool bare = !rest->text[0] || is_listed(rest->text, neutral);
    if (words->degrees)
        return rest->text[0] ? CLAIM_QUALIFIED_DEGREES : CLAIM_DEGREES;
    /* accel_x and accel_y are no position, though site_easting and site_northing are. */
    if (!bare && strlen(words->x) <= 4)
        return NO_CLAIM;
    return rest->text[0] ? CLAIM_QUALIFIED_GRID : CLAIM_GRID;
}

/* The column that is named like `x`, but for the other axis. */
static enum claim find_partner(const struct cell *names, size_t count, size_t x, int *y)
{
    struct key key = key_of(names[x].text), rest, other_rest;
    enum claim best = NO_CLAIM;
    for (const struct axis_words *w = axis_words; w < axis_words + COUNT(axis_words); w++) {
        if (!key_without(&key, w->x, &rest))
            continue;
        for (size_t i = 0; i < count && claim_of(w, &rest) < best; i++) {
            struct key other = key_of(names[i].text);
            if (i == x || !key_without(&other, w->y, &other_rest))
                continue;
            if (strcmp(rest.text, other_rest.text) == 0) {
                best = claim_of(w, &rest);
                *y = (int)i;
            }
        }
    }
    return best;
}

static void find_axes(const struct cell *names, size_t count, struct position *out)
{
    enum claim best = NO_CLAIM;
    for (size_t x = 0; x < count; x++) {
        int y = FIELD_NONE;
        enum claim claim = find_partner(names, count, x, &y);
        if (claim < best) {
            *out = (struct position){
                POSITION_AXES, (int)x,     y,
                FIELD_NONE,    FIELD_NONE, .degrees = claim <= CLAIM_QUALIFIED_DEGREES};
            best = claim;
        } else if (claim == best && claim != NO_CLAIM && y != out->y) {
            out->rival_x = (int)x;
        }
    }
}

static int find_listed(const struct cell *names, size_t count, const char *list)
{
    for (size_t i = 0; i < count; i++)
        if (is_listed(key_of(names[i].text).text, list))
            return (int)i;
    return FIELD_NONE;
}

static void find_pair(const struct cell *names, size_t count, struct position *out)
{
    out->x =
        find_listed(names, count, "latlon|latlng|latlong|latitudelongitude|geopoint|geopoint2d");
    out->latitude_first = out->x != FIELD_NONE;
    if (out->x == FIELD_NONE)
        out->x = find_listed(names, count, "lonlat|lnglat|longlat|longitudelatitude");
    out->degrees = out->x != FIELD_NONE;
    out->kind = out->degrees ? POSITION_PAIR : POSITION_NONE;
}

/* By its name in any case, or failing that by its number from 1. */
static int find_told(const struct cell *names, size_t count, const char *told)
{
    for (size_t i = 0; told && i < count; i++)
        if (text_is(names[i].text, told))
            return (int)i;
    char *end = NULL;
    unsigned long number = told ? strtoul(told, &end, 10) : 0;
    return number && number <= count && !*end ? (int)number - 1 : FIELD_NONE;
}

struct position position_by_names(const struct cell *names, size_t count,
                                  const struct source_options *options)
{
    struct position out = {POSITION_NONE, FIELD_NONE, FIELD_NONE,
                           FIELD_NONE,    FIELD_NONE, .srid = 0};
    if (options->geometry_column) {
        out.x = find_told(names, count, options->geometry_column);
        out.kind = out.x == FIELD_NONE ? POSITION_NONE : POSITION_GEOMETRY;
        return out;
    }
    if (options->x && options->y) {
        int x = find_told(names, count, options->x), y = find_told(names, count, options->y);
        if (x == FIELD_NONE || y == FIELD_NONE)
            return out;
        find_axes((struct cell[]){names[x], names[y]}, 2, &out);
        out =
            (struct position){POSITION_AXES, x, y, FIELD_NONE, FIELD_NONE, .degrees = out.degrees};
    } else {
        find_axes(names, count, &out);
    }
    if (out.kind == POSITION_AXES)
        out.z = find_told(names, count, options->z);
    else
        find_pair(names, count, &out);
    return out;
}

bool name_is_geometry(struct slice name)
{
    return is_listed(key_of(name).text, "wkt|ewkt|wkb|geom|geometry|thegeom|wkbgeometry|wktgeom|"
                                        "geomwkt|geometrywkt|geoshape|geojson|geog|geography");
}
