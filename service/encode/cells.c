#include "service/encode/cells.h"

#include "base/digits.h"
#include "base/escape.h"
#include "base/instant.h"
#include "base/number.h"
#include "service/decode/json.h"
#include "service/encode/snippet.h"

/* The most that any value but a long or escaped text takes, with what is scribbled after it. */
enum { VALUE_ROOM = 2 * NUMBER_MAX_CHARS };

/* Deeper JSON in a field goes out as a string, lest it defeat the client's parser. */
enum { EMBEDDED_MAX_DEPTH = 24 };

/* How one block's column is printed. */
enum cell_kind {
    CELL_INTEGER,
    CELL_SHORT_DECIMAL, /* a scaled real with fewer than eight decimals */
    CELL_PLAIN_TEXT,
    CELL_TIMESTAMP,
    CELL_OTHER,
};

/* A packed column read without asking its width: a whole word, of which `mask` keeps the item. */
struct items {
    const char *data;
    size_t width;
    uint64_t mask, base, step;
};

/* The last timestamp's text up to the T, and after the time, for the next on that day. */
struct day {
    int64_t start; /* in UTC */
    int16_t zone;
    size_t date_size, zone_size; /* 0 and 0 before the first */
    char date[16], zone_text[8];
};

struct cell {
    struct snippet before, after;
    enum cell_kind kind;
    const uint64_t *nulls;
    struct items items;
    const struct column *column;
    size_t field;
    bool json;
    size_t room; /* for this cell and those after it */
    struct day day;
};

struct cells {
    enum dialect dialect; /* never HTML */
    bool frames_nulls;
    size_t count;
    struct cell cells[];
};

enum status cells_open(const struct schema *schema, const struct output *output,
                       enum dialect dialect, cells_framer *frame, const void *context,
                       struct arena *arena, struct cells **out, struct error *err)
{
    struct cells *cells =
        arena_alloc(arena, 1, sizeof *cells + schema->field_count * sizeof(struct cell));
    if (!cells)
        return fail_memory(err);
    cells->dialect = dialect == DIALECT_HTML ? DIALECT_XML : dialect;
    cells->frames_nulls = dialect != DIALECT_XML;
    struct buffer before = {0}, after = {0};
    bool made = true;
    for (size_t i = 0; made && i < schema->field_count; i++) {
        if (output->fields && !output->fields[i])
            continue;
        frame(context, &schema->fields[i], cells->count, &before, &after);
        struct cell *cell = &cells->cells[cells->count++];
        cell->field = i;
        cell->json = schema->fields[i].json && dialect == DIALECT_JSON;
        made = snippet_take(&before, arena, &cell->before) &&
               snippet_take(&after, arena, &cell->after);
    }
    buffer_free(&before);
    buffer_free(&after);
    size_t room = SNIPPET_STEP;
    for (size_t i = cells->count; i-- > 0;) {
        struct cell *cell = &cells->cells[i];
        room += cell->before.size + VALUE_ROOM + cell->after.size;
        cell->room = room;
    }
    *out = cells;
    return made ? ST_OK : fail_memory(err);
}

static struct items items_of(const struct packed *packed)
{
    static const uint64_t nothing = 0;
    if (packed->width == 0)
        return (struct items){.data = (const char *)&nothing, .base = packed->base};
    return (struct items){packed->data, packed->width, UINT64_MAX >> (64 - 8 * packed->width),
                          packed->base, packed->step};
}

static inline int64_t items_get(const struct items *items, size_t row)
{
    uint64_t word;
    memcpy(&word, items->data + row * items->width, sizeof word);
    return (int64_t)(items->base + items->step * (word & items->mask));
}

static enum cell_kind kind_of(const struct cell *cell, enum dialect dialect)
{
    const struct column *column = cell->column;
    switch (column->type) {
    case VALUE_INTEGER:
        return CELL_INTEGER;
    case VALUE_REAL:
        return !column->reals.plain && column->reals.decimals < 8 ? CELL_SHORT_DECIMAL : CELL_OTHER;
    case VALUE_TEXT:
        return column->plain && !cell->json && dialect != DIALECT_CSV ? CELL_PLAIN_TEXT
                                                                      : CELL_OTHER;
    case VALUE_DATETIME:
        return CELL_TIMESTAMP;
    default:
        return CELL_OTHER;
    }
}

void cells_bind(struct cells *cells, const struct block *block)
{
    for (struct cell *cell = cells->cells; cell < cells->cells + cells->count; cell++) {
        const struct column *column = &block->columns[cell->field];
        cell->column = column;
        cell->nulls = column->nulls;
        cell->kind = kind_of(cell, cells->dialect);
        if (cell->kind != CELL_OTHER)
            cell->items =
                items_of(column->type == VALUE_REAL ? &column->reals.scaled : &column->integers);
    }
}

static bool is_formula(struct slice text)
{
    size_t i = 0;
    while (i < text.size && text.data[i] == '\'')
        i++;
    return i < text.size && text.data[i] != '\0' && strchr("=+-@\t\r", text.data[i]);
}

static char *print_csv_text(char *at, struct slice text)
{
    *at++ = '"';
    if (is_formula(text))
        *at++ = '\'';
    for (size_t i = 0; i < text.size; i++) {
        *at++ = text.data[i];
        if (text.data[i] == '"')
            *at++ = '"';
    }
    *at++ = '"';
    return at;
}

void cells_csv_text(struct buffer *out, struct slice text)
{
    char *at = buffer_reserve(out, 2 * text.size + 3);
    if (at)
        buffer_commit(out, print_csv_text(at, text));
}

/* An edit may have put any text in a JSON field, so it is let in as it is only if it parses. */
static char *print_embedded_json(char *at, struct slice text)
{
    struct json_reader reader = json_reader_of(text, EMBEDDED_MAX_DEPTH, NULL);
    struct slice whole;
    struct error ignored;
    if (json_read_raw(&reader, &whole, &ignored) != ST_OK || json_peek(&reader) != JSON_KIND_END)
        return escape_json_at(at, text);
    /* Line ends can only stand between tokens, and would break the line-delimited form. */
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] != '\n' && text.data[i] != '\r')
            *at++ = text.data[i];
    return at;
}

/* Clients take a field for an integer if the first few values look like one. */
static char *print_real(char *at, double real, enum dialect dialect)
{
    if (dialect == DIALECT_JSON && !isfinite(real))
        return PUT_LITERAL(at, "null");
    at = number_print_real(at, real);
    bool whole = fabs(real) < 0x1p53 && (double)(int64_t)real == real;
    return whole && dialect != DIALECT_XML ? PUT_LITERAL(at, ".0") : at;
}

static inline char *put_quote(char *at, enum dialect dialect)
{
    *at = '"';
    return at + (dialect == DIALECT_JSON);
}

static char *print_text(char *at, struct slice text, bool json, enum dialect dialect)
{
    if (dialect == DIALECT_JSON)
        return json ? print_embedded_json(at, text) : escape_json_at(at, text);
    return dialect == DIALECT_XML ? escape_xml_at(at, text) : print_csv_text(at, text);
}

/* The plain way, for any value that is not null. NULL when out of memory. */
__attribute__((noinline)) static char *print_any(const struct cell *cell, size_t row,
                                                 enum dialect dialect, char *at, struct buffer *out)
{
    struct value value = column_value(cell->column, row);
    switch (value.type) {
    case VALUE_BOOLEAN:
        return value.integer ? PUT_LITERAL(at, "true") : PUT_LITERAL(at, "false");
    case VALUE_INTEGER:
        return number_print_integer(at, value.integer);
    case VALUE_REAL:
        return print_real(at, value.real, dialect);
    case VALUE_TEXT:
    case VALUE_BLOB:
        buffer_commit(out, at);
        at = buffer_reserve(out, value.text.size * ESCAPE_MAX_GROWTH + cell->room);
        return at ? print_text(at, value.text, cell->json, dialect) : NULL;
    default:
        return put_quote(instant_print(put_quote(at, dialect), &value), dialect);
    }
}

/* One word holds all the digits, and the point goes in among them. */
static inline char *print_short_decimal(char *at, uint32_t size, unsigned decimals,
                                        enum dialect dialect)
{
    uint64_t digits = digits_of(size);
    unsigned units = 8 * (7 - decimals); /* where the last digit before the point is */
    unsigned zeros = (unsigned)__builtin_ctzll(digits | UINT64_C(1) << units) / 8;
    digits_store(at, digits >> 8 * zeros);
    at += 8 - decimals - zeros;
    uint64_t fraction = digits >> units >> 8;
    *at = '.';
    digits_store(at + 1, fraction);
    if (dialect == DIALECT_XML)
        return fraction ? at + 1 + digits_significant(fraction) : at;
    return at + 1 + digits_significant(fraction);
}

__attribute__((noinline)) static char *print_new_day(char *at, struct day *day,
                                                     const struct value *value)
{
    char *end = instant_print(at, value);
    const char *time = (const char *)memchr(at, 'T', (size_t)(end - at)) + 1;
    const char *zone = time;
    while (zone < end && *zone != 'Z' && *zone != '+' && *zone != '-')
        zone++;
    day->date_size = (size_t)(time - at);
    day->zone_size = (size_t)(end - zone);
    memcpy(day->date, at, day->date_size);
    memcpy(day->zone_text, zone, day->zone_size);

    int64_t shift = value->zone == ZONE_NONE ? 0 : 60 * MICROS_PER_SECOND * value->zone;
    int64_t into_day = (value->integer % MICROS_PER_DAY + shift) % MICROS_PER_DAY;
    into_day += into_day < 0 ? MICROS_PER_DAY : 0;
    day->start = (int64_t)((uint64_t)value->integer - (uint64_t)into_day);
    day->zone = value->zone;
    return end;
}

__attribute__((always_inline)) static inline char *print_timestamp(char *at, struct cell *cell,
                                                                   size_t row)
{
    struct day *day = &cell->day;
    int64_t micros = items_get(&cell->items, row);
    int16_t zone = (int16_t)packed_get(&cell->column->zones, row);
    uint64_t time = (uint64_t)micros - (uint64_t)day->start;
    if (time >= MICROS_PER_DAY || zone != day->zone || day->date_size == 0)
        return print_new_day(at, day, &(struct value){VALUE_DATETIME, zone, .integer = micros});
    memcpy(at, day->date, sizeof day->date);
    at = instant_print_time(at + day->date_size, (int64_t)time);
    memcpy(at, day->zone_text, sizeof day->zone_text);
    return at + day->zone_size;
}

__attribute__((always_inline)) static inline char *
print_value(struct cell *cell, size_t row, enum dialect dialect, char *at, struct buffer *out)
{
    uint64_t size;
    if (cell->kind == CELL_INTEGER) {
        uint64_t number = (uint64_t)items_get(&cell->items, row);
        if (number < COUNT(digits_quads))
            return digits_print_quad(at, (uint32_t)number);
        return (int64_t)number < 0 ? number_print_integer(at, (int64_t)number)
                                   : digits_print(at, number);
    }
    if (cell->kind == CELL_PLAIN_TEXT) {
        struct slice text = column_string(cell->column, (size_t)items_get(&cell->items, row));
        if (text.size <= SNIPPET_STEP) {
            at = put_quote(at, dialect);
            memcpy(at, text.data, SNIPPET_STEP);
            return put_quote(at + text.size, dialect);
        }
    } else if (cell->kind == CELL_SHORT_DECIMAL) {
        char *digits = digits_print_sign(at, items_get(&cell->items, row), &size);
        if (size < DIGITS_WORD_LIMIT)
            return print_short_decimal(digits, (uint32_t)size, cell->column->reals.decimals,
                                       dialect);
    } else if (cell->kind == CELL_TIMESTAMP) {
        return put_quote(print_timestamp(put_quote(at, dialect), cell, row), dialect);
    }
    return print_any(cell, row, dialect, at, out);
}

/* Compiled once for each dialect. */
__attribute__((always_inline)) static inline void
write_row(struct cells *cells, size_t row, enum dialect dialect, struct buffer *out)
{
    char *at = buffer_reserve(out, cells->cells[0].room);
    if (!at)
        return;
    for (struct cell *cell = cells->cells, *end = cell + cells->count; cell < end; cell++) {
        bool null = cell->nulls && bit_is_set(cell->nulls, row);
        if (null && dialect == DIALECT_XML && !cells->frames_nulls)
            continue;
        at = snippet_put(at, cell->before);
        if (!null)
            at = print_value(cell, row, dialect, at, out);
        else if (dialect == DIALECT_JSON)
            at = PUT_LITERAL(at, "null");
        if (!at)
            return;
        if (dialect == DIALECT_XML)
            at = snippet_put(at, cell->after);
    }
    buffer_commit(out, at);
}

void cells_write(struct cells *cells, size_t row, struct buffer *out)
{
    if (cells->count == 0)
        return;
    if (cells->dialect == DIALECT_JSON)
        write_row(cells, row, DIALECT_JSON, out);
    else if (cells->dialect == DIALECT_XML)
        write_row(cells, row, DIALECT_XML, out);
    else
        write_row(cells, row, DIALECT_CSV, out);
}
