#include "service/import/markup.h"

#include "base/files.h"
#include "service/decode/text.h"
#include "service/import/kml/kml.h"
#include "service/import/ogr/ogr.h"
#include "service/import/proofread.h"
#include "service/import/text/charset.h"

enum { DECLARATION_BYTES = 200, HEAD_BYTES = 4096 };

/* The XML declaration, with any white space before it; or nothing. */
static struct slice declaration_of(struct slice text)
{
    struct slice head = {text.data, text.size < DECLARATION_BYTES ? text.size : DECLARATION_BYTES};
    struct slice trimmed = text_trim(head);
    const char *end = memmem(head.data, head.size, "?>", 2);
    if (!end || trimmed.size < 6 || memcmp(trimmed.data, "<?xml ", 6) != 0)
        return (struct slice){text.data, 0};
    return (struct slice){text.data, (size_t)(end + 2 - text.data)};
}

static enum status declared_encoding(struct slice text, struct arena *arena, const char **out,
                                     struct error *err)
{
    struct slice declaration = declaration_of(text);
    char *at = arena_copy(arena, declaration.data, declaration.size);
    if (!at)
        return fail_memory(err);
    at = strstr(at, "encoding");
    at = at ? strpbrk(at, "\"'") : NULL;
    if (at)
        at[1 + strcspn(at + 1, "\"'")] = '\0';
    /* A declaration that can be read as ASCII is not in UTF-16, whatever it says. */
    *out = at && !strcasestr(at, "utf") && !strcasestr(at, "ascii") ? at + 1 : NULL;
    return ST_OK;
}

static enum status copy_as_utf8(struct input *input, struct slice text, struct error *err)
{
    struct file_writer *file = NULL;
    TRY(workroom_file(input->workroom, path_name(input->path), &file, err));
    buffer_text(&file->pending, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>");
    for (size_t at = declaration_of(text).size; at < text.size; at += SHARE_BYTES) {
        struct slice part = {text.data + at,
                             text.size - at < SHARE_BYTES ? text.size - at : SHARE_BYTES};
        buffer_append(&file->pending, part.data, part.size);
        TRY(file_writer_flush(file, err));
        file_forget(part);
    }
    input->path = file->path;
    return file_writer_finish(file, err);
}

enum status markup_source_open(struct input *input, struct slice text, struct source_layer **first,
                               struct error *err)
{
    const char *declared = NULL;
    TRY(declared_encoding(text, input->arena, &declared, err));
    TRY(charset_decode_file(input, declared, &text, err));
    struct slice declaration = declaration_of(text);
    if (input->path != input->origin || memmem(declaration.data, declaration.size, "-16", 3) ||
        (declaration.size && text_is_space(text.data[0])))
        TRY(copy_as_utf8(input, text, err));
    size_t head = text.size < HEAD_BYTES ? text.size : HEAD_BYTES;
    if (memmem(text.data, head, "<!ENTITY", 8))
        return fail(err, ST_UNSUPPORTED, "XML that defines entities is not read");
    if (path_has_extension(input->path, ".kml") || memmem(text.data, head, "<kml", 4))
        return kml_open(input, first, err);
    if (memmem(text.data, head, "<gpx", 4) || memmem(text.data, head, "opengis.net/gml", 15))
        TRY(proofread_markup(input, text_trim(text), err));
    return ogr_open(input, first, err);
}
