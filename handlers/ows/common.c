#include "handlers/ows/common.h"

#include "handlers/settings.h"

#include <strings.h>

static void write_address(struct markup *xml, const char *element, const struct request *request,
                          const char *path, const char *suffix)
{
    markup_open(xml, element);
    markup_attribute_join(xml, "xlink:href", request->base_url, path, suffix, NULL);
    markup_close(xml);
}

void ows_open_operation(struct markup *xml, const struct request *request, const char *name,
                        const char *path, unsigned methods)
{
    markup_open(xml, "ows:Operation");
    markup_attribute(xml, "name", name);
    markup_open(xml, "ows:DCP");
    markup_open(xml, "ows:HTTP");
    if (methods & METHOD_GET)
        write_address(xml, "ows:Get", request, path, "?");
    if (methods & METHOD_POST)
        write_address(xml, "ows:Post", request, path, "");
    markup_close(xml);
    markup_close(xml);
}

void ows_write_box_84(struct markup *xml, struct box box)
{
    markup_open(xml, "ows:WGS84BoundingBox");
    markup_pair(xml, "ows:LowerCorner", box.min_x, box.min_y);
    markup_pair(xml, "ows:UpperCorner", box.max_x, box.max_y);
    markup_close(xml);
}

static bool is_word(struct slice item, const char *word)
{
    return item.size == strlen(word) && strncasecmp(item.data, word, item.size) == 0;
}

bool ows_section_wanted(const char *sections, const char *name)
{
    if (!sections)
        return true;
    for (const char *at = sections; *at; at += strspn(at, ", ")) {
        struct slice item = {at, strcspn(at, ", ")};
        if (is_word(item, name) || is_word(item, "All"))
            return true;
        at += item.size;
    }
    return false;
}

void ows_write_provider(struct markup *xml, const struct settings *settings)
{
    markup_open(xml, "ows:ServiceProvider");
    markup_element(xml, "ows:ProviderName", settings->title);
    markup_open(xml, "ows:ServiceContact");
    if (settings->contact) {
        markup_open(xml, "ows:ContactInfo");
        markup_element(xml, "ows:ContactInstructions", settings->contact);
        markup_close(xml);
    }
    markup_close(xml);
    markup_close(xml);
}
