#include "service/import/kml/kml.h"

#include "base/files.h"
#include "service/import/geojson/geojson.h"
#include "service/import/kml/placemark.h"

#include <fcntl.h>
#include <libxml/xmlreader.h>
#include <unistd.h>

/* Bounds the recursion over an element, since the parser's own bound is off for long texts. */
enum { MAX_DEPTH = 200 };

/* A Document or a Folder, or the file itself. */
struct container {
    struct container *parent;
    int depth;
    const char *name;
    struct file_writer *file; /* NULL until it has a placemark */
};

struct kml_reader {
    struct input *input;
    xmlTextReaderPtr xml;
    struct placemark_writer writer;
    struct container *container;
    const char *folder; /* for the containers' files */
    size_t files, overlays, links;
    struct source_layer *layers;
    struct error fault; /* the parser's first */
};

static void hear(void *context, xmlErrorPtr error)
{
    struct kml_reader *r = context;
    if (error->level == XML_ERR_FATAL && !r->fault.status)
        error_set(&r->fault, ST_INVALID, "line %d: the XML is damaged or cut short: %.*s",
                  error->line, (int)strcspn(error->message, "\n"), error->message);
}

static enum status fail_parsing(const struct kml_reader *r, struct error *err)
{
    return fail(err, ST_INVALID, "%s", r->fault.status ? r->fault.message : "the XML is damaged");
}

static enum status open_container(struct kml_reader *r, int depth, struct error *err)
{
    struct container *container = ARENA_NEW(r->input->arena, struct container, 1);
    if (!container)
        return fail_memory(err);
    *container = (struct container){r->container, depth, r->input->stem, NULL};
    r->container = container;
    return ST_OK;
}

static bool is_taken(const struct kml_reader *r, const char *name)
{
    for (const struct source_layer *layer = r->layers; layer; layer = layer->next)
        if (strcmp(layer->own_name, name) == 0)
            return true;
    return false;
}

static enum status close_container(struct kml_reader *r, struct error *err)
{
    const struct container *container = r->container;
    r->container = container->parent;
    if (!container->file)
        return ST_OK;
    struct input own = *r->input;
    own.stem = container->name;
    for (size_t n = 2; own.stem && is_taken(r, own.stem); n++)
        own.stem = path_numbered(own.arena, container->name, n);
    if (!own.stem)
        return fail_memory(err);
    struct slice text;
    struct source_layer *layer = NULL;
    TRY(file_writer_finish(container->file, err));
    TRY(file_map(own.arena, container->file->path, &text, err));
    TRY(geojson_open(&own, text, &layer, err));
    if (layer && container->depth > 1 &&
        !(layer->row_word = path_concat(own.arena, "folder '", own.stem, "', placemark", NULL)))
        return fail_memory(err);
    if (layer && container->depth <= 1)
        layer->row_word = "placemark";
    layers_append(&r->layers, layer);
    return ST_OK;
}

static bool nests_within(const xmlNode *node, int depth)
{
    for (node = node->children; node; node = node->next)
        if (node->type == XML_ELEMENT_NODE && (!depth || !nests_within(node, depth - 1)))
            return false;
    return true;
}

static enum status add_placemark(struct kml_reader *r, const xmlNode *node, struct error *err)
{
    struct arena *arena = r->input->arena;
    struct file_writer **file = &r->container->file;
    if (!*file)
        TRY(file_writer_open(arena, path_numbered(arena, r->folder, ++r->files), file, err));
    r->writer.out = &(*file)->pending;
    placemark_write(&r->writer, node);
    return file_writer_flush(*file, err);
}

static enum status add_field(struct kml_reader *r, const xmlNode *node, struct error *err)
{
    struct arena *arena = r->input->arena;
    struct kml_field *field = ARENA_NEW(arena, struct kml_field, 1);
    if (!field || !(field->name = arena_string(arena, kml_attribute(node, "name"))) ||
        !(field->type = arena_string(arena, kml_attribute(node, "type"))))
        return fail_memory(err);
    field->next = r->writer.declared;
    r->writer.declared = field;
    return ST_OK;
}

/* *whole says that the element has been dealt with, and all that is in it. */
static enum status visit_element(struct kml_reader *r, bool *whole, struct error *err)
{
    const xmlNode *node = xmlTextReaderCurrentNode(r->xml);
    int depth = xmlTextReaderDepth(r->xml);
    if (kml_is(node, "Document") || kml_is(node, "Folder"))
        return open_container(r, depth, err);
    if (kml_is(node, "SimpleField"))
        return add_field(r, node, err);
    r->overlays += kml_is(node, "GroundOverlay") || kml_is(node, "PhotoOverlay");
    r->links += kml_is(node, "NetworkLink");
    bool name = kml_is(node, "name") && depth == r->container->depth + 1;
    if (!(*whole = name || kml_is(node, "Placemark")))
        return ST_OK;
    if (!(node = xmlTextReaderExpand(r->xml)))
        return fail_parsing(r, err);
    if (!nests_within(node, MAX_DEPTH))
        return fail(err, ST_INVALID, "line %ld: the XML nests too deeply", xmlGetLineNo(node));
    if (!name)
        return add_placemark(r, node, err);
    struct slice text = kml_text(node, &r->writer.text);
    if (text.size && !(r->container->name = arena_copy(r->input->arena, text.data, text.size)))
        return fail_memory(err);
    return ST_OK;
}

static enum status read_document(struct kml_reader *r, struct error *err)
{
    TRY(open_container(r, -1, err));
    int more = xmlTextReaderRead(r->xml);
    while (more == 1) {
        bool whole = false;
        if (xmlTextReaderNodeType(r->xml) == XML_READER_TYPE_ELEMENT) {
            while (r->container->depth >= xmlTextReaderDepth(r->xml))
                TRY(close_container(r, err));
            TRY(visit_element(r, &whole, err));
        }
        more = whole ? xmlTextReaderNext(r->xml) : xmlTextReaderRead(r->xml);
    }
    if (more || r->fault.status)
        return fail_parsing(r, err);
    while (r->container)
        TRY(close_container(r, err));
    return ST_OK;
}

static void note_losses(const struct kml_reader *r)
{
    if (r->writer.tracks)
        notes_add(r->layers->notes, "tracks became lines, with the times of their ends alone");
    if (r->overlays)
        notes_add(r->layers->notes, "overlays of pictures were left out (%zu)", r->overlays);
    if (r->links)
        notes_add(r->layers->notes, "links to other files were not followed (%zu)", r->links);
}

enum status kml_open(struct input *input, struct source_layer **first, struct error *err)
{
    struct kml_reader r = {.input = input};
    TRY(workroom_folder(input->workroom, &r.folder, err));
    if (!(r.folder = path_concat(input->arena, r.folder, "/folder", NULL)))
        return fail_memory(err);
    int descriptor = open(input->path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0)
        return file_failure("read", "it", err);
    r.xml = xmlReaderForFd(descriptor, NULL, NULL, XML_PARSE_NONET | XML_PARSE_HUGE);
    if (r.xml)
        xmlTextReaderSetStructuredErrorHandler(r.xml, hear, &r);
    enum status status = r.xml ? read_document(&r, err) : fail_memory(err);
    xmlFreeTextReader(r.xml);
    close(descriptor);
    buffer_free(&r.writer.text);
    if (status == ST_OK && r.layers)
        note_losses(&r);
    *first = r.layers;
    return status;
}
