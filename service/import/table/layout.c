#include "service/import/table/layout.h"

#include "base/files.h"
#include "service/decode/text.h"
#include "service/import/table/margins.h"
#include "service/import/text/numeral.h"

#include <inttypes.h>

/* One way to read the start of the file. */
struct candidate {
    const struct sample *sample;
    size_t header; /* among its rows */
    struct position position;
};

static bool starts_with_hash(const struct cell *cells)
{
    return !cells[0].quoted && cells[0].text.size && cells[0].text.data[0] == '#';
}

bool row_is_comment(const struct row_scanner *row, size_t width)
{
    return row->filled == 1 && row->count < width && starts_with_hash(row->cells);
}

/* Titles and rows of group names fill few of the columns. */
static size_t find_full_row(const struct sample *sample)
{
    size_t most = 0;
    for (size_t i = 0; i < sample->count; i++)
        if (sample->rows[i].count <= sample->width && sample->rows[i].filled > most)
            most = sample->rows[i].filled;
    for (size_t i = 0; i < sample->count; i++) {
        const struct sample_row *row = &sample->rows[i];
        if (2 * row->filled > most && (row->count + 1 >= sample->width || row->filled >= most) &&
            !(starts_with_hash(row->cells) && row->count < sample->width))
            return i;
    }
    return 0;
}

static void find_header(const struct source_options *options, struct candidate *candidate)
{
    const struct sample *sample = candidate->sample;
    candidate->header = options->header_line ? 0 : find_full_row(sample);
    const struct sample_row *row = &sample->rows[candidate->header];
    candidate->position = position_by_names(row->cells, row->count, options);
    if (candidate->position.kind || options->header_line || options->no_header)
        return;
    for (size_t i = 0; i < sample->count; i++) {
        row = &sample->rows[i];
        struct position position = position_by_names(row->cells, row->count, options);
        /* Further down, such names could be data: they must have numbers under them. */
        const struct sample_row *below = i + 1 < sample->count ? row + 1 : NULL;
        if (position.kind && row->count <= sample->width + 1 &&
            (!below || row_has_number(below, (size_t)position.x) ||
             (i + 2 < sample->count && row_has_number(below + 1, (size_t)position.x)))) {
            *candidate = (struct candidate){sample, i, position};
            return;
        }
    }
}

static size_t merit(const struct candidate *candidate)
{
    const struct sample *sample = candidate->sample;
    size_t width = sample->rows[candidate->header].count;
    bool placed = candidate->position.kind == POSITION_AXES;
    if (sample->delimiter == ' ' && !placed)
        return 0;
    /* Commas in a lone column of WKT make no table, since the header has none. */
    bool headed = width > 1 && (candidate->header == 0 || 2 * sample->agreeing > sample->count);
    size_t score = (placed ? COUNT(sample->rows) : 0) + (headed ? sample->agreeing : 0);
    return score * (SCHEMA_MAX_FIELDS + 1) + (width < SCHEMA_MAX_FIELDS ? width : 0);
}

/* Excel's "sep=;" on the first line. */
static char take_declared_delimiter(struct row_scanner *scanner)
{
    const char *at = scanner->at + (*scanner->at == '"');
    if (scanner->end - at < 6 || !text_is((struct slice){at, 4}, "sep="))
        return '\0';
    scanner->at = line_start_from(at + 5, scanner->end);
    scanner->lines++;
    return at[4];
}

static enum status choose(const struct input *input, struct slice text, size_t sheet_width,
                          struct candidate *best, struct error *err)
{
    const struct source_options *options = input->options;
    struct row_scanner scanner = {text.data, text.data + text.size, .sheet_width = sheet_width};
    char declared = text.size ? take_declared_delimiter(&scanner) : '\0';
    char told[] = {(char)(sheet_width          ? ','
                          : options->delimiter ? options->delimiter
                                               : declared),
                   '\0'};
    *best = (struct candidate){0};
    for (const char *delimiter = told[0] ? told : "\t;,| "; *delimiter; delimiter++) {
        struct sample *sample = NULL;
        scanner.delimiter = *delimiter;
        TRY(sample_take(scanner, options->header_line, input->arena, &sample, err));
        if (!sample->count)
            return fail(err, ST_INVALID, "there is no table: %s",
                        options->header_line ? "--header-line is past the end" : "all is blank");
        struct candidate candidate = {.sample = sample};
        find_header(options, &candidate);
        if (!best->sample || merit(&candidate) > merit(best))
            *best = candidate;
    }
    return ST_OK;
}

static struct slice first_value(const struct sample *sample, size_t first_row, size_t column)
{
    for (size_t i = first_row; i < sample->count; i++) {
        struct slice cell = cell_trim(sample_cell(&sample->rows[i], column));
        if (cell.size && !cell_is_marker(cell))
            return cell;
    }
    return SLICE("");
}

static bool holds_geometry(const struct sample *sample, size_t first_row, size_t column)
{
    for (size_t i = first_row; i < sample->count; i++)
        if (cell_is_geometry(cell_trim(sample_cell(&sample->rows[i], column))))
            return true;
    return false;
}

/* A column that is named for geometries outranks coordinates; any other that holds them does not.
 */
static void find_geometry(const struct sample *sample, size_t first_row, struct layout *layout)
{
    struct position *position = &layout->position;
    for (size_t i = 0; i < layout->width; i++) {
        bool named = name_is_geometry(layout->names[i].text);
        bool holds = holds_geometry(sample, first_row, i);
        bool blank = !first_value(sample, first_row, i).size;
        if (named ? holds || (blank && !position->kind) || (blank && i == 0)
                  : holds && !position->kind) {
            *position = (struct position){POSITION_GEOMETRY, (int)i,     FIELD_NONE,
                                          FIELD_NONE,        FIELD_NONE, .srid = 0};
            if (named)
                return;
        }
    }
}

/* A first geometry that is bad is left for its row to report. */
static enum status find_srid(struct slice cell, int *srid, struct error *err)
{
    struct geometry_buffer scratch = {0};
    uint64_t changes[CHANGE_KINDS] = {0};
    enum status status = position_read_geometry(cell, &scratch, srid, changes, err);
    geometry_buffer_free(&scratch);
    return status == ST_NO_MEMORY ? status : ST_OK;
}

static enum status check_position(const struct source_options *options, const struct layout *layout,
                                  struct error *err)
{
    const struct position *position = &layout->position;
    if (!position->kind && (options->x || options->geometry_column))
        return fail(err, ST_INVALID, "no header has the %s: check the spelling, or --header-line",
                    options->x ? "columns that --x and --y name" : "column that --geometry names");
    if (options->z && position->z == FIELD_NONE)
        return fail(err, ST_INVALID, "--z names '%s', which is no column beside x and y",
                    options->z);
    if (position->rival_x != FIELD_NONE)
        return fail(err, ST_INVALID,
                    "both '%.*s' and '%.*s' could give the rows their position: choose with --x "
                    "and --y, as in --x '%.*s' --y '%.*s'",
                    SLICE_ARGS(layout->names[position->x].text),
                    SLICE_ARGS(layout->names[position->rival_x].text),
                    SLICE_ARGS(layout->names[position->x].text),
                    SLICE_ARGS(layout->names[position->y].text));
    return ST_OK;
}

/* Names may be years or codes, but not measurements or geometries. */
static bool looks_like_data(const struct sample_row *row)
{
    size_t fractions = 0;
    for (size_t i = 0; i < row->count; i++) {
        struct value value;
        unsigned traits;
        struct slice text = row->cells[i].text;
        if (cell_is_geometry(text))
            return true;
        fractions += (numeral_parse(text, '.', &value, &traits) && value.type == VALUE_REAL) ||
                     (numeral_parse(text, ',', &value, &traits) && value.type == VALUE_REAL);
    }
    return fractions >= 2;
}

static enum status take_names(const struct input *input, const struct candidate *found,
                              struct layout *out, struct error *err)
{
    const struct sample_row *row = &found->sample->rows[found->header];
    const struct source_options *options = input->options;
    out->width = row->count;
    if (out->width > SCHEMA_MAX_FIELDS)
        return fail(err, ST_INVALID, "line %" PRIu64 " has %zu columns; a layer holds up to %d",
                    row->line, out->width, SCHEMA_MAX_FIELDS);
    if (!options->no_header && !options->header_line && looks_like_data(row) &&
        (!found->position.kind || options->x))
        return fail(err, ST_INVALID,
                    "line %" PRIu64 " looks like data, not the names of columns: give --no-header "
                    "and number the position's columns, as in --x 2 --y 1; or give --header-line",
                    row->line);
    struct cell *names = ARENA_NEW(input->arena, struct cell, out->width);
    if (!names)
        return fail_memory(err);
    out->names = names;
    out->names_quoted = true;
    for (size_t i = 0; i < out->width; i++) {
        out->names_quoted &= row->cells[i].quoted;
        names[i].text = options->no_header ? SLICE("") : cell_trim(row->cells[i].text);
    }
    if (starts_with_hash(row->cells) && names[0].text.size > 2 && names[0].text.data[1] == ' ')
        names[0].text = cell_trim((struct slice){names[0].text.data + 1, names[0].text.size - 1});
    return ST_OK;
}

enum status layout_find(const struct input *input, struct slice text, size_t sheet_width,
                        struct notes *notes, struct layout *out, struct error *err)
{
    const struct source_options *options = input->options;
    const char *word = sheet_width ? "row" : "line";
    struct candidate found;
    if (text.size && text.data[text.size - 1] == '\x1A') /* the end mark of DOS */
        text.size--;
    TRY(choose(input, text, sheet_width, &found, err));
    const struct sample *sample = found.sample;
    *out = (struct layout){sample->delimiter, sheet_width, .position = found.position};
    TRY(take_names(input, &found, out, err));

    const struct sample_row *header = &sample->rows[found.header];
    size_t first_row = found.header + !options->no_header;
    if (found.header)
        notes_add(notes,
                  "the table starts on %s %" PRIu64 ", and what is above was left out; "
                  "--header-line changes that",
                  word, header->line);
    if (!options->x && !options->geometry_column)
        find_geometry(sample, first_row, out);
    if (out->position.kind == POSITION_GEOMETRY && options->crs)
        out->position.srid = -1;
    else if (out->position.kind == POSITION_GEOMETRY)
        TRY(find_srid(first_value(sample, first_row, (size_t)out->position.x), &out->position.srid,
                      err));
    TRY(check_position(options, out, err));

    if (!sheet_width)
        TRY(path_sibling(input->arena, input->origin, ".csvt", &out->types_path, err));
    if (!out->types_path && !options->no_header &&
        row_is_units(sample, first_row, &out->position)) {
        header++;
        notes_add(notes, "%s %" PRIu64 " was left out as a row of units", word, header->line);
    }
    const char *start = options->no_header ? header->start : header->end;
    out->body = (struct slice){start, (size_t)(text.data + text.size - start)};
    out->body_line = options->no_header ? header->line : header->next_line;
    return out->types_path ? ST_OK : footer_cut(out, notes, err);
}
