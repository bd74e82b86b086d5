#include "tests/unit/support/sources.h"

#include "base/files.h"
#include "base/number.h"
#include "base/value_text.h"
#include "service/import/load.h"
#include "service/import/notes.h"
#include "tests/unit/support/check.h"

struct dumper {
    struct row_sink base;
    const struct schema *schema;
    struct buffer *out;
};

const char *source_file(struct arena *arena, const char *folder, const char *name,
                        struct slice bytes)
{
    struct error err;
    struct file_writer *file = NULL;
    MUST(file_writer_open(arena, path_concat(arena, folder, "/", name, NULL), &file, &err));
    buffer_append(&file->pending, bytes.data, bytes.size);
    MUST(file_writer_finish(file, &err));
    return file->path;
}

/* Like WKT, with the numbers exact and only the outermost type named. */
static void dump_part(struct geometry *rest, struct buffer *out)
{
    uint32_t part = *rest->parts++;
    buffer_char(out, '(');
    for (uint32_t i = 0; i < part_count(part); i++) {
        buffer_text(out, i ? "," : "");
        if (!part_is_path(part)) {
            dump_part(rest, out);
            continue;
        }
        buffer_real(out, *rest->xy++);
        buffer_char(out, ' ');
        buffer_real(out, *rest->xy++);
        if (rest->z) {
            buffer_char(out, ' ');
            buffer_real(out, *rest->z++);
        }
    }
    buffer_char(out, ')');
}

static enum status dump_row(struct row_sink *self, const struct feature *feature, struct error *err)
{
    struct dumper *dumper = (struct dumper *)self;
    struct geometry geometry = feature->geometry;
    struct buffer *out = dumper->out;
    TRY(geometry_check_paths(&geometry, err));
    buffer_char(out, '\n');
    buffer_integer(out, feature->id);
    buffer_char(out, '|');
    buffer_text(out, geometry.part_count ? geometry_type_name(geometry_type(&geometry)) : "~");
    if (geometry.part_count)
        dump_part(&geometry, out);
    for (size_t i = 0; i < dumper->schema->field_count; i++) {
        const struct value *value = &feature->values[i];
        char room[VALUE_TEXT_CHARS];
        struct slice text = value->type ? value_as_text(value, room) : SLICE("~");
        CHECK(!value->type || value->type == dumper->schema->fields[i].type);
        buffer_char(out, '|');
        buffer_append(out, text.data, text.size);
    }
    return ST_OK;
}

static enum status dump_bad_row(struct row_sink *self, struct error *err)
{
    const char *place = strstr(err->message, ", ");
    REQUIRE(place && strchr(place, ':'));
    buffer_text(((struct dumper *)self)->out, "\nskipped");
    buffer_append(((struct dumper *)self)->out, place + 1, strcspn(place + 1, ":"));
    return ST_OK;
}

static enum status dump_layer(const struct source_layer *layer, bool skip, struct buffer *out,
                              struct buffer *notes, struct error *err)
{
    const struct schema *schema = &layer->spec.schema;
    struct dumper dumper = {{.row = dump_row, .bad = skip ? dump_bad_row : NULL}, schema, out};
    buffer_text(out, out->size ? "\n" : "");
    buffer_text(out, layer->spec.name);
    buffer_char(out, ' ');
    buffer_text(out, layer->spec.crs);
    buffer_char(out, ':');
    for (size_t i = 0; i < schema->field_count; i++) {
        buffer_text(out, (int)i == schema->time_field ? " @" : " ");
        buffer_text(out, schema->fields[i].name);
        buffer_char(out, ':');
        buffer_text(out, schema->fields[i].json ? "json" : value_type_name(schema->fields[i].type));
    }
    for (size_t share = 0; share < layer->share_count; share++)
        TRY(layer->read(layer, share, &dumper.base, err));

    struct names sentences;
    TRY(load_conclude(layer, &(struct load_tally){.sum = dumper.base}, &(struct imported){0}, err));
    TRY(notes_list(layer->notes, &sentences, err));
    for (size_t i = 0; i < sentences.count; i++) {
        if (strstr(sentences.items[i], "became the geometry"))
            continue;
        buffer_text(notes, sentences.items[i]);
        buffer_char(notes, '\n');
    }
    return ST_OK;
}

enum status source_dump(const char *path, const struct source_options *options, bool skip,
                        struct buffer *out, struct buffer *notes, struct error *err)
{
    struct arena arena = {0};
    struct source_layer *layer = NULL;
    enum status status = source_open(path, options, NULL, &arena, &layer, err);
    for (; status == ST_OK && layer; layer = layer->next)
        status = dump_layer(layer, skip, out, notes, err);
    arena_release(&arena);
    return status;
}

static void run_case(const char *path, const struct source_case *c)
{
    static const char usual[] = "t EPSG:4326: ";
    struct buffer out = {0}, notes = {0};
    struct error err;
    enum status status = source_dump(path, &c->options, c->skip, &out, &notes, &err);
    const char *dump = buffer_string(&out),
               *told = status == ST_OK ? buffer_string(&notes) : err.message;
    REQUIRE(dump && told);
    if (c->dump && !strstr(c->dump, "EPSG:") && strncmp(dump, usual, strlen(usual) - 1) == 0)
        dump += strlen(usual) - (dump[strlen(usual) - 1] != ' ');
    EXPECT((status == ST_OK) == (c->dump != NULL), "%s: %s", c->name, status ? told : dump);
    if (status == ST_OK && c->dump)
        EXPECT(strcmp(dump, c->dump) == 0, "%s gave\n%s", c->name, dump);
    EXPECT(*c->told ? strstr(told, c->told) != NULL : !*told, "%s told: %s", c->name, told);
    buffer_free(&out);
    buffer_free(&notes);
}

void source_cases_run(const char *file, const struct source_case *cases, size_t count)
{
    const char *folder = check_directory();
    for (size_t i = 0; i < count; i++) {
        struct arena arena = {0};
        run_case(source_file(&arena, folder, file, cases[i].bytes), &cases[i]);
        arena_release(&arena);
    }
}
