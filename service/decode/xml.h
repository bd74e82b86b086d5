/* xml.h - the one way to parse XML from outside, and helpers that read it by local names.
 * Clients mix up namespaces and versions, so nothing here looks at a namespace. */
#pragma once

#include "base/arena.h"
#include "base/limits.h"
#include "base/status.h"

#include <libxml/tree.h>

/* Refuses a DTD, opens no file or address, and stops at the limit xml-depth. An error names its
 * line. The document lasts as long as the arena. */
enum status xml_parse(struct slice text, const struct limits *limits, struct arena *arena,
                      const xmlNode **root, struct error *err);

static inline const char *xml_name(const xmlNode *element)
{
    return (const char *)element->name;
}

/* These four accept NULL, and the last three return NULL if there is no such element. */
bool xml_is(const xmlNode *element, const char *name);
const xmlNode *xml_first(const xmlNode *parent);
const xmlNode *xml_next(const xmlNode *element);
const xmlNode *xml_child(const xmlNode *parent, const char *name);

#define XML_EACH(child, parent)                                                                    \
    for (const xmlNode *child = xml_first(parent); child; (child) = xml_next(child))

size_t xml_child_count(const xmlNode *parent);

/* The attribute with this local name, in any case. Borrowed from the document; NULL if absent. */
const char *xml_attribute(const xmlNode *element, const char *name);

/* The text directly inside the element, as it is or without the white space around it. It lasts as
 * long as the arena and the document. Empty for a NULL element; NULL when the arena is full. */
const char *xml_text(const xmlNode *element, struct arena *arena);
const char *xml_trimmed(const xmlNode *element, struct arena *arena);

size_t xml_line(const xmlNode *element);

/* Records ST_INVALID as "line 3, <Name>: MESSAGE", and yields it. */
#define xml_fail(err, element, ...)                                                                \
    (error_set(err, ST_INVALID, __VA_ARGS__), xml_blame(err, element), ST_INVALID)

/* Puts the element's place before the message of an error, and returns its status. */
enum status xml_blame(struct error *err, const xmlNode *element);
