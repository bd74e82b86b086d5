#include "service/import/table/table.h"

#include "base/files.h"
#include "base/number.h"
#include "service/decode/text.h"
#include "service/import/table/rows.h"
#include "service/import/text/numeral.h"

#include <strings.h>

/* A table on its way to being a layer. */
struct opening {
    const struct input *input;
    struct table *table;
    struct source_layer *layer;
    struct habits habits;
    struct field *declared; /* for each column, what a .csvt says of it; or NULL */
};

static struct field declared_field(struct slice text)
{
    static const struct {
        const char *start;
        struct field field;
    } types[] = {{"Integer(Boolean)", {.type = VALUE_BOOLEAN}},
                 {"Integer64", {.type = VALUE_INTEGER}},
                 {"Integer", {.type = VALUE_INTEGER, .narrow = true}},
                 {"Real", {.type = VALUE_REAL}},
                 {"DateTime", {.type = VALUE_DATETIME}},
                 {"Date", {.type = VALUE_DATE}},
                 {"Time", {.type = VALUE_TIME}},
                 {"JSon", {.type = VALUE_TEXT, .json = true}},
                 {"String(JSON)", {.type = VALUE_TEXT, .json = true}},
                 {"String", {.type = VALUE_TEXT}}};
    for (size_t i = 0; i < COUNT(types); i++) {
        size_t size = strlen(types[i].start);
        if (text.size >= size && strncasecmp(text.data, types[i].start, size) == 0)
            return types[i].field;
    }
    return (struct field){0};
}

/* GDAL and QGIS keep the types of a CSV's columns in a .csvt beside it. */
static enum status read_declared_types(struct opening *o, struct error *err)
{
    const char *path = o->table->layout.types_path;
    struct slice text;
    if (!path)
        return ST_OK;
    TRY(file_map(o->input->arena, path, &text, err));
    size_t width = o->table->layout.width;
    struct row_scanner row = {text.data, text.data + text.size, .delimiter = ','};
    enum status status = text.size ? row_scan(&row, err) : ST_OK;
    if (row.count != width)
        notes_add(o->layer->notes, "%s was ignored: it has %zu types for %zu columns",
                  path_name(path), row.count, width);
    else if (!(o->declared = ARENA_NEW(o->input->arena, struct field, width)))
        status = fail_memory(err);
    for (size_t i = 0; o->declared && i < width; i++)
        o->declared[i] = declared_field(row.cells[i].text);
    row_scanner_free(&row);
    return status;
}

static void learn_habits(struct opening *o)
{
    const struct layout *layout = &o->table->layout;
    const struct column_survey *columns = o->table->survey.columns;
    o->habits = (struct habits){.options = o->input->options, .delimiter = layout->delimiter};
    for (size_t i = 0; i < layout->width; i++)
        habits_learn(&o->habits, &columns[i]);

    /* Degrees have no thousands, so they show the decimal mark even as 8,541. */
    if (layout->position.kind != POSITION_AXES || !layout->position.degrees)
        return;
    bool fractions[MARKS];
    for (int mark = 0; mark < MARKS; mark++)
        fractions[mark] = (columns[layout->position.x].numbers[mark].traits |
                           columns[layout->position.y].numbers[mark].traits) &
                          NUMERAL_FRACTION;
    if (fractions[MARK_POINT] != fractions[MARK_COMMA])
        o->habits.decimal = fractions[MARK_POINT] ? '.' : ',';
}

static const char *column_name(const struct opening *o, size_t column)
{
    struct slice name = cell_unguard(o->table->layout.names[column].text);
    return name.size ? arena_copy(o->input->arena, name.data, name.size)
                     : path_numbered(o->input->arena, "field", column + 1);
}

static enum status decide_position(struct opening *o, struct error *err)
{
    struct position *position = &o->table->layout.position;
    const int columns[] = {position->x, position->y, position->z};
    const char *names[3] = {0};
    for (size_t axis = 0; axis < 3 && columns[axis] != FIELD_NONE; axis++) {
        if (!(names[axis] = column_name(o, (size_t)columns[axis])))
            return fail_memory(err);
        if (position->kind == POSITION_AXES && (axis == 2 || !position->degrees))
            TRY(column_decide(&o->table->survey.columns[columns[axis]], names[axis],
                              (struct wanted){.type = VALUE_REAL}, &o->habits, o->layer->notes,
                              &position->readings[axis], err));
    }
    if (position->kind == POSITION_AXES)
        notes_add(o->layer->notes, "the columns '%s' and '%s' became the geometry", names[0],
                  names[1]);
    else if (position->kind)
        notes_add(o->layer->notes, "the column '%s' became the geometry", names[0]);
    else
        notes_add(o->layer->notes, "no column gives a position, so the features have no geometry; "
                                   "name the columns with --x and --y, or --geometry");
    if (position->kind == POSITION_AXES || position->kind == POSITION_PAIR)
        o->layer->spec.geometry_types = 1U << GEOMETRY_POINT;
    return ST_OK;
}

static enum status decide_field(struct opening *o, size_t column, struct field *field,
                                struct reading *reading, struct error *err)
{
    const char *name = column_name(o, column);
    if (!name)
        return fail_memory(err);
    struct wanted wanted = input_wanted(o->input, o->layer, name);
    struct field declared = o->declared ? o->declared[column] : (struct field){0};
    bool is_moment = declared.type == VALUE_DATE || declared.type == VALUE_DATETIME;
    if (declared.type && !wanted.type && (!wanted.temporal || is_moment)) {
        wanted = (struct wanted){.type = declared.type};
        *field = declared;
    }
    TRY(column_decide(&o->table->survey.columns[column], name, wanted, &o->habits, o->layer->notes,
                      reading, err));
    field->name = name;
    field->type = reading->type;
    return ST_OK;
}

static enum status decide_fields(struct opening *o, struct error *err)
{
    const struct layout *layout = &o->table->layout;
    struct field *fields = ARENA_NEW(o->input->arena, struct field, layout->width);
    struct table_field *plans = ARENA_NEW(o->input->arena, struct table_field, layout->width);
    if (!fields || !plans)
        return fail_memory(err);
    size_t count = 0;
    for (size_t i = 0; i < layout->width; i++) {
        const struct column_survey *survey = &o->table->survey.columns[i];
        bool position = position_uses(&layout->position, i);
        if (position ? !input_keeps_position(o->input, o->layer, layout->names[i].text)
                     : !layout->names[i].text.size && !survey->cells && !survey->markers)
            continue;
        plans[count].column = i;
        TRY(decide_field(o, i, &fields[count], &plans[count].reading, err));
        count++;
    }
    o->table->fields = plans;
    o->layer->spec.schema.fields = fields;
    o->layer->spec.schema.field_count = count;
    return ST_OK;
}

static enum status find_crs(struct opening *o, struct error *err)
{
    const struct position *position = &o->table->layout.position;
    struct source_layer *layer = o->layer;
    layer->crs_basis = position->degrees ? CRS_BY_NAMES : CRS_BY_RANGE;
    if (position->srid <= 0)
        return o->table->layout.sheet_width ? ST_OK : input_read_prj(o->input, layer, err);
    char code[NUMBER_MAX_CHARS + 1];
    *number_print_integer(code, position->srid) = '\0';
    layer->spec.crs = path_concat(o->input->arena, "EPSG:", code, NULL);
    layer->crs_basis = CRS_STATED;
    return layer->spec.crs ? ST_OK : fail_memory(err);
}

static enum status open_text(const struct input *input, struct slice text, const char *sheet_name,
                             size_t sheet_width, struct source_layer **out, struct error *err)
{
    struct table *table = ARENA_NEW(input->arena, struct table, 1);
    struct source_layer *layer = input_layer(input, sheet_name ? sheet_name : input->stem);
    if (!table || !layer)
        return fail_memory(err);
    struct opening o = {.input = input, .table = table, .layer = layer};
    TRY(layout_find(input, text, sheet_width, layer->notes, &table->layout, err));
    layer->state = table;
    *out = layer;
    TRY(table_survey(&table->layout, input->arena, &table->survey, err));
    if (table->survey.totals_cut)
        notes_add(layer->notes, "the last row was left out, since it holds the others' totals");
    TRY(read_declared_types(&o, err));
    table->quotes_make_text = o.declared || table->survey.bare_cells || !table->layout.names_quoted;

    layer->row_word = sheet_name ? "row" : "line";
    layer->share_count = table->survey.share_count;
    layer->read = table_read;
    learn_habits(&o);
    TRY(decide_position(&o, err));
    TRY(decide_fields(&o, err));
    return find_crs(&o, err);
}

enum status table_open(struct input *input, struct slice text, struct source_layer **out,
                       struct error *err)
{
    return open_text(input, text, NULL, 0, out, err);
}

enum status workbook_add(struct workbook *book, const char *name, const char *csv_path,
                         size_t width, struct error *err)
{
    struct input input = *book->input;
    struct slice text;
    TRY(file_map(input.arena, csv_path, &text, err));
    if (!(input.shown = path_concat(input.arena, input.shown, ", sheet '", name, "'", NULL)))
        return fail_memory(err);
    struct source_layer *layer = NULL;
    enum status status = open_text(&input, text, name, width, &layer, err);
    const struct table *table = layer ? layer->state : NULL;
    bool wanted = (table && table->layout.position.kind) || input.options->select.count;
    if (status == ST_OK) {
        layers_append(wanted ? &book->placed : &book->unplaced, layer);
        return ST_OK;
    }
    /* A sheet of notes may be anything, so its faults count only if there is no better sheet. */
    error_prefix(err, "sheet '%s'", name);
    if (wanted || status != ST_INVALID)
        return status;
    notes_add(&book->left_out, "%s; it was left out", err->message);
    if (!book->failure.status)
        book->failure = *err;
    return ST_OK;
}

enum status workbook_finish(struct workbook *book, struct source_layer **first, struct error *err)
{
    *first = book->placed ? book->placed : book->unplaced;
    if (!book->placed && book->failure.status) {
        *err = book->failure;
        return err->status;
    }
    if (!book->placed)
        return ST_OK;
    struct names faults;
    TRY(notes_list(&book->left_out, &faults, err));
    for (size_t i = 0; i < faults.count; i++)
        notes_add(book->placed->notes, "%s", faults.items[i]);
    for (const struct source_layer *sheet = book->unplaced; sheet; sheet = sheet->next)
        notes_add(book->placed->notes,
                  "the sheet '%s' has no positions and was left out; --select takes it",
                  sheet->own_name);
    return ST_OK;
}
