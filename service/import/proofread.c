#include "service/import/proofread.h"

#include "base/number.h"
#include "service/decode/text.h"

#include <libxml/SAX2.h>
#include <libxml/parser.h>

enum { STEP_BYTES = 1 << 18, CODE_MAX_BYTES = 256, EXACT_DIGITS = 18 };

/* As libxml2 lists them. */
struct attribute {
    const char *name, *prefix, *uri, *value, *end;
};

struct proofreader {
    xmlParserCtxt *parser;
    enum { IN_OTHER, IN_FIELD, IN_POSITIONS, IN_TUPLES } place; /* of the text that is gathered */
    struct buffer text;
    bool has_codes;
    size_t unplaced, nans;
    enum status status;
    struct error *err;
};

static void check_number(struct proofreader *reader, struct slice number, struct slice word)
{
    if (reader->status == ST_OK && !number_parse_real(number, &(double){0}))
        reader->status = fail(reader->err, ST_INVALID,
                              "line %d: '%.*s' is not a coordinate: write a number with a decimal "
                              "point, such as 47.5",
                              xmlSAX2GetLineNumber(reader->parser), SLICE_ARGS(word));
}

static void check_waypoint(struct proofreader *reader, const xmlChar **list, int count)
{
    size_t axes = 0;
    for (struct attribute each; count--; list += sizeof each / sizeof *list) {
        memcpy(&each, (const void *)list, sizeof each);
        struct slice value = text_trim((struct slice){each.value, (size_t)(each.end - each.value)});
        if (strcmp(each.name, "lat") == 0 || strcmp(each.name, "lon") == 0) {
            check_number(reader, value, value);
            axes++;
        }
    }
    reader->unplaced += axes < 2;
}

/* Files put commas in lists of positions too, but there 47,5 may be one number or two. */
static void check_word(struct proofreader *reader, struct slice word)
{
    bool splits = reader->place == IN_TUPLES || word.data[0] == ',' ||
                  word.data[word.size - 1] == ',' || memchr(word.data, '.', word.size);
    for (struct slice rest = word; rest.data;) {
        struct slice number = text_split(&rest, splits ? ',' : ' ');
        if (text_is(number, "NaN")) /* as servers write a missing height */
            reader->nans++;
        else if (number.size)
            check_number(reader, number, word);
    }
}

static void check_words(struct proofreader *reader, struct slice text)
{
    while ((text = text_trim(text)).size) {
        size_t size = 1;
        while (size < text.size && !text_is_space(text.data[size]))
            size++;
        check_word(reader, (struct slice){text.data, size});
        text = (struct slice){text.data + size, text.size - size};
    }
}

/* Digits that a number would not give back. */
static bool is_code(struct slice text)
{
    for (size_t i = 0; i < text.size; i++)
        if (!text_is_digit(text.data[i]))
            return false;
    return text.size > 1 && (text.data[0] == '0' || (text.size > EXACT_DIGITS &&
                                                     !number_parse_integer(text, &(int64_t){0})));
}

static bool has_own_separators(const xmlChar **list, int count)
{
    for (struct attribute each; count--; list += sizeof each / sizeof *list) {
        memcpy(&each, (const void *)list, sizeof each);
        const char *usual = strcmp(each.name, "cs") == 0        ? ","
                            : strcmp(each.name, "ts") == 0      ? " "
                            : strcmp(each.name, "decimal") == 0 ? "."
                                                                : NULL;
        if (usual && *each.value != *usual)
            return true;
    }
    return false;
}

static void start_element(void *context, const xmlChar *local, const xmlChar *prefix,
                          const xmlChar *uri, int namespace_count, const xmlChar **namespaces,
                          int attribute_count, int defaulted_count, const xmlChar **attributes)
{
    (void)namespace_count, (void)namespaces, (void)defaulted_count;
    struct proofreader *reader = context;
    struct slice name = slice_of((const char *)local);
    bool gml = uri ? strstr((const char *)uri, "opengis.net/gml") != NULL
                   : xmlStrEqual(prefix, (const xmlChar *)"gml");
    reader->text.size = 0;
    reader->place = gml ? IN_OTHER : IN_FIELD;
    if (gml && (text_is(name, "pos") || text_is(name, "posList")))
        reader->place = IN_POSITIONS;
    else if (gml && text_is(name, "coordinates") &&
             !has_own_separators(attributes, attribute_count))
        reader->place = IN_TUPLES;
    else if (text_is(name, "wpt") || text_is(name, "trkpt") || text_is(name, "rtept"))
        check_waypoint(reader, attributes, attribute_count);
}

static void gather(void *context, const xmlChar *text, int size)
{
    struct proofreader *reader = context;
    if (reader->place == IN_FIELD && reader->text.size + (size_t)size > CODE_MAX_BYTES)
        reader->place = IN_OTHER;
    if (reader->place != IN_OTHER)
        buffer_append(&reader->text, text, (size_t)size);
}

static void end_element(void *context, const xmlChar *name, const xmlChar *prefix,
                        const xmlChar *uri)
{
    (void)name, (void)prefix, (void)uri;
    struct proofreader *reader = context;
    if (reader->place == IN_FIELD)
        reader->has_codes |= is_code(text_trim(buffer_slice(&reader->text)));
    else if (reader->place != IN_OTHER && !reader->text.failed)
        check_words(reader, buffer_slice(&reader->text));
    reader->place = IN_OTHER;
}

static void ignore_error(void *context, xmlError *error)
{
    (void)context, (void)error;
}

enum status proofread_markup(struct input *input, struct slice text, struct error *err)
{
    xmlSAXHandler handler = {.initialized = XML_SAX2_MAGIC,
                             .startElementNs = start_element,
                             .characters = gather,
                             .endElementNs = end_element,
                             .serror = ignore_error};
    struct proofreader reader = {.err = err};
    if (!(reader.parser = xmlCreatePushParserCtxt(&handler, &reader, NULL, 0, NULL)))
        return fail_memory(err);
    xmlCtxtUseOptions(reader.parser, XML_PARSE_NONET | XML_PARSE_IGNORE_ENC);
    for (size_t at = 0; at < text.size && reader.status == ST_OK && reader.parser->wellFormed;
         at += STEP_BYTES) {
        struct slice part = {text.data + at,
                             text.size - at < STEP_BYTES ? text.size - at : STEP_BYTES};
        xmlParseChunk(reader.parser, part.data, (int)part.size, at + part.size == text.size);
        file_forget(part);
    }
    xmlFreeDoc(reader.parser->myDoc); /* where it keeps a DTD's entities */
    xmlFreeParserCtxt(reader.parser);
    enum status status = reader.status == ST_OK ? buffer_status(&reader.text, err) : reader.status;
    buffer_free(&reader.text);
    input->has_codes = reader.has_codes;
    if (reader.unplaced)
        notes_add(&input->notes, "points with no lat or no lon were left out (%zu)",
                  reader.unplaced);
    if (reader.nans)
        notes_add(&input->notes, "coordinates written as NaN became 0 (%zu)", reader.nans);
    return status;
}
