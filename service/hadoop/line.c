#include "service/hadoop/line.h"

#include "base/number.h"

#include <errno.h>
#include <stdlib.h>

/* Streaming passes on every byte but a line end. This one, rare in text and numbers, escapes. */
enum { ESCAPE = 0x1b, ESCAPED_BIT = 0x40 };

void line_write(FILE *to, const char *key, struct slice value)
{
    fputs(key, to);
    putc('\t', to);
    size_t start = 0;
    for (size_t i = 0; i < value.size; i++) {
        char c = value.data[i];
        if (c != '\n' && c != '\r' && c != ESCAPE)
            continue;
        fwrite_unlocked(value.data + start, 1, i - start, to);
        putc_unlocked(ESCAPE, to);
        putc_unlocked(c ^ ESCAPED_BIT, to);
        start = i + 1;
    }
    if (start < value.size)
        fwrite_unlocked(value.data + start, 1, value.size - start, to);
    putc('\n', to);
}

static void unescape(const char *at, const char *end, struct buffer *out)
{
    while (at < end) {
        const char *escape = memchr(at, ESCAPE, (size_t)(end - at));
        buffer_append(out, at, (size_t)((escape ? escape : end) - at));
        if (!escape)
            return;
        buffer_char(out, (char)(escape[1] ^ ESCAPED_BIT));
        at = escape + 2;
    }
}

enum status line_read(struct line_reader *reader, struct error *err)
{
    ssize_t size = getline(&reader->text, &reader->capacity, reader->from);
    if (size < 0 && feof(reader->from))
        return ST_OK;
    if (size < 0)
        return fail(err, ST_IO, "cannot read a Hadoop job's data: %s", strerror(errno));
    char *tab = memchr(reader->text, '\t', (size_t)size), *end = reader->text + size - 1;
    if (!tab || *end != '\n')
        return fail(err, ST_IO, "a Hadoop job's data is cut short or malformed");

    *tab = '\0';
    reader->bytes.size = 0;
    unescape(tab + 1, end, &reader->bytes);
    if (!buffer_string(&reader->bytes))
        return fail_memory(err);
    reader->key = reader->text;
    reader->value = buffer_slice(&reader->bytes);
    return ST_MORE;
}

static void free_reader(void *object)
{
    struct line_reader *reader = object;
    free(reader->text);
    buffer_free(&reader->bytes);
}

bool line_reader_start(struct line_reader *reader, FILE *from, struct arena *arena)
{
    *reader = (struct line_reader){.from = from};
    return arena_defer(arena, free_reader, reader);
}

/* HashPartitioner over a Text. */
static size_t partition_of(const char *key, size_t reducers)
{
    uint32_t hash = 1;
    while (*key)
        hash = 31 * hash + (uint32_t)*key++;
    return (hash & INT32_MAX) % reducers;
}

struct reducer_key reducer_key(size_t reducer, size_t reducers)
{
    enum { BASE = 31 }; /* with the hash's own base, salts give consecutive hashes */
    struct reducer_key key;
    char *salt = number_print_integer(key.text, (int64_t)reducer);
    for (unsigned n = 0;; n++) {
        char digits[] = {(char)('A' + n / BASE / BASE), (char)('A' + n / BASE % BASE),
                         (char)('A' + n % BASE), '\0'};
        memcpy(salt, digits, sizeof digits);
        if (partition_of(key.text, reducers) == reducer)
            return key;
    }
}
