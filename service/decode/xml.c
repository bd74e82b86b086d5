#include "service/decode/xml.h"

#include "service/decode/text.h"

#include <libxml/SAX2.h>
#include <libxml/parser.h>
#include <libxml/parserInternals.h>
#include <limits.h>
#include <pthread.h>
#include <strings.h>

enum {
    MAX_ATTRIBUTES = 500, /* libxml2 takes time by their square */
    NODE_BYTES = 160,     /* about what it allocates for an element, a text or an attribute */
};

struct guard {
    size_t depth, max_depth;
    size_t nodes_left;
    enum status status; /* the first failure */
    struct error *err;
};

static void start_element(void *context, const xmlChar *name, const xmlChar *prefix,
                          const xmlChar *uri, int namespace_count, const xmlChar **namespaces,
                          int attribute_count, int defaulted_count, const xmlChar **attributes)
{
    xmlParserCtxt *parser = context;
    struct guard *guard = parser->_private;
    size_t nodes = 2 + 2 * (size_t)attribute_count + (size_t)namespace_count;
    if (guard->status == ST_OK && ++guard->depth > guard->max_depth)
        guard->status = fail(guard->err, ST_LIMIT, "the XML nests past the limit xml-depth (%zu)",
                             guard->max_depth);
    if (guard->status == ST_OK && nodes > guard->nodes_left)
        guard->status =
            fail(guard->err, ST_LIMIT,
                 "the XML has too many elements for the limit request-memory: split it");
    if (guard->status != ST_OK) {
        xmlStopParser(parser);
        return;
    }
    guard->nodes_left -= nodes;
    /* Filters in URLs often use prefixes that they do not declare. */
    xmlSAX2StartElementNs(context, name, uri ? prefix : NULL, uri, namespace_count, namespaces,
                          attribute_count, defaulted_count, attributes);
}

static void end_element(void *context, const xmlChar *name, const xmlChar *prefix,
                        const xmlChar *uri)
{
    struct guard *guard = ((xmlParserCtxt *)context)->_private;
    guard->depth--;
    xmlSAX2EndElementNs(context, name, prefix, uri);
}

static void refuse_dtd(void *context, const xmlChar *name, const xmlChar *public_id,
                       const xmlChar *system_id)
{
    (void)name, (void)public_id, (void)system_id;
    struct guard *guard = ((xmlParserCtxt *)context)->_private;
    guard->status = fail(guard->err, ST_INVALID, "XML with a DTD is refused: remove the DOCTYPE");
    xmlStopParser(context);
}

static void note_error(void *context, xmlError *error)
{
    xmlParserCtxt *parser = context;
    struct guard *guard = parser->_private;
    if (guard->status != ST_OK)
        return;
    if (error->code == XML_ERR_NO_MEMORY) {
        guard->status = fail_memory(guard->err);
    } else if (error->level == XML_ERR_FATAL) {
        struct slice cause = text_trim(slice_of(error->message ? error->message : ""));
        guard->status =
            fail(guard->err, ST_INVALID, "line %d, column %d: the XML is malformed: %.*s",
                 error->line, error->int2, SLICE_ARGS(cause));
    }
}

/* Errors with no parser to hear them, such as a failed conversion, would go to standard error. */
static void ignore_error(void *context, xmlError *error)
{
    (void)context, (void)error;
}

/* No tag holds a '<', even in quotes. Starting again at each, this cannot be led past a tag by a
 * quote in a comment or an instruction. */
static bool has_crowded_tag(struct slice text)
{
    const char *at = text.data, *end = at + text.size;
    while (at < end && (at = memchr(at, '<', (size_t)(end - at)))) {
        if (++at == end || *at == '!')
            continue;
        size_t values = 0;
        for (char quote = '\0'; at < end && *at != '<' && (quote || *at != '>'); at++) {
            if (*at == quote) {
                quote = '\0';
            } else if (!quote && (*at == '"' || *at == '\'')) {
                quote = *at;
                values++;
            }
        }
        if (values > MAX_ATTRIBUTES)
            return true;
    }
    return false;
}

static void free_document(void *document)
{
    xmlFreeDoc(document);
}

static xmlDoc *parse_guarded(struct slice text, struct guard *guard)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT; /* libxml2's tables are process-wide */
    pthread_once(&once, xmlInitParser);
    xmlSetStructuredErrorFunc(NULL, ignore_error);

    xmlParserCtxt *parser = xmlCreateMemoryParserCtxt(text.data, (int)text.size);
    if (!parser) {
        guard->status = fail_memory(guard->err);
        return NULL;
    }
    /* HUGE lifts libxml2's own bounds on depth and text, for which the guard's stand in. */
    xmlCtxtUseOptions(parser, XML_PARSE_NONET | XML_PARSE_NOCDATA | XML_PARSE_HUGE |
                                  XML_PARSE_COMPACT | XML_PARSE_BIG_LINES);
    parser->_private = guard;
    parser->sax->startElementNs = start_element;
    parser->sax->endElementNs = end_element;
    parser->sax->internalSubset = refuse_dtd;
    parser->sax->serror = note_error;
    parser->sax->comment = NULL;
    parser->sax->processingInstruction = NULL;
    xmlParseDocument(parser);
    xmlDoc *document = parser->myDoc;
    if (guard->status == ST_OK && (!parser->wellFormed || !xmlDocGetRootElement(document)))
        guard->status = fail(guard->err, ST_INVALID, "the XML is malformed: check its encoding");
    xmlFreeParserCtxt(parser);
    xmlResetLastError();
    return document;
}

enum status xml_parse(struct slice text, const struct limits *limits, struct arena *arena,
                      const xmlNode **root, struct error *err)
{
    while (text.size && text_is_space(text.data[0]))
        text = (struct slice){text.data + 1, text.size - 1};
    if (text.size == 0 || text.size > INT_MAX)
        return fail(err, ST_INVALID, "the XML is %s", text.size ? "larger than 2 GB" : "empty");
    if (has_crowded_tag(text))
        return fail(err, ST_INVALID, "an XML element has more than %d attributes", MAX_ATTRIBUTES);

    const size_t nodes = (arena->budget ? arena->budget - arena->used : SIZE_MAX) / NODE_BYTES;
    struct guard guard = {
        .max_depth = limits_nesting((limits ? limits : &default_limits)->xml_depth),
        .nodes_left = nodes,
        .err = err,
    };
    xmlDoc *document = parse_guarded(text, &guard);
    if (guard.status != ST_OK) {
        xmlFreeDoc(document);
        return guard.status;
    }
    if (!arena_defer(arena, free_document, document))
        return fail_memory(err);
    arena_charge(arena, (nodes - guard.nodes_left) * NODE_BYTES);
    *root = xmlDocGetRootElement(document);
    return ST_OK;
}

bool xml_is(const xmlNode *element, const char *name)
{
    return element && strcmp(xml_name(element), name) == 0;
}

static const xmlNode *element_from(const xmlNode *node)
{
    while (node && node->type != XML_ELEMENT_NODE)
        node = node->next;
    return node;
}

const xmlNode *xml_first(const xmlNode *parent)
{
    return parent ? element_from(parent->children) : NULL;
}

const xmlNode *xml_next(const xmlNode *element)
{
    return element ? element_from(element->next) : NULL;
}

const xmlNode *xml_child(const xmlNode *parent, const char *name)
{
    const xmlNode *child = xml_first(parent);
    while (child && !xml_is(child, name))
        child = xml_next(child);
    return child;
}

size_t xml_child_count(const xmlNode *parent)
{
    size_t count = 0;
    for (const xmlNode *child = xml_first(parent); child; child = xml_next(child))
        count++;
    return count;
}

const char *xml_attribute(const xmlNode *element, const char *name)
{
    for (const xmlAttr *at = element ? element->properties : NULL; at; at = at->next) {
        const char *colon = strchr((const char *)at->name, ':'); /* after an undeclared prefix */
        if (strcasecmp(colon ? colon + 1 : (const char *)at->name, name) == 0)
            return at->children && at->children->content ? (const char *)at->children->content : "";
    }
    return NULL;
}

static struct slice own_text(const xmlNode *node)
{
    bool has_text = node->type == XML_TEXT_NODE && node->content;
    return has_text ? slice_of((const char *)node->content) : SLICE("");
}

const char *xml_text(const xmlNode *element, struct arena *arena)
{
    if (!element || !element->children)
        return "";
    if (!element->children->next)
        return own_text(element->children).data;
    size_t size = 0;
    for (const xmlNode *node = element->children; node; node = node->next)
        size += own_text(node).size;
    char *joined = ARENA_NEW(arena, char, size + 1), *at = joined;
    for (const xmlNode *node = element->children; joined && node; node = node->next) {
        struct slice piece = own_text(node);
        at = mempcpy(at, piece.data, piece.size);
    }
    return joined;
}

const char *xml_trimmed(const xmlNode *element, struct arena *arena)
{
    const char *text = xml_text(element, arena);
    if (!text)
        return NULL;
    struct slice trimmed = text_trim(slice_of(text));
    return trimmed.data[trimmed.size] ? arena_copy(arena, trimmed.data, trimmed.size)
                                      : trimmed.data;
}

size_t xml_line(const xmlNode *element)
{
    long line = xmlGetLineNo(element);
    return line > 0 ? (size_t)line : 1;
}

enum status xml_blame(struct error *err, const xmlNode *element)
{
    return error_prefix(err, "line %zu, <%.60s>", xml_line(element), xml_name(element));
}
