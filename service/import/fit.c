#include "service/import/fit.h"

#include "base/files.h"
#include "base/parallel.h"
#include "base/value_text.h"
#include "service/import/fit_rows.h"
#include "service/import/text/charset.h"

#include <stdlib.h>
#include <strings.h>

/* A layer's plan in the making. */
struct fitting {
    const struct input *input;
    struct source_layer *layer;
    struct fit *fit;
    struct field *fields; /* the layer's */
    struct fitted_field *plans;
    size_t count;
};

static bool is_listed(struct names names, const char *name)
{
    for (size_t i = 0; i < names.count; i++)
        if (strcasecmp(names.items[i], name) == 0)
            return true;
    return false;
}

static bool is_taken(const struct field *fields, size_t count, const char *name)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(fields[i].name, name) == 0)
            return true;
    return false;
}

static const char *as_utf8(const char *name, struct arena *arena)
{
    struct buffer text = {0};
    struct error ignored;
    size_t left;
    bool done =
        decoder_append(&(struct decoder){0}, slice_of(name), &text, &left, &ignored) == ST_OK;
    name = done ? arena_copy(arena, text.data, text.size) : NULL;
    buffer_free(&text);
    return name;
}

static enum status make_names_distinct(struct source_layer *inner, struct arena *arena,
                                       struct error *err)
{
    struct schema *schema = &inner->spec.schema;
    struct field *fields = arena_copy(arena, schema->fields, schema->field_count * sizeof *fields);
    if (!fields)
        return fail_memory(err);
    for (size_t i = 0; i < schema->field_count; i++) {
        const char *own = fields[i].name;
        const char *base = !*own ? path_numbered(arena, "field", i + 1) : as_utf8(own, arena),
                   *name = base;
        for (size_t n = 2; name && is_taken(fields, name == base ? i : schema->field_count, name);
             n++)
            name = path_numbered(arena, base, n);
        if (!name)
            return fail_memory(err);
        if (name != base || !*own)
            notes_add(inner->notes, "field %zu was named '%s', since its name was %s", i + 1, name,
                      *own ? "taken" : "empty");
        fields[i].name = name;
    }
    schema->fields = fields;
    return ST_OK;
}

/* The fields of a new layer are the reader's. */
static void plan_new(struct fitting *f)
{
    const struct source_options *options = f->input->options;
    const struct schema *own = &f->fit->inner.spec.schema;
    int time_field = options->time_field ? field_named(own, options->time_field) : FIELD_NONE;
    for (size_t i = 0; i < own->field_count; i++) {
        struct field field = own->fields[i];
        if (is_listed(options->omit, field.name))
            continue;
        enum value_type wanted = input_wanted(f->input, f->layer, field.name).type;
        bool is_moment = field.type == VALUE_DATE || field.type == VALUE_DATETIME;
        bool converted = wanted ? wanted != field.type : (int)i == time_field && !is_moment;
        bool guessed =
            f->layer->untyped && !wanted && !converted && field.type == VALUE_TEXT && !field.json;
        converted |= guessed;
        if (converted)
            field = (struct field){.name = field.name, .type = wanted};
        field.indexed = is_listed(options->indexes, field.name);
        if ((int)i == time_field)
            f->layer->spec.schema.time_field = (int)f->count;
        f->plans[f->count] =
            (struct fitted_field){(int)i, .converted = converted, .guessed = guessed};
        f->fields[f->count++] = field;
    }
}

static enum status plan_append(struct fitting *f, struct error *err)
{
    const struct schema *own = &f->fit->inner.spec.schema, *target = &f->layer->into->schema;
    for (; f->count < target->field_count; f->count++) {
        f->fields[f->count] = target->fields[f->count];
        f->plans[f->count].source = FIELD_NONE;
    }
    f->layer->spec.schema.time_field = target->time_field;
    for (size_t i = 0; i < own->field_count; i++) {
        const struct field *field = &own->fields[i];
        int place = field_named(target, field->name);
        if (is_listed(f->input->options->omit, field->name))
            continue;
        if (place == FIELD_NONE || f->plans[place].source != FIELD_NONE)
            return fail(err, ST_INVALID,
                        "the layer '%s' has no field for '%s': leave that out with --omit '%s'",
                        f->layer->spec.name, field->name, field->name);
        const struct field *to = &target->fields[place];
        f->plans[place].source = (int)i;
        f->plans[place].converted =
            to->type != field->type || to->narrow > field->narrow || to->json > field->json;
    }
    for (size_t i = 0; i < f->count; i++)
        if (f->plans[i].source == FIELD_NONE)
            notes_add(f->layer->notes, "'%s' is not in the file, so it is null in the new features",
                      f->fields[i].name);
    return ST_OK;
}

/* Whether how to read a field as its new type depends on the other rows. */
static bool needs_survey(const struct fitting *f, size_t field)
{
    enum value_type to = f->fields[field].type;
    if (!f->plans[field].converted || to == VALUE_TEXT)
        return false;
    enum value_type from = f->fit->inner.spec.schema.fields[f->plans[field].source].type;
    return from == VALUE_TEXT || to == VALUE_NULL || to == VALUE_DATE || to == VALUE_DATETIME;
}

struct survey_sink {
    struct row_sink base;
    const struct fitting *fitting;
    struct column_survey *surveys; /* one for each of the layer's fields */
};

static enum status survey_row(struct row_sink *self, const struct feature *feature,
                              struct error *err)
{
    (void)err;
    struct survey_sink *sink = (struct survey_sink *)self;
    char room[VALUE_TEXT_CHARS];
    for (size_t i = 0; i < sink->fitting->count; i++) {
        int source = sink->fitting->plans[i].source;
        if (needs_survey(sink->fitting, i) && feature->values[source].type)
            column_survey(&sink->surveys[i], value_as_text(&feature->values[source], room));
    }
    return ST_OK;
}

/* The load itself reports them. */
static enum status pass_over_bad_row(struct row_sink *self, struct error *err)
{
    (void)self, (void)err;
    return ST_OK;
}

static enum status survey_share(void *context, size_t share, size_t worker, struct error *err)
{
    struct survey_sink sink = *(const struct survey_sink *)context;
    const struct source_layer *inner = &sink.fitting->fit->inner;
    sink.surveys += worker * sink.fitting->count;
    return inner->read(inner, share, &sink.base, err);
}

static enum status decide_conversions(struct fitting *f, struct error *err)
{
    size_t workers = 0;
    for (size_t i = 0; i < f->count; i++) {
        f->plans[i].reading = (struct reading){f->fields[i].type, '.', .order = DATE_ORDER_YMD};
        workers = needs_survey(f, i) ? parallel_width() : workers;
    }
    if (!workers)
        return ST_OK;
    struct survey_sink sink = {
        {.row = survey_row, .bad = pass_over_bad_row},
        f,
        ARENA_NEW(f->input->arena, struct column_survey, workers * f->count)};
    if (!sink.surveys)
        return fail_memory(err);
    TRY(parallel_for(f->fit->inner.share_count, survey_share, &sink, err));
    for (size_t i = 0; i < f->count; i++) {
        if (!needs_survey(f, i))
            continue;
        for (size_t worker = 1; worker < workers; worker++)
            column_survey_merge(&sink.surveys[i], &sink.surveys[worker * f->count + i]);
        struct field *field = &f->fields[i];
        bool typed = f->fit->inner.spec.schema.fields[f->plans[i].source].type != VALUE_TEXT;
        struct habits habits = {f->input->options, .delimiter = typed ? '\0' : ','};
        struct wanted wanted = {field->type, .temporal = !field->type && !f->plans[i].guessed};
        TRY(column_decide(&sink.surveys[i], field->name, wanted, &habits, f->layer->notes,
                          &f->plans[i].reading, err));
        field->type = f->plans[i].reading.type;
    }
    return ST_OK;
}

static enum status settle_crs(struct fitting *f, struct error *err)
{
    struct source_layer *inner = &f->fit->inner, *layer = f->layer;
    const char *told = f->input->options->crs;
    const struct crs *crs = crs_4326(), *own = NULL;
    enum status status = inner->spec.crs ? crs_defined(inner->spec.crs, &own, err) : ST_OK;
    if (status == ST_NO_MEMORY)
        return status;
    if (status != ST_OK && !told)
        return fail(err, ST_INVALID, "its CRS, %.100s, is not one that PROJ knows: give --crs",
                    inner->spec.crs);
    if (told && crs_defined(told, &crs, err) != ST_OK)
        return error_prefix(err, "--crs");
    if (told && own && !crs_equivalent(crs, own))
        notes_add(layer->notes,
                  "the file says %.80s, but its coordinates were taken to be in %.80s",
                  crs_definition(own), crs_definition(crs));
    crs = own && !told ? own : crs;
    layer->crs_basis = inner->crs_basis = told ? CRS_STATED : inner->crs_basis;
    f->fit->degrees = crs_is_geographic(crs);
    layer->spec.crs = layer->into ? layer->into->crs : crs_definition(crs);
    if (!layer->into)
        return ST_OK;
    TRY(crs_defined(layer->into->crs, &f->fit->to, err));
    f->fit->from = crs_equivalent(crs, f->fit->to) ? NULL : crs;
    if (f->fit->from)
        notes_add(layer->notes, "the coordinates were reprojected from %.80s to %.80s",
                  crs_definition(crs), layer->spec.crs);
    return ST_OK;
}

static enum status check_schema(const struct fitting *f, struct error *err)
{
    struct source_layer *layer = f->layer;
    struct schema *schema = &layer->spec.schema, own = *schema;
    TRY(schema_copy(&own, f->input->arena, schema, err));
    size_t aliased = 0;
    const struct field *example = NULL;
    for (const struct field *field = schema->fields + f->count; field-- != schema->fields;) {
        if (strcmp(field->name, field->alias) != 0)
            example = field, aliased++;
    }
    if (example && !layer->into)
        notes_add(layer->notes, "XML cannot hold every name, so in WFS '%s' is '%s'%s",
                  example->name, example->alias, aliased > 1 ? ", and so on" : "");
    return ST_OK;
}

enum status fit_layer(const struct input *input, struct source_layer *layer, struct error *err)
{
    size_t most =
        layer->spec.schema.field_count + (layer->into ? layer->into->schema.field_count : 0);
    struct fitting f = {input,
                        layer,
                        ARENA_NEW(input->arena, struct fit, 1),
                        ARENA_NEW(input->arena, struct field, most + 1),
                        ARENA_NEW(input->arena, struct fitted_field, most + 1),
                        0};
    if (!f.fit || !f.fields || !f.plans)
        return fail_memory(err);
    f.fit->inner = *layer;
    TRY(make_names_distinct(&f.fit->inner, input->arena, err));
    TRY(settle_crs(&f, err));
    if (layer->into)
        TRY(plan_append(&f, err));
    else
        plan_new(&f);
    TRY(decide_conversions(&f, err));

    f.fit->fields = f.plans;
    f.fit->same_values = f.count == f.fit->inner.spec.schema.field_count;
    for (size_t i = 0; i < f.count; i++)
        f.fit->same_values &= f.plans[i].source == (int)i && !f.plans[i].converted;
    layer->spec.schema.fields = f.fields;
    layer->spec.schema.field_count = f.count;
    layer->state = f.fit;
    layer->read = fit_read;
    return check_schema(&f, err);
}
