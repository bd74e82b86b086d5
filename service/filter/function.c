#include "service/filter/function.h"

#include "base/value_text.h"
#include "service/decode/text.h"

#include <utf8proc.h>

static bool is_ascii(struct slice text)
{
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] & 0x80)
            return false;
    return true;
}

/* Changes a code point, or drops it by giving -1. */
typedef int32_t character_map(int32_t code);

static bool map_text(struct slice text, utf8proc_option_t options, character_map *map,
                     struct arena *arena, struct value *out)
{
    const utf8proc_uint8_t *bytes = (const utf8proc_uint8_t *)text.data;
    utf8proc_ssize_t size = (utf8proc_ssize_t)text.size, room = 0, count = size;
    int32_t *codes = NULL;
    while (!codes || count > room) {
        room = count;
        if (!(codes = ARENA_NEW(arena, int32_t, (size_t)room + 1)))
            return false;
        count = utf8proc_decompose(bytes, size, codes, room, options);
    }
    utf8proc_ssize_t kept = 0;
    for (utf8proc_ssize_t i = 0; i < count; i++) {
        codes[kept] = map ? map(codes[i]) : codes[i];
        kept += codes[kept] >= 0;
    }
    size = utf8proc_reencode(codes, kept, options);
    if (count < 0 || size < 0)
        *out = (struct value){0};
    else
        out->text = (struct slice){(const char *)codes, (size_t)size};
    return true;
}

static bool lower(const struct value *arguments, struct arena *arena, struct value *out)
{
    struct slice text = arguments[0].text;
    if (!is_ascii(text))
        return map_text(text, 0, utf8proc_tolower, arena, out);
    char *copy = arena_copy(arena, text.data, text.size);
    for (size_t i = 0; copy && i < text.size; i++)
        if (copy[i] >= 'A' && copy[i] <= 'Z')
            copy[i] |= 0x20;
    out->text = (struct slice){copy, text.size};
    return copy != NULL;
}

static bool upper(const struct value *arguments, struct arena *arena, struct value *out)
{
    return map_text(arguments[0].text, 0, utf8proc_toupper, arena, out);
}

static bool fold_case(const struct value *arguments, struct arena *arena, struct value *out)
{
    if (is_ascii(arguments[0].text))
        return lower(arguments, arena, out);
    return map_text(arguments[0].text, UTF8PROC_CASEFOLD | UTF8PROC_COMPOSE, NULL, arena, out);
}

/* The voicing marks of kana make other letters, and CQL2 asks that they stay. */
static int32_t unless_accent(int32_t code)
{
    bool accent =
        utf8proc_category(code) == UTF8PROC_CATEGORY_MN && code != 0x3099 && code != 0x309a;
    return accent ? -1 : code;
}

static bool strip_accents(const struct value *arguments, struct arena *arena, struct value *out)
{
    out->text = arguments[0].text;
    return is_ascii(out->text) || map_text(out->text, UTF8PROC_COMPOSE, unless_accent, arena, out);
}

static bool trim(const struct value *arguments, struct arena *arena, struct value *out)
{
    (void)arena;
    out->text = text_trim(arguments[0].text);
    return true;
}

static bool length(const struct value *arguments, struct arena *arena, struct value *out)
{
    (void)arena;
    out->integer = (int64_t)text_place(arguments[0].text, SIZE_MAX) - 1;
    return true;
}

static bool concatenate(const struct value *arguments, struct arena *arena, struct value *out)
{
    char rooms[2][VALUE_TEXT_CHARS];
    struct slice first = value_as_text(&arguments[0], rooms[0]),
                 second = value_as_text(&arguments[1], rooms[1]);
    char *joined = ARENA_NEW(arena, char, first.size + second.size);
    if (joined && first.size)
        memcpy(joined, first.data, first.size);
    if (joined && second.size)
        memcpy(joined + first.size, second.data, second.size);
    out->text = (struct slice){joined, first.size + second.size};
    return joined != NULL;
}

static bool absolute(const struct value *arguments, struct arena *arena, struct value *out)
{
    (void)arena;
    *out = arguments[0];
    if (out->type == VALUE_REAL)
        out->real = fabs(out->real);
    else if (out->integer == INT64_MIN)
        *out = (struct value){VALUE_REAL, .real = 0x1p63};
    else if (out->integer < 0)
        out->integer = -out->integer;
    return true;
}

static bool to_whole(const struct value *number, double (*whole)(double), struct value *out)
{
    *out = *number;
    if (out->type == VALUE_REAL)
        out->real = whole(out->real) + 0.0; /* never -0 */
    return true;
}

static bool round_down(const struct value *arguments, struct arena *arena, struct value *out)
{
    (void)arena;
    return to_whole(arguments, floor, out);
}

static bool round_up(const struct value *arguments, struct arena *arena, struct value *out)
{
    (void)arena;
    return to_whole(arguments, ceil, out);
}

static bool round_nearest(const struct value *arguments, struct arena *arena, struct value *out)
{
    (void)arena;
    return to_whole(arguments, round, out);
}

const struct function filter_functions[] = {
    {"casei", VALUE_TEXT, 1, {VALUE_TEXT}, fold_case},
    {"accenti", VALUE_TEXT, 1, {VALUE_TEXT}, strip_accents},
    {"lower", VALUE_TEXT, 1, {VALUE_TEXT}, lower},
    {"upper", VALUE_TEXT, 1, {VALUE_TEXT}, upper},
    {"strToLowerCase", VALUE_TEXT, 1, {VALUE_TEXT}, lower},
    {"strToUpperCase", VALUE_TEXT, 1, {VALUE_TEXT}, upper},
    {"strTrim", VALUE_TEXT, 1, {VALUE_TEXT}, trim},
    {"strLength", VALUE_INTEGER, 1, {VALUE_TEXT}, length},
    {"strConcat", VALUE_TEXT, 2, {VALUE_NULL, VALUE_NULL}, concatenate},
    {"abs", VALUE_REAL, 1, {VALUE_REAL}, absolute},
    {"floor", VALUE_REAL, 1, {VALUE_REAL}, round_down},
    {"ceil", VALUE_REAL, 1, {VALUE_REAL}, round_up},
    {"round", VALUE_REAL, 1, {VALUE_REAL}, round_nearest},
    {0},
};

const struct function *function_named(struct slice name)
{
    for (const struct function *function = filter_functions; function->name; function++)
        if (text_is(name, function->name))
            return function;
    return NULL;
}
