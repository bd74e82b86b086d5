/* Random filters are written as CQL2 text and as JSON while a plain evaluator works out their
 * truth for every row. Both forms, read, bound and planned, must select the same rows. */
#include "base/escape.h"
#include "base/instant.h"
#include "base/number.h"
#include "service/filter/cql2.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/sheet.h"

#include <float.h>

_Static_assert(LDBL_MANT_DIG >= 64, "the oracle compares integers as long doubles");

/* In this order, AND is the least of its terms and OR the greatest. */
enum truth { NO, UNKNOWN, YES };

struct writer {
    const struct sheet *sheet;
    uint64_t seed;
    struct buffer text, json;
};

struct truths {
    enum truth of[SHEET_ROWS];
};

/* A field, or with FIELD_NONE a literal. */
struct term {
    int field;
    struct value literal;
};

static size_t draw(struct writer *writer, size_t bound)
{
    return random_below(&writer->seed, bound);
}

static void put(struct writer *writer, const char *text, const char *json)
{
    buffer_text(&writer->text, text);
    buffer_text(&writer->json, json);
}

static void open_operator(struct writer *writer, const char *text, const char *name)
{
    put(writer, text, "{\"op\":\"");
    put(writer, "", name);
    put(writer, "", "\",\"args\":[");
}

static void put_text(struct writer *writer, struct slice text)
{
    escape_json(&writer->json, text);
    buffer_char(&writer->text, '\'');
    for (size_t i = 0; i < text.size; i++) {
        buffer_char(&writer->text, text.data[i]);
        if (text.data[i] == '\'')
            buffer_char(&writer->text, '\'');
    }
    buffer_char(&writer->text, '\'');
}

static void put_literal(struct writer *writer, const struct value *value)
{
    char text[INSTANT_MAX_CHARS + NUMBER_MAX_CHARS] = "";
    if (value->type == VALUE_TEXT) {
        put_text(writer, value->text);
    } else if (value->type == VALUE_BOOLEAN) {
        put(writer, value->integer ? "TRUE" : "FALSE", value->integer ? "true" : "false");
    } else if (value->type == VALUE_INTEGER || value->type == VALUE_REAL) {
        *(value->type == VALUE_REAL ? number_print_real(text, value->real)
                                    : number_print_integer(text, value->integer)) = '\0';
        put(writer, text, text);
    } else {
        bool date = value->type == VALUE_DATE;
        *instant_print(text, value) = '\0';
        put(writer, date ? "DATE('" : "TIMESTAMP('", date ? "{\"date\":\"" : "{\"timestamp\":\"");
        put(writer, text, text);
        put(writer, "')", "\"}");
    }
}

static struct term put_field(struct writer *writer, int field)
{
    const char *name = writer->sheet->layer.spec.schema.fields[field].name;
    put(writer, "\"", "{\"property\":\"");
    put(writer, name, name);
    put(writer, "\"", "\"}");
    return (struct term){.field = field};
}

/* Terms of one family compare with one another. */
enum family { NUMBERS, TEXTS, INSTANTS, TIMESTAMPS, BOOLEANS, FAMILIES };

static struct term put_term(struct writer *writer, enum family family, bool field_likely)
{
    static const int members[FAMILIES][2] = {{SHEET_COUNT, SHEET_SIZE},
                                             {SHEET_NAME, SHEET_NOTE},
                                             {SHEET_DAY, SHEET_START},
                                             {SHEET_START, SHEET_END},
                                             {SHEET_OPEN, SHEET_OPEN}};
    int field = members[family][draw(writer, 2)];
    if ((draw(writer, 6) != 0) == field_likely)
        return put_field(writer, field);
    struct term term = {.field = FIELD_NONE};
    /* In CQL2's text a backslash before the closing quote would escape it. */
    do
        term.literal = sheet_draw(writer->sheet->block->columns[field].type, &writer->seed);
    while (family == TEXTS && memchr(term.literal.text.data, '\\', term.literal.text.size));
    put_literal(writer, &term.literal);
    return term;
}

static const struct value *value_of(const struct writer *writer, const struct term *term,
                                    size_t row)
{
    return term->field == FIELD_NONE ? &term->literal : &writer->sheet->values[row][term->field];
}

static long double number_of(const struct value *value)
{
    if (value->type == VALUE_NULL)
        return NAN;
    return value->type == VALUE_REAL ? value->real : (long double)value->integer;
}

static enum truth compare(const struct value *a, const char *sign, const struct value *b)
{
    long double left = 0, right = 0;
    if (a->type == VALUE_TEXT && b->type == VALUE_TEXT)
        left = slice_compare(a->text, b->text);
    else if (a->type == VALUE_TEXT || b->type == VALUE_TEXT)
        return UNKNOWN;
    else
        left = number_of(a), right = number_of(b);
    if (isnan(left) || isnan(right))
        return UNKNOWN;
    return strchr(sign, left < right ? '<' : left > right ? '>' : '=') ? YES : NO;
}

static enum truth both(enum truth a, enum truth b)
{
    return a < b ? a : b;
}

static enum truth either(enum truth a, enum truth b)
{
    return a > b ? a : b;
}

static const char *draw_sign(struct writer *writer)
{
    static const char *const signs[] = {"=", "<>", "<", "<=", ">", ">="};
    return signs[draw(writer, COUNT(signs))];
}

static void put_comparison(struct writer *writer, struct truths *out)
{
    const char *sign = draw_sign(writer);
    enum family family = (enum family)draw(writer, FAMILIES);
    bool field_first = draw(writer, 3);
    open_operator(writer, "", sign);
    struct term left = put_term(writer, family, field_first);
    put(writer, sign, ",");
    struct term right = put_term(writer, family, !field_first);
    put(writer, "", "]}");
    for (size_t row = 0; row < SHEET_ROWS; row++)
        out->of[row] = compare(value_of(writer, &left, row), sign, value_of(writer, &right, row));
}

static void put_between(struct writer *writer, struct truths *out)
{
    enum family family = (enum family)draw(writer, FAMILIES);
    open_operator(writer, "", "between");
    struct term subject = put_term(writer, family, true);
    put(writer, " BETWEEN ", ",");
    struct term low = put_term(writer, family, false);
    put(writer, " AND ", ",");
    struct term high = put_term(writer, family, false);
    put(writer, "", "]}");
    for (size_t row = 0; row < SHEET_ROWS; row++) {
        const struct value *value = value_of(writer, &subject, row);
        out->of[row] = both(compare(value, ">=", value_of(writer, &low, row)),
                            compare(value, "<=", value_of(writer, &high, row)));
    }
}

static void put_in(struct writer *writer, struct truths *out)
{
    enum family family = (enum family)draw(writer, FAMILIES);
    open_operator(writer, "", "in");
    struct term subject = put_term(writer, family, true);
    *out = (struct truths){{NO}};
    for (size_t i = 0, count = 1 + draw(writer, 5); i < count; i++) {
        put(writer, i ? "," : " IN (", i ? "," : ",[");
        struct term item = put_term(writer, family, false);
        for (size_t row = 0; row < SHEET_ROWS; row++)
            out->of[row] = either(out->of[row], compare(value_of(writer, &subject, row), "=",
                                                        value_of(writer, &item, row)));
    }
    put(writer, ")", "]]}");
}

static void put_null_test(struct writer *writer, struct truths *out)
{
    open_operator(writer, "", "isNull");
    struct term subject = put_term(writer, (enum family)draw(writer, FAMILIES), true);
    put(writer, " IS NULL", "]}");
    for (size_t row = 0; row < SHEET_ROWS; row++)
        out->of[row] = value_of(writer, &subject, row)->type == VALUE_NULL ? YES : NO;
}

static bool matches(const char *text, const char *pattern)
{
    const char *after = text + (*text != '\0');
    while ((*after & 0xc0) == 0x80)
        after++;
    if (*pattern == '%')
        return matches(text, pattern + 1) || (*text && matches(after, pattern));
    if (*pattern == '_')
        return *text && matches(after, pattern + 1);
    pattern += *pattern == '\\';
    return *text == *pattern && (!*text || matches(text + 1, pattern + 1));
}

static void put_like(struct writer *writer, struct truths *out)
{
    static const char *const pieces[] = {"a", "a", "b", "c",   "ä",   "%",    "%",
                                         "%", "_", "'", "\\%", "\\_", "\\\\", "long t"};
    char pattern[64] = "", *end = pattern;
    for (size_t count = draw(writer, 5); count; count--)
        end = stpcpy(end, pieces[draw(writer, COUNT(pieces))]);
    open_operator(writer, "", "like");
    struct term subject = put_term(writer, TEXTS, true);
    put(writer, " LIKE ", ",");
    put_text(writer, slice_of(pattern));
    put(writer, "", "]}");
    for (size_t row = 0; row < SHEET_ROWS; row++) {
        const struct value *value = value_of(writer, &subject, row);
        out->of[row] =
            value->type == VALUE_NULL ? UNKNOWN : YES * matches(value->text.data, pattern);
    }
}

/* An integer result is exact while it fits, and a double after that. */
static void put_sum(struct writer *writer, struct truths *out)
{
    const char *sign = draw_sign(writer);
    struct value step = sheet_draw(VALUE_INTEGER, &writer->seed);
    open_operator(writer, "", sign);
    open_operator(writer, "", "-");
    put_field(writer, SHEET_COUNT);
    put(writer, " - ", ",");
    put_literal(writer, &step);
    put(writer, sign, "]},");
    struct term other = put_term(writer, NUMBERS, false);
    put(writer, "", "]}");
    for (size_t row = 0; row < SHEET_ROWS; row++) {
        struct value result = writer->sheet->values[row][SHEET_COUNT];
        long double exact = number_of(&result) - number_of(&step);
        if (exact >= -0x1p63L && exact < 0x1p63L)
            result.integer = (int64_t)exact;
        else if (result.type != VALUE_NULL)
            result =
                (struct value){VALUE_REAL, .real = (double)result.integer - (double)step.integer};
        out->of[row] = compare(&result, sign, value_of(writer, &other, row));
    }
}

/* Each relation as CQL2 defines it: the first's start (0) or end (1), a sign, then the second's. */
static void put_temporal(struct writer *writer, struct truths *out)
{
    static const char *const relations[][4] = {
        {"t_after", "0>1"},
        {"t_before", "1<0"},
        {"t_contains", "0<0", "1>1"},
        {"t_during", "0>0", "1<1"},
        {"t_equals", "0=0", "1=1"},
        {"t_finishedBy", "0<0", "1=1"},
        {"t_finishes", "0>0", "1=1"},
        {"t_meets", "1=0"},
        {"t_metBy", "0=1"},
        {"t_overlappedBy", "0>0", "0<1", "1>1"},
        {"t_overlaps", "0<0", "1>0", "1<1"},
        {"t_startedBy", "0=0", "1>1"},
        {"t_starts", "0=0", "1<1"},
        {"t_disjoint", "0>1", "1<0"},
        {"t_intersects", "0>1", "1<0"},
    };
    size_t chosen = draw(writer, COUNT(relations)), literal_side = draw(writer, 2);
    const char *const *relation = relations[chosen];
    struct term ends[2][2];
    open_operator(writer, relation[0], relation[0]);
    for (size_t side = 0; side < 2; side++) {
        put(writer, side ? "," : "(", side ? "," : "");
        if (draw(writer, 2)) {
            ends[side][0] = ends[side][1] = put_term(writer, TIMESTAMPS, side != literal_side);
            continue;
        }
        put(writer, "INTERVAL(", "{\"interval\":[");
        struct term start = {FIELD_NONE, sheet_draw(VALUE_DATETIME, &writer->seed)}, end = start;
        end.literal.integer += (int64_t)draw(writer, 3) * MICROS_PER_DAY;
        for (size_t i = 0; i < 2; i++) {
            ends[side][i] = i ? end : start;
            if (side == literal_side)
                put_literal(writer, &ends[side][i].literal);
            else
                ends[side][i] = put_field(writer, i ? SHEET_END : SHEET_START);
            put(writer, i ? ")" : ",", i ? "]}" : ",");
        }
    }
    put(writer, ")", "]}");
    for (size_t row = 0; row < SHEET_ROWS; row++) {
        enum truth all = YES, any = NO;
        for (size_t i = 1; i < 4 && relation[i]; i++) {
            const char *test = relation[i];
            enum truth truth =
                compare(value_of(writer, &ends[0][test[0] - '0'], row), (char[]){test[1], '\0'},
                        value_of(writer, &ends[1][test[2] - '0'], row));
            all = both(all, truth);
            any = either(any, truth);
        }
        size_t from_last = COUNT(relations) - 1 - chosen;
        out->of[row] = from_last > 1 ? all : from_last ? any : YES - any;
    }
}

static void put_id_test(struct writer *writer, struct truths *out)
{
    const char *sign = draw(writer, 2) ? "=" : draw_sign(writer);
    struct value id = sheet_draw(draw(writer, 3) ? VALUE_INTEGER : VALUE_REAL, &writer->seed);
    open_operator(writer, "id", sign);
    put(writer, sign, "{\"property\":\"id\"},");
    put_literal(writer, &id);
    put(writer, "", "]}");
    for (size_t row = 0; row < SHEET_ROWS; row++)
        out->of[row] = compare(&(struct value){VALUE_INTEGER, .integer = (int64_t)row}, sign, &id);
}

static void put_predicate(struct writer *writer, int depth, struct truths *out)
{
    static void (*const leaves[])(struct writer *, struct truths *) = {
        put_comparison, put_comparison, put_comparison, put_between,  put_in,
        put_null_test,  put_like,       put_sum,        put_temporal, put_id_test};
    size_t kind = depth ? draw(writer, 4) : 3;
    if (kind == 3) {
        leaves[draw(writer, COUNT(leaves))](writer, out);
        return;
    }
    open_operator(writer, kind == 2 ? "NOT (" : "(", kind == 0 ? "and" : kind == 1 ? "or" : "not");
    put_predicate(writer, depth - 1, out);
    for (size_t more = kind == 2 ? 0 : 1 + draw(writer, 3); more; more--) {
        struct truths next;
        put(writer, kind ? " OR " : " AND ", ",");
        put_predicate(writer, depth - 1, &next);
        for (size_t row = 0; row < SHEET_ROWS; row++)
            out->of[row] = (kind ? either : both)(out->of[row], next.of[row]);
    }
    for (size_t row = 0; kind == 2 && row < SHEET_ROWS; row++)
        out->of[row] = YES - out->of[row];
    put(writer, ")", "]}");
}

static void check_form(const struct sheet *sheet, struct buffer *form, bool json,
                       const struct truths *expected)
{
    struct arena arena = {0};
    struct error err;
    struct filter *filter;
    struct rowset rows;
    enum status st = (json ? cql2_read_json : cql2_read_text)(
        buffer_slice(form), &(struct cql2_options){0}, &arena, &filter, &err);
    if (st == ST_OK && (st = filter_bind(filter, &sheet->layer, &arena, &filter, &err)) == ST_OK)
        st = sheet_select(sheet, filter, &rows, &err);
    EXPECT(st == ST_OK, "%s: %s", buffer_string(form), err.message);
    size_t row = 0;
    while (st == ST_OK && row < SHEET_ROWS && rowset_has(&rows, row) == (expected->of[row] == YES))
        row++;
    EXPECT(st != ST_OK || row == SHEET_ROWS, "row %zu: %s", row, buffer_string(form));
    arena_release(&arena);
}

static void filters_select_what_a_plain_evaluator_does(void)
{
    struct sheet *sheet = sheet_open(SHEET_MIXED);
    struct writer writer = {.sheet = sheet, .seed = 2};
    size_t telling = 0;
    for (int round = 0; round < 4000; round++) {
        struct truths expected;
        writer.text.size = writer.json.size = 0;
        put_predicate(&writer, round % 4, &expected);
        check_form(sheet, &writer.text, false, &expected);
        check_form(sheet, &writer.json, true, &expected);
        size_t kept = 0;
        for (size_t row = 0; row < SHEET_ROWS; row++)
            kept += expected.of[row] == YES;
        telling += kept > 0 && kept < SHEET_ROWS;
    }
    EXPECT(telling > 2000, "only %zu filters kept some rows and dropped others", telling);
    buffer_free(&writer.text);
    buffer_free(&writer.json);
    sheet_close(sheet);
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {CASE(filters_select_what_a_plain_evaluator_does)};
    return check_main(argc, argv, cases, COUNT(cases));
}
