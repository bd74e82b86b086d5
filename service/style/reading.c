#include "service/style/reading.h"

#include "base/number.h"

#include <strings.h>

enum status reading_refuse(const xmlNode *element, const char *advice, struct error *err)
{
    error_set(err, ST_UNSUPPORTED, "this is not supported; %s", advice);
    xml_blame(err, element);
    return ST_UNSUPPORTED;
}

static bool is_listed(const char *names, const char *name)
{
    size_t size = strlen(name);
    for (const char *at = names; *at; at += strspn(at, ", ")) {
        size_t length = strcspn(at, ", ");
        if (length == size && memcmp(at, name, size) == 0)
            return true;
        at += length;
    }
    return false;
}

enum status reading_expect(const xmlNode *parent, const char *names, struct error *err)
{
    XML_EACH (child, parent) {
        if (!is_listed(names, xml_name(child)))
            return reading_refuse(child, "take it out of the style", err);
    }
    return ST_OK;
}

void reading_ignore(struct reading *reading, const char *name)
{
    /* The list goes into a header, so it stays short and holds only harmless characters. */
    enum { LONGEST_LIST = 400 };
    char plain[48] = "";
    for (size_t size = 0; *name && size + 1 < sizeof plain; name++)
        if (*name > ' ' && *name < 127 && !strchr("\"\\,<>&", *name))
            plain[size++] = *name;
    struct buffer *list = &reading->ignored;
    const char *names = buffer_string(list);
    if (!plain[0] || !names || list->size > LONGEST_LIST || is_listed(names, plain))
        return;
    buffer_text(list, list->size ? ", " : "");
    buffer_text(list, plain);
}

static bool is_constant(const xmlNode *element)
{
    const xmlNode *first = xml_first(element);
    return !first || (xml_is(first, "Literal") && !xml_next(first));
}

enum status reading_word(struct reading *reading, const xmlNode *element, const char **out,
                         struct error *err)
{
    if (!is_constant(element))
        return reading_refuse(xml_first(element), "only a constant can stand here", err);
    *out = xml_trimmed(xml_first(element) ? xml_first(element) : element, reading->arena);
    return *out ? ST_OK : fail_memory(err);
}

enum status reading_choice(struct reading *reading, const xmlNode *element,
                           const char *const *choices, size_t *out, struct error *err)
{
    const char *word;
    TRY(reading_word(reading, element, &word, err));
    for (size_t i = 0; choices[i]; i++) {
        if (strcasecmp(word, choices[i]) == 0) {
            *out = i;
            return ST_OK;
        }
    }
    return *word
               ? xml_fail(err, element, "'%.60s' is not a choice here; try '%s'", word, choices[0])
               : ST_OK;
}

static struct slice without_unit(const char *word)
{
    size_t size = strlen(word);
    return (struct slice){word, size > 2 && strcmp(word + size - 2, "px") == 0 ? size - 2 : size};
}

enum status reading_constant(struct reading *reading, const xmlNode *element, double *out,
                             struct error *err)
{
    const char *word;
    TRY(reading_word(reading, element, &word, err));
    if (*word && !number_parse_real(without_unit(word), out))
        return xml_fail(err, element, "'%.60s' is not a number", word);
    return ST_OK;
}

enum status reading_value(struct reading *reading, const xmlNode *element, enum driven_kind kind,
                          void *member, struct error *err)
{
    static const char *const wanted[] = {[DRIVEN_LENGTH] = "a number from 0 up",
                                         [DRIVEN_NUMBER] = "a number",
                                         [DRIVEN_COLOUR] = "a colour such as #3366cc",
                                         [DRIVEN_OPACITY] = "a number from 0 to 1"};
    struct symbolizer *symbolizer = reading->symbolizer;
    struct driven driven = {.kind = kind, .offset = (size_t)((char *)member - (char *)symbolizer)};
    if (is_constant(element)) {
        const char *word;
        TRY(reading_word(reading, element, &word, err));
        struct value value = {.type = VALUE_TEXT, .text = without_unit(word)};
        if (*word && !symbolizer_drive(symbolizer, &driven, &value))
            return xml_fail(err, element, "'%.60s' is not %s", word, wanted[kind]);
        return ST_OK;
    }
    if (xml_child_count(element) > 1 || symbolizer->driven_count == SYMBOLIZER_MAX_DRIVEN)
        return reading_refuse(element, "give it one expression or a constant", err);
    struct filter *expression;
    TRY(fes_read_expression(xml_first(element), &reading->filters, reading->arena, &expression,
                            err));
    driven.value = expression;
    reading->driven[symbolizer->driven_count++] = driven;
    return ST_OK;
}

static const char *parameter_name(const xmlNode *element)
{
    bool parameter = is_listed(PARAMETER_ELEMENTS, xml_name(element));
    return parameter ? xml_attribute(element, "name") : NULL;
}

const xmlNode *reading_parameter(const xmlNode *parent, const char *name)
{
    XML_EACH (child, parent) {
        if (parameter_name(child) && strcmp(parameter_name(child), name) == 0)
            return child;
    }
    return NULL;
}

void reading_ignore_parameters(struct reading *reading, const xmlNode *parent, const char *names)
{
    XML_EACH (child, parent) {
        if (parameter_name(child) && !is_listed(names, parameter_name(child)))
            reading_ignore(reading, parameter_name(child));
    }
}

enum status reading_fill(struct reading *reading, const xmlNode *fill, struct colour *out,
                         struct error *err)
{
    TRY(reading_expect(fill, PARAMETER_ELEMENTS, err));
    reading_ignore_parameters(reading, fill, "fill fill-opacity ");
    TRY(reading_value(reading, reading_parameter(fill, "fill"), DRIVEN_COLOUR, out, err));
    return reading_value(reading, reading_parameter(fill, "fill-opacity"), DRIVEN_OPACITY, out,
                         err);
}
