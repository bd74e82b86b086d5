/* charset.h - text in any encoding as UTF-8; iconv is behind this module.
 *
 * Text that names no encoding is UTF-8 wherever it is valid as that. Any other bytes are taken as
 * Windows-1252 if they then read like a Western language, and are otherwise refused. */
#pragma once

#include "service/import/input.h"

/* What the bytes above ASCII look like. Zero is nothing seen. */
struct charset_survey {
    uint64_t sequences;   /* characters that are valid UTF-8 */
    uint64_t strays, odd; /* bytes that are not; and those that make no sense in Windows-1252 */
    char sample[48];      /* some text around a stray, an odd one if there is any */
};

void charset_survey(struct charset_survey *survey, struct slice text);

/* Notes that the strays will be read as Windows-1252, or fails and names --encoding. */
enum status charset_accept(const struct charset_survey *survey, struct notes *notes,
                           struct error *err);

/* Converts from one encoding, with one user at a time. */
struct decoder {
    void *converter;
    const char *encoding;
};

/* With a NULL encoding it follows the rule above. The name is borrowed. */
enum status decoder_open(struct decoder *decoder, const char *encoding, struct error *err);
void decoder_close(struct decoder *decoder); /* accepts a zeroed one */

/* Appends the text as UTF-8. *left is the size of an unfinished character at its end. */
enum status decoder_append(struct decoder *decoder, struct slice text, struct buffer *out,
                           size_t *left, struct error *err);

bool charset_is_utf8(const char *encoding);

static inline bool charset_is_ascii(struct slice text)
{
    uint64_t bits = 0, word;
    size_t at = 0;
    for (; at + sizeof word <= text.size; at += sizeof word, bits |= word)
        memcpy(&word, text.data + at, sizeof word);
    for (; at < text.size; at++)
        bits |= (unsigned char)text.data[at];
    return !(bits & UINT64_C(0x8080808080808080));
}

/* The size of an unfinished UTF-8 character at the end of the text. */
size_t charset_unfinished(struct slice text);

/* Makes *text, the mapped input, UTF-8 with no byte-order mark. Where that takes converting,
 * input->path becomes a temporary copy. `declared` is what the file says of itself, or NULL. */
enum status charset_decode_file(struct input *input, const char *declared, struct slice *text,
                                struct error *err);
