/* A share is first assumed to start at a line end. One that turns out to start inside a quoted
 * cell, since the share before it ran on past that place, is surveyed again. */
#include "service/import/table/survey.h"

#include "base/files.h"
#include "base/parallel.h"
#include "service/import/table/margins.h"

/* Bounds the memory for the surveys of very wide or very long tables. */
enum { MAX_SURVEYS = 1 << 17 };

struct stretch {
    const char *start, *goal, *end; /* it ends with the row that reaches the goal */
    uint64_t lines, rows;
    bool bare_cells;
    struct column_survey *columns;
};

struct pass {
    const struct layout *layout;
    const char *end;
    struct stretch *stretches;
};

enum status row_check(const struct row_scanner *row, const struct layout *layout, struct error *err)
{
    if (row->unclosed)
        return fail(err, ST_INVALID, "a quote is never closed");
    bool fits = row->count == layout->width;
    if (row->count > layout->width) {
        size_t last = row->count;
        while (last > layout->width && !row->cells[last - 1].text.size)
            last--;
        fits = last == layout->width;
    } else if (!fits) {
        /* Some programs leave out empty cells at the end, which is harmless after the position. */
        const struct position *position = &layout->position;
        fits = (int)row->count > position->x && (int)row->count > position->y;
    }
    if (fits)
        return ST_OK;
    return fail(err, ST_INVALID, "the row has %zu cell%s, but the table has %zu columns%s",
                row->count, row->count == 1 ? "" : "s", layout->width,
                row->count > layout->width ? "; a cell with the delimiter in it needs quotes" : "");
}

static void survey_row(const struct row_scanner *row, const struct layout *layout,
                       struct stretch *stretch)
{
    struct error ignored;
    if (row_is_blank(row, layout) || row_is_comment(row, layout->width))
        return;
    stretch->rows++;
    if ((row->count != layout->width || row->unclosed) && row_check(row, layout, &ignored) != ST_OK)
        return;
    int geometry = layout->position.kind == POSITION_GEOMETRY ? layout->position.x : FIELD_NONE;
    for (size_t i = 0; i < row->count && i < layout->width; i++) {
        const struct cell *cell = &row->cells[i];
        stretch->bare_cells |= !cell->quoted;
        if ((int)i != geometry)
            column_survey(&stretch->columns[i], cell->text);
    }
}

/* Adds the rows from the stretch's end to its goal. */
static enum status extend(const struct pass *pass, struct stretch *stretch, struct error *err)
{
    struct row_scanner row = {stretch->end, pass->end, pass->layout->delimiter,
                              .sheet_width = pass->layout->sheet_width};
    struct stretch own = *stretch; /* its neighbours in memory are other threads' */
    enum status status = ST_OK;
    while (row.at < own.goal && (status = row_scan(&row, err)) == ST_OK)
        survey_row(&row, pass->layout, &own);
    own.end = row.at;
    own.lines += row.lines;
    *stretch = own;
    row_scanner_free(&row);
    file_forget((struct slice){own.start, (size_t)(own.end - own.start)});
    return status;
}

static enum status survey_task(void *context, size_t task, size_t worker, struct error *err)
{
    (void)worker;
    const struct pass *pass = context;
    return extend(pass, &pass->stretches[task], err);
}

static enum status plan(struct pass *pass, size_t count, struct arena *arena, struct error *err)
{
    struct slice body = pass->layout->body;
    if (!(pass->stretches = ARENA_NEW(arena, struct stretch, count + 1)))
        return fail_memory(err);
    const char *start = body.data;
    for (size_t i = 0; i <= count; i++) {
        const char *goal = body.data + body.size / count * (i + 1);
        goal = i + 1 >= count ? pass->end : goal < start ? start : line_start_from(goal, pass->end);
        struct column_survey *columns = ARENA_NEW(arena, struct column_survey, pass->layout->width);
        if (!columns)
            return fail_memory(err);
        pass->stretches[i] = (struct stretch){start, goal, start, .columns = columns};
        start = goal;
    }
    return ST_OK;
}

static void add_share(const struct layout *layout, const struct stretch *stretch, uint64_t *line,
                      struct table_survey *out)
{
    out->shares[out->share_count++] =
        (struct table_share){stretch->start, stretch->end, *line, out->rows + 1};
    *line += stretch->lines;
    out->rows += stretch->rows;
    out->bare_cells |= stretch->bare_cells;
    for (size_t i = 0; i < layout->width; i++)
        column_survey_merge(&out->columns[i], &stretch->columns[i]);
}

enum status table_survey(const struct layout *layout, struct arena *arena, struct table_survey *out,
                         struct error *err)
{
    struct pass pass = {layout, layout->body.data + layout->body.size, NULL};
    size_t count = layout->body.size / SHARE_BYTES + 1, most = MAX_SURVEYS / layout->width;
    count = count < most ? count : most;
    *out = (struct table_survey){.shares = ARENA_NEW(arena, struct table_share, count + 1),
                                 .columns = ARENA_NEW(arena, struct column_survey, layout->width)};
    if (!out->shares || !out->columns)
        return fail_memory(err);
    TRY(plan(&pass, count, arena, err));
    TRY(parallel_for(count, survey_task, &pass, err));

    uint64_t line = layout->body_line;
    for (struct stretch *stretch = pass.stretches; stretch < pass.stretches + count; stretch++) {
        if (stretch != pass.stretches && stretch->start != stretch[-1].end) {
            const char *start = stretch[-1].end;
            memset(stretch->columns, 0, layout->width * sizeof *stretch->columns);
            *stretch = (struct stretch){start, stretch->goal, start, .columns = stretch->columns};
            TRY(extend(&pass, stretch, err));
        }
        add_share(layout, stretch, &line, out);
    }
    if (!layout->totals.size)
        return ST_OK;
    TRY(totals_confirm(layout, out->columns, &out->totals_cut, err));
    if (!out->totals_cut) {
        struct stretch *last = &pass.stretches[count];
        last->goal = pass.end = layout->totals.data + layout->totals.size;
        TRY(extend(&pass, last, err));
        add_share(layout, last, &line, out);
    }
    return ST_OK;
}
