#include "service/decode/gml_positions.h"

#include "base/number.h"
#include "service/decode/text.h"

static void add_vertex(const struct gml_positions *positions, const double *numbers, int count)
{
    bool swap = positions->north_first;
    geometry_buffer_vertex(positions->into, numbers[swap], numbers[!swap]);
    if (count > 2)
        geometry_buffer_height(positions->into, numbers[2]);
}

static enum status read_number(const xmlNode *element, struct slice text, double *out,
                               struct error *err)
{
    if (number_parse_real(text, out))
        return ST_OK;
    return xml_fail(err, element, "'%.*s' is not a coordinate", SLICE_ARGS(text));
}

static const char *pass_space(const char *at)
{
    while (text_is_space(*at))
        at++;
    return at;
}

/* Takes the text up to white space or either separator. */
static struct slice take_word(const char **at, char separator, char other)
{
    const char *start = *at, *end = start;
    while (*end && !text_is_space(*end) && *end != separator && *end != other)
        end++;
    *at = pass_space(end);
    return (struct slice){start, (size_t)(end - start)};
}

static enum status read_list(const xmlNode *element, const char *at,
                             const struct gml_positions *positions, struct error *err)
{
    int dimension = positions->dimension ? positions->dimension : 2, count = 0;
    double numbers[3] = {0};
    while (*at) {
        TRY(read_number(element, take_word(&at, ' ', ' '), &numbers[count++], err));
        if (count == dimension) {
            add_vertex(positions, numbers, count);
            count = 0;
        }
    }
    if (count)
        return xml_fail(err, element,
                        "the numbers do not divide into positions of %d: check srsDimension",
                        dimension);
    return ST_OK;
}

static enum status read_one(const xmlNode *element, const char *at,
                            const struct gml_positions *positions, struct error *err)
{
    double numbers[3];
    int count = 0;
    while (*at && count < 3)
        TRY(read_number(element, take_word(&at, ' ', ' '), &numbers[count++], err));
    if (*at || count == 1)
        return xml_fail(err, element, "a position has two or three numbers");
    if (count)
        add_vertex(positions, numbers, count);
    return ST_OK;
}

static char separator(const xmlNode *element, const char *attribute, char usual)
{
    const char *value = xml_attribute(element, attribute);
    if (value && *value)
        return *value;
    return usual;
}

static enum status read_tuples(const xmlNode *element, const char *at,
                               const struct gml_positions *positions, struct error *err)
{
    char within = separator(element, "cs", ','), between = separator(element, "ts", ' ');
    bool spaced = text_is_space(within);
    if (spaced && text_is_space(between))
        return read_list(element, at, positions, err);
    while (*at) {
        double numbers[3];
        int count = 0;
        for (bool more = true; more;) {
            if (count == 3)
                return xml_fail(err, element, "a position has more than three numbers");
            TRY(read_number(element, take_word(&at, within, between), &numbers[count++], err));
            more = spaced ? *at && *at != between : *at == within;
            if (more && !spaced)
                at = pass_space(at + 1);
        }
        if (count < 2)
            return xml_fail(err, element, "a position needs two numbers with '%c' between them",
                            within);
        add_vertex(positions, numbers, count);
        if (*at == between)
            at = pass_space(at + 1);
    }
    return ST_OK;
}

static enum status read_coordinates(const xmlNode *element, const char *text,
                                    const struct gml_positions *positions, struct error *err)
{
    char decimal = separator(element, "decimal", '.');
    if (decimal == '.')
        return read_tuples(element, text, positions, err);
    char *copy = arena_string(positions->arena, text);
    if (!copy)
        return fail_memory(err);
    for (char *at = copy; (at = strchr(at, decimal));)
        *at = '.';
    return read_tuples(element, copy, positions, err);
}

static enum status read_coord(const xmlNode *element, const struct gml_positions *positions,
                              struct error *err)
{
    static const char *const axes[] = {"X", "Y", "Z"};
    double numbers[3];
    int count = 0;
    for (const xmlNode *axis; count < 3 && (axis = xml_child(element, axes[count])); count++) {
        const char *text = xml_trimmed(axis, positions->arena);
        if (!text)
            return fail_memory(err);
        TRY(read_number(axis, slice_of(text), &numbers[count], err));
    }
    if (count < 2)
        return xml_fail(err, element, "it needs an X and a Y");
    add_vertex(positions, numbers, count);
    return ST_OK;
}

bool gml_is_positions(const xmlNode *element)
{
    return xml_is(element, "pos") || xml_is(element, "posList") || xml_is(element, "coordinates") ||
           xml_is(element, "coord") || xml_is(element, "lowerCorner") ||
           xml_is(element, "upperCorner");
}

enum status gml_read_positions(const xmlNode *element, const struct gml_positions *positions,
                               struct error *err)
{
    if (xml_is(element, "coord"))
        return read_coord(element, positions, err);
    const char *text = xml_text(element, positions->arena);
    if (!text)
        return fail_memory(err);
    text = pass_space(text);
    if (xml_is(element, "posList"))
        return read_list(element, text, positions, err);
    if (xml_is(element, "coordinates"))
        return read_coordinates(element, text, positions, err);
    return read_one(element, text, positions, err);
}
