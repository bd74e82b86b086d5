#include "base/clock.h"
#include "base/number.h"
#include "handlers/cli/import.h"
#include "handlers/cli/report.h"
#include "service/import/notes.h"

#include <stdio.h>
#include <unistd.h>

enum { PROGRESS_MICROS = 100000, JSON_MAX_SKIPPED = 1000 };

struct display {
    int64_t next_progress;
    bool showing;         /* a line of progress is on the terminal */
    struct notes skipped; /* the first rows, for JSON */
};

static void write_line(struct display *display, struct buffer *line)
{
    if (display->showing)
        fputs("\r\033[K", stderr);
    if (!line->failed && line->size)
        fwrite(line->data, 1, line->size, stderr);
    display->showing = line->size && line->data[line->size - 1] != '\n';
    buffer_free(line);
}

static void show_progress(void *context, const char *layer, uint64_t features, double done)
{
    struct display *display = context;
    if (clock_steady() < display->next_progress)
        return;
    display->next_progress = clock_steady() + PROGRESS_MICROS;
    struct buffer line = {0};
    buffer_text(&line, layer);
    buffer_text(&line, done < 0.5 ? ": reading, " : ": storing, ");
    report_count(&line, features, "feature");
    if (done > 0) {
        buffer_text(&line, ", ");
        buffer_integer(&line, (int64_t)(100 * done));
        buffer_char(&line, '%');
    }
    write_line(display, &line);
}

static void show_skipped(void *context, const char *why)
{
    struct display *display = context;
    struct buffer line = {0};
    buffer_text(&line, "skipped ");
    report_text(&line, why);
    buffer_char(&line, '\n');
    write_line(display, &line);
    if (display->skipped.count < JSON_MAX_SKIPPED)
        notes_add(&display->skipped, "%s", why);
}

static void describe(const struct imported *layer, enum bulk_mode mode, struct buffer *out)
{
    buffer_text(out, layer->kept ? "Kept " : mode == BULK_APPEND ? "Appended to " : "Imported ");
    buffer_text(out, layer->layer);
    buffer_text(out, ": ");
    report_count(out, layer->features, "feature");
    buffer_text(out, layer->kept ? ", since " : " from ");
    report_text(out, layer->path);
    buffer_text(out, layer->kept ? " has not changed" : "");
    if (layer->skipped) {
        buffer_text(out, ", leaving out ");
        report_count(out, layer->skipped, "bad row");
    }
    buffer_char(out, '\n');
    report_notes(out, layer->notes);
}

static void describe_as_json(const struct imported *layers, size_t count, struct names skipped,
                             struct buffer *out)
{
    buffer_text(out, "{\"layers\":[");
    for (const struct imported *layer = layers; layer < layers + count; layer++) {
        report_object(out);
        member_text(out, "name", layer->layer);
        member_text(out, "source", layer->path);
        member_count(out, "features", layer->features);
        member_count(out, "skipped", layer->skipped);
        member_names(out, "notes", layer->notes);
        buffer_char(out, '}');
    }
    buffer_char(out, ']');
    member_names(out, "skipped", skipped);
    buffer_text(out, "}\n");
}

enum status import_and_report(struct store *store, struct names paths,
                              const struct import_options *options, bool json, struct error *err)
{
    struct arena arena = {0};
    struct display display = {.skipped.arena = &arena};
    struct import_options shown = *options;
    shown.progress = isatty(STDERR_FILENO) ? show_progress : NULL;
    shown.skipped = show_skipped;
    shown.context = &display;

    const struct imported *layers = NULL;
    size_t count = 0;
    struct names skipped;
    struct buffer out = {0};
    enum status status = import_files(store, paths, &shown, &arena, &layers, &count, err);
    write_line(&display, &out);
    if (status == ST_OK && json && (status = notes_list(&display.skipped, &skipped, err)) == ST_OK)
        describe_as_json(layers, count, skipped, &out);
    for (size_t i = 0; status == ST_OK && !json && i < count; i++)
        describe(&layers[i], options->mode, &out);
    arena_release(&arena);
    return status == ST_OK ? report_print(&out, err) : status;
}
