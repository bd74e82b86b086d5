/* escape.h - users' text appended so that it stays text. Bytes that are not UTF-8 become U+FFFD. */
#pragma once

#include "base/buffer.h"

/* A JSON string, with its quotes. */
void escape_json(struct buffer *out, struct slice text);

/* For XML or HTML content and attribute values. What XML 1.0 cannot hold becomes U+FFFD. */
void escape_xml(struct buffer *out, struct slice text);

/* One path segment or query value of a URL. */
void escape_url(struct buffer *out, struct slice text);

/* The same as escape_json() and escape_xml(), into room that the caller has reserved:
 * ESCAPE_MAX_GROWTH bytes for each of the text's, and two for JSON's quotes. They return the end.
 */
enum { ESCAPE_MAX_GROWTH = 6 };
char *escape_json_at(char *at, struct slice text);
char *escape_xml_at(char *at, struct slice text);

/* Whether both JSON and XML take the text as it is. */
bool escape_is_needless(struct slice text);

bool utf8_valid(struct slice text);
