#include "service/import/text/charset.h"

#include "base/escape.h"
#include "base/files.h"
#include "base/parallel.h"

#include <errno.h>
#include <iconv.h>
#include <inttypes.h>
#include <strings.h>
#include <utf8proc.h>

/* Windows-1252 from 0x80 to 0x9F; the rest is Latin-1. Its five gaps stand for themselves. */
static const uint16_t windows_1252[32] = {
    0x20AC, 0x0081, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
    0x2039, 0x0152, 0x008D, 0x017D, 0x008F, 0x0090, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
    0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0x009D, 0x017E, 0x0178};

static int32_t western_code(char byte)
{
    unsigned char code = (unsigned char)byte;
    return code >= 0x80 && code < 0xA0 ? windows_1252[code - 0x80] : code;
}

static bool is_high(char byte)
{
    return (unsigned char)byte >= 0x80;
}

/* The size of the valid UTF-8 character at `at`, or 0. */
static size_t sequence_size(struct slice text, size_t at)
{
    utf8proc_int32_t code;
    utf8proc_ssize_t size =
        utf8proc_iterate((const utf8proc_uint8_t *)text.data + at, (long)(text.size - at), &code);
    return size > 0 ? (size_t)size : 0;
}

size_t charset_unfinished(struct slice text)
{
    for (size_t size = 1; size <= 3 && size <= text.size; size++) {
        unsigned char byte = (unsigned char)text.data[text.size - size];
        if (byte < 0x80 || byte > 0xF4)
            return 0;
        if (byte >= 0xC0)
            return size < (byte >= 0xF0 ? 4U : byte >= 0xE0 ? 3U : 2U) ? size : 0;
    }
    return 0;
}

static bool is_lower(int32_t code)
{
    return utf8proc_category(code) == UTF8PROC_CATEGORY_LL;
}

static bool is_letter(int32_t code)
{
    return is_lower(code) || utf8proc_category(code) == UTF8PROC_CATEGORY_LU;
}

/* Other code pages read as Windows-1252 give runs of accents, and symbols or capitals inside
 * words. */
static bool stray_is_odd(struct slice text, size_t at)
{
    int32_t code = western_code(text.data[at]);
    int32_t before = at ? western_code(text.data[at - 1]) : ' ';
    int32_t after = at + 1 < text.size ? western_code(text.data[at + 1]) : ' ';
    if (code < 0xA0)
        return true;
    if (strchr("\x91\x92\x93\x94\x85\x96\x97\xA0\xAB\xAD\xB4\xB7\xBB\xB0\xBA\xAA", text.data[at]))
        return before >= 0x80 && after >= 0x80 && is_letter(before) && is_letter(after);
    if (is_letter(code))
        return (before >= 0x80 && is_letter(before) && after >= 0x80 && is_letter(after)) ||
               (!is_lower(code) && is_lower(before));
    if (strchr("\x82\x83\x86\x87\x88\x8B\x98\x9B\xA4\xA6\xA8\xAC\xAF\xB8", text.data[at]))
        return true;
    return is_letter(after) && (is_letter(before) || after >= 0x80) && code != 0xA1 && code != 0xBF;
}

static void take_sample(struct charset_survey *survey, struct slice text, size_t at)
{
    static const char stops[] = "\r\n\t,;\"<>";
    size_t first = at, end = at;
    while (first && at - first < sizeof survey->sample / 2 && !strchr(stops, text.data[first - 1]))
        first--;
    while (end < text.size && end - first < sizeof survey->sample - 1 &&
           !strchr(stops, text.data[end]))
        end++;
    memcpy(survey->sample, text.data + first, end - first);
    survey->sample[end - first] = '\0';
}

void charset_survey(struct charset_survey *survey, struct slice text)
{
    for (size_t at = 0; at < text.size; at++) {
        if (!is_high(text.data[at]))
            continue;
        size_t size = sequence_size(text, at);
        if (size) {
            survey->sequences++;
            at += size - 1;
            continue;
        }
        bool odd = stray_is_odd(text, at);
        if (!survey->strays || (odd && !survey->odd))
            take_sample(survey, text, at);
        survey->strays++;
        survey->odd += odd;
    }
}

static void append_western(struct slice text, struct buffer *out)
{
    size_t copied = 0;
    for (size_t at = 0; at < text.size;) {
        size_t size = is_high(text.data[at]) ? sequence_size(text, at) : 1;
        if (size) {
            at += size;
            continue;
        }
        utf8proc_uint8_t bytes[4];
        buffer_append(out, text.data + copied, at - copied);
        buffer_append(out, bytes, (size_t)utf8proc_encode_char(western_code(text.data[at]), bytes));
        copied = ++at;
    }
    buffer_append(out, text.data + copied, text.size - copied);
}

bool charset_is_utf8(const char *encoding)
{
    return strcasecmp(encoding, "UTF-8") == 0 || strcasecmp(encoding, "UTF8") == 0;
}

enum status decoder_open(struct decoder *decoder, const char *encoding, struct error *err)
{
    *decoder = (struct decoder){.encoding = encoding};
    if (!encoding)
        return ST_OK;
    /* What is labelled Latin-1 is nearly always its superset. A slash would ask iconv to drop or
     * approximate characters. */
    const char *name = strcasecmp(encoding, "ISO-8859-1") == 0 ? "WINDOWS-1252" : encoding;
    iconv_t converter = iconv_open("UTF-8", *name && !strchr(name, '/') ? name : "?");
    if ((intptr_t)converter == -1)
        return fail(err, ST_UNSUPPORTED,
                    "unknown encoding '%s': give --encoding a name that `iconv --list` shows",
                    encoding);
    decoder->converter = converter;
    return ST_OK;
}

void decoder_close(struct decoder *decoder)
{
    if (decoder->converter)
        iconv_close(decoder->converter);
    decoder->converter = NULL;
}

enum status decoder_append(struct decoder *decoder, struct slice text, struct buffer *out,
                           size_t *left, struct error *err)
{
    *left = 0;
    if (!decoder->converter) {
        append_western(text, out);
        return buffer_status(out, err);
    }
    size_t room = 6 * text.size + 16;
    char *from = (char *)text.data, *to = buffer_reserve(out, room);
    if (!to)
        return fail_memory(err);
    *left = text.size;
    size_t result = iconv(decoder->converter, &from, left, &to, &room);
    buffer_commit(out, to);
    if (result == (size_t)-1 && errno != EINVAL)
        return fail(err, ST_INVALID,
                    "the byte 0x%02X is not text in %s: name the right encoding with --encoding",
                    (unsigned char)*from, decoder->encoding);
    return ST_OK;
}

/* Appends the sample in quotes as the encoding reads it, or nothing if it cannot. */
static bool append_preview(const char *sample, const char *encoding, struct buffer *out)
{
    struct error ignored;
    struct decoder decoder;
    size_t mark = out->size, left;
    buffer_char(out, '\'');
    bool read = decoder_open(&decoder, encoding, &ignored) == ST_OK &&
                decoder_append(&decoder, slice_of(sample), out, &left, &ignored) == ST_OK;
    decoder_close(&decoder);
    buffer_char(out, '\'');
    if (!read)
        out->size = mark;
    return read;
}

enum status charset_accept(const struct charset_survey *survey, struct notes *notes,
                           struct error *err)
{
    static const char *const others[] = {"windows-1252", "windows-1250", "windows-1251",
                                         "gbk",          "shift_jis",    "big5",
                                         "cp850",        "macintosh"};
    if (!survey->strays)
        return ST_OK;
    struct buffer previews = {0};
    enum status status = ST_OK;
    if (survey->odd * 8 <= survey->strays) {
        append_preview(survey->sample, NULL, &previews);
        notes_add(notes,
                  "text that is not UTF-8 was read as Windows-1252, as in %.*s; "
                  "--encoding names another encoding",
                  SLICE_ARGS(buffer_slice(&previews)));
        status = buffer_status(&previews, err);
    } else {
        for (size_t i = 0; i < COUNT(others) && previews.size < 280; i++) {
            if (!append_preview(survey->sample, others[i], &previews))
                continue;
            buffer_text(&previews, " in ");
            buffer_text(&previews, others[i]);
            buffer_text(&previews, ", ");
        }
        const char *text = buffer_string(&previews);
        status = fail(err, ST_INVALID,
                      "the text is not UTF-8, and nothing says what it is: name its encoding with "
                      "--encoding. It reads %sand so on",
                      text ? text : "");
    }
    buffer_free(&previews);
    return status;
}

/* Where the character that holds byte `at` starts, were the text UTF-8. */
static size_t character_start(struct slice text, size_t at)
{
    if (at >= text.size)
        return text.size;
    return at - charset_unfinished((struct slice){text.data, at});
}

static struct slice share_of(struct slice text, size_t share)
{
    size_t first = character_start(text, share * SHARE_BYTES);
    return (struct slice){text.data + first,
                          character_start(text, (share + 1) * SHARE_BYTES) - first};
}

static enum status check_share(void *context, size_t share, size_t worker, struct error *err)
{
    (void)worker;
    struct slice part = share_of(*(const struct slice *)context, share);
    bool valid = utf8_valid(part);
    file_forget(part);
    return valid ? ST_OK : fail(err, ST_INVALID, "not UTF-8");
}

/* The encoding that a byte-order mark shows, which is taken off; or that NULs between letters do.
 */
static const char *marked_encoding(struct slice *text)
{
    static const struct {
        const char *bytes, *encoding;
        size_t size;
    } marks[] = {{"\xEF\xBB\xBF", "UTF-8", 3},
                 {"\xFF\xFE\0\0", "UTF-32LE", 4},
                 {"\0\0\xFE\xFF", "UTF-32BE", 4},
                 {"\xFF\xFE", "UTF-16LE", 2},
                 {"\xFE\xFF", "UTF-16BE", 2}};
    for (size_t i = 0; i < COUNT(marks); i++) {
        if (text->size >= marks[i].size && memcmp(text->data, marks[i].bytes, marks[i].size) == 0) {
            *text = (struct slice){text->data + marks[i].size, text->size - marks[i].size};
            return marks[i].encoding;
        }
    }
    size_t nuls[2] = {0}, size = text->size < 256 ? text->size : 256;
    for (size_t i = 0; i < size; i++)
        nuls[i % 2] += text->data[i] == '\0';
    if (nuls[0] + nuls[1] <= size / 4 || (nuls[0] > size / 16 && nuls[1] > size / 16))
        return NULL;
    return nuls[1] > nuls[0] ? "UTF-16LE" : "UTF-16BE";
}

static enum status convert(struct decoder *decoder, struct slice text, struct file_writer *writer,
                           struct error *err)
{
    uint64_t line = 1;
    for (size_t at = 0, left = 0; at < text.size; at -= left) {
        size_t end = character_start(text, at + SHARE_BYTES), start = writer->pending.size;
        struct slice part = {text.data + at, end - at};
        enum status status = decoder_append(decoder, part, &writer->pending, &left, err);
        if (status == ST_OK && left && end == text.size)
            status = fail(err, ST_INVALID, "the file ends in the middle of a character of %s",
                          decoder->encoding);
        for (size_t i = start; i < writer->pending.size; i++)
            line += writer->pending.data[i] == '\n';
        if (status != ST_OK)
            return error_prefix(err, "line %" PRIu64, line);
        TRY(file_writer_flush(writer, err));
        file_forget(part);
        at = end;
    }
    return file_writer_finish(writer, err);
}

enum status charset_decode_file(struct input *input, const char *declared, struct slice *text,
                                struct error *err)
{
    const char *marked = marked_encoding(text), *told = input->options->encoding;
    const char *encoding = marked ? marked : told ? told : declared;
    if (!encoding || charset_is_utf8(encoding)) {
        enum status status = parallel_for(text->size / SHARE_BYTES + 1, check_share, text, err);
        if (status != ST_INVALID)
            return status;
        encoding = told;
    }
    if (!encoding) {
        struct charset_survey survey = {0};
        charset_survey(&survey, *text);
        TRY(charset_accept(&survey, &input->notes, err));
    }

    struct file_writer *writer = NULL;
    struct decoder decoder;
    TRY(workroom_file(input->workroom, path_name(input->path), &writer, err));
    TRY(decoder_open(&decoder, encoding, err));
    enum status status = convert(&decoder, *text, writer, err);
    decoder_close(&decoder);
    TRY(status);
    input->path = writer->path;
    return file_map(input->arena, writer->path, text, err);
}
