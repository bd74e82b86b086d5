#include "base/escape.h"
#include "tests/unit/support/check.h"

#include <jansson.h>

#define FFFD "\xef\xbf\xbd"

static void expect_escaped(void (*escape)(struct buffer *, struct slice), struct slice text,
                           const char *expected)
{
    struct buffer out = {0};
    escape(&out, text);
    const char *escaped = buffer_string(&out);
    EXPECT(strcmp(escaped, expected) == 0, "%s, not %s", escaped, expected);
    buffer_free(&out);
}

static void each_format_escapes_its_own(void)
{
    expect_escaped(escape_json, SLICE(""), "\"\"");
    expect_escaped(escape_json, SLICE("a\x10z\0\"\\\n<é"), "\"a\\u0010z\\u0000\\\"\\\\\\n<é\"");
    expect_escaped(escape_json, SLICE("Caf\xe9"), "\"Caf" FFFD "\"");
    expect_escaped(escape_xml, SLICE("a\x10z\xef\xbf\xbf!"), "a" FFFD "z" FFFD "!");
    expect_escaped(escape_xml, SLICE("a long <b>&\"'\r\\"),
                   "a long &lt;b&gt;&amp;&quot;&#39;&#13;\\");
    expect_escaped(escape_url, SLICE("a&b c/é~"), "a%26b%20c%2F%C3%A9~");
}

static size_t random_text(uint64_t *seed, char *out)
{
    static const char *const pieces[] = {"plain text",   "a",        "é",
                                         "語",           "😀",        "\xef\xbf\xbe",
                                         "\xed\xa0\x80", "\xc0\x80", "\xf4\x90\x80\x80",
                                         "\xe0\x9f\xbf"};
    char *at = out;
    for (uint64_t count = random_below(seed, 6); count > 0; count--) {
        uint64_t choice = random_below(seed, 3 * COUNT(pieces));
        if (choice < COUNT(pieces))
            at = stpcpy(at, pieces[choice]);
        else if (choice % 2)
            at = stpcpy(at, "words");
        else
            *at++ = (char)random_below(seed, choice % 8 ? 128 : 256);
    }
    return (size_t)(at - out);
}

static void json_and_validity_agree_with_jansson(void)
{
    uint64_t seed = 1;
    for (int i = 0; i < 30000; i++) {
        char bytes[80];
        struct slice text = {bytes, random_text(&seed, bytes)};
        json_t *original = json_stringn(text.data, text.size);
        CHECK(utf8_valid(text) == (original != NULL));

        struct buffer json = {0}, xml = {0};
        escape_json(&json, text);
        escape_xml(&xml, text);
        json_t *back = json_loadb(json.data, json.size, JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
        CHECK(back && (!original || json_equal(back, original)));
        CHECK(utf8_valid(buffer_slice(&xml)));
        CHECK(escape_is_needless(text) ==
              (json.size == text.size + 2 && slice_equal(buffer_slice(&xml), text)));
        json_decref(back);
        json_decref(original);
        buffer_free(&json);
        buffer_free(&xml);
    }
}

int main(int argc, char **argv)
{
    static const struct check_case cases[] = {
        CASE(each_format_escapes_its_own),
        CASE(json_and_validity_agree_with_jansson),
    };
    return check_main(argc, argv, cases, COUNT(cases));
}
