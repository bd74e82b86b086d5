#include "service/import/shapefile/code_page.h"

#include "base/files.h"
#include "service/decode/text.h"

#include <strings.h>

const char *code_page_named(struct slice text, struct arena *arena)
{
    static const char *const prefixes[] = {"\xEF\xBB\xBF", "ANSI", "OEM", "ISO", "WINDOWS", "CP"};
    text = text_trim(text);
    const char *whole = arena_copy(arena, text.data, text.size < 64 ? text.size : 64);
    if (!whole)
        return NULL;
    const char *rest = whole;
    for (size_t i = 0; i < COUNT(prefixes); i++) {
        if (strncasecmp(rest, prefixes[i], strlen(prefixes[i])) == 0)
            rest += strlen(prefixes[i]) + strspn(rest + strlen(prefixes[i]), " -_");
        whole = i ? whole : rest;
    }
    if (strcmp(rest, "65001") == 0 || strcasecmp(rest, "UTF 8") == 0)
        return "UTF-8";
    if (strncmp(rest, "8859", 4) == 0)
        return path_concat(arena, "ISO-8859-", rest + 4 + strspn(rest + 4, " -_"), NULL);
    return *rest && !rest[strspn(rest, "0123456789")] ? path_concat(arena, "CP", rest, NULL)
                                                      : whole;
}

const char *code_page_of_driver(unsigned char driver)
{
    /* 0x57 is left out: it means "the writer's own code page", whichever that was. */
    static const struct {
        const char *name, *drivers;
    } pages[] = {
        {"CP437", "\x01\x09\x0B\x0D\x0F\x11\x15\x18\x19\x1B"},
        {"CP850", "\x02\x0A\x0E\x10\x12\x14\x16\x1A\x1D\x25\x37"},
        {"CP852", "\x1F\x22\x23\x40\x64\x87"},
        {"CP1252", "\x03\x58\x59"},
        {"MACINTOSH", "\x04"},
        {"CP865", "\x08\x17\x66"},
        {"CP932", "\x13\x7B"},
        {"CP863", "\x1C\x6C"},
        {"CP860", "\x24"},
        {"CP866", "\x26\x65"},
        {"CP936", "\x4D\x7A"},
        {"CP949", "\x4E\x79"},
        {"CP950", "\x4F\x78"},
        {"CP874", "\x50\x7C"},
        {"CP861", "\x67"},
        {"CP737", "\x6A\x86"},
        {"CP857", "\x6B\x88"},
        {"CP1255", "\x7D"},
        {"CP1256", "\x7E"},
        {"MAC-CYRILLIC", "\x96"},
        {"MAC-CENTRALEUROPE", "\x97"},
        {"CP1250", "\xC8"},
        {"CP1251", "\xC9"},
        {"CP1254", "\xCA"},
        {"CP1253", "\xCB"},
        {"CP1257", "\xCC"},
    };
    for (size_t i = 0; driver && i < COUNT(pages); i++)
        if (strchr(pages[i].drivers, driver))
            return pages[i].name;
    return NULL;
}
