/* The spellings of an authority's code. */
#include "service/crs/system.h"

#include <ctype.h>
#include <strings.h>

static const struct form {
    const char *prefix;
    enum crs_spelling spelling;
    char separator;
    const char *authority; /* if the prefix implies it */
} forms[] = {
    {"urn:ogc:def:crs:", CRS_URN, ':', NULL},
    {"urn:x-ogc:def:crs:", CRS_URN, ':', NULL},
    {"urn:EPSG:geographicCRS:", CRS_URN, ':', "EPSG"},
    {"http://www.opengis.net/def/crs/", CRS_URI, '/', NULL},
    {"https://www.opengis.net/def/crs/", CRS_URI, '/', NULL},
    {"http://www.opengis.net/gml/srs/epsg.xml#", CRS_XML, '#', "EPSG"},
    {"", CRS_SHORT, ':', NULL},
};

/* Names in use that the database spells otherwise. */
static const struct {
    struct crs_code given, meant;
} aliases[] = {
    {{"CRS", "84"}, {"OGC", "CRS84"}},      {{"OGC", "84"}, {"OGC", "CRS84"}},
    {{"CRS", "83"}, {"OGC", "CRS83"}},      {{"CRS", "27"}, {"OGC", "CRS27"}},
    {{"OGC", "CRS84H"}, {"OGC", "CRS84h"}}, {{"EPSG", "900913"}, {"EPSG", "3857"}},
    {{"OSGEO", "41001"}, {"EPSG", "3857"}}, {{"EPSG", "102100"}, {"EPSG", "3857"}},
};

static bool copy_word(struct slice word, char *out, size_t room)
{
    if (word.size == 0 || word.size >= room)
        return false;
    for (size_t i = 0; i < word.size; i++) {
        unsigned char c = (unsigned char)word.data[i];
        if (!isalnum(c) && c != '_' && c != '.')
            return false;
        out[i] = (char)toupper(c);
    }
    out[word.size] = '\0';
    return true;
}

static bool is_version(const char *from, const char *to)
{
    while (from < to && (isdigit((unsigned char)*from) || *from == '.'))
        from++;
    return from >= to;
}

/* `rest` is AUTHORITY, perhaps a version, and CODE. */
static bool parse_form(const struct form *form, struct slice rest, struct crs_code *out)
{
    if (form->authority)
        return copy_word(slice_of(form->authority), out->authority, sizeof out->authority) &&
               copy_word(rest, out->code, sizeof out->code);
    const char *first = memchr(rest.data, form->separator, rest.size);
    const char *last = memrchr(rest.data, form->separator, rest.size);
    if (!first || !is_version(first + 1, last))
        return false;
    struct slice authority = {rest.data, (size_t)(first - rest.data)};
    struct slice code = {last + 1, (size_t)(rest.data + rest.size - last - 1)};
    return copy_word(authority, out->authority, sizeof out->authority) &&
           copy_word(code, out->code, sizeof out->code);
}

/* The database would take 04326 and 4326.0 for 4326. */
static bool is_plain_code(const char *code)
{
    return isalpha((unsigned char)code[0]) ||
           (code[0] != '0' && code[strspn(code, "0123456789")] == '\0');
}

static void resolve_alias(struct crs_code *code)
{
    for (size_t i = 0; i < COUNT(aliases); i++)
        if (strcmp(code->code, aliases[i].given.code) == 0 &&
            strcmp(code->authority, aliases[i].given.authority) == 0)
            *code = aliases[i].meant;
}

bool crs_code_parse(struct slice name, struct crs_code *out, enum crs_spelling *spelling)
{
    /* OGC APIs take a bracketed name as short for the URI. */
    bool bracketed = name.size > 2 && name.data[0] == '[' && name.data[name.size - 1] == ']';
    if (bracketed)
        name = (struct slice){name.data + 1, name.size - 2};
    if (name.size == 5 && strncasecmp(name.data, "CRS84", 5) == 0)
        name = SLICE("CRS:84");
    for (const struct form *form = forms; form < forms + COUNT(forms); form++) {
        size_t length = strlen(form->prefix);
        if (name.size <= length || strncasecmp(name.data, form->prefix, length) != 0)
            continue;
        if (!parse_form(form, (struct slice){name.data + length, name.size - length}, out) ||
            !is_plain_code(out->code))
            return false;
        resolve_alias(out);
        *spelling = bracketed ? CRS_URI : form->spelling;
        return true;
    }
    return false;
}
