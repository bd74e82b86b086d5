#include "service/import/load.h"

#include "base/parallel.h"
#include "service/import/notes.h"

#include <inttypes.h>
#include <pthread.h>

enum { ROWS_BETWEEN_REPORTS = 1 << 15 };

struct load {
    const struct source_layer *layer;
    const struct import_options *options;
    struct bulk *bulk;
    struct bulk_feed *feeds[PARALLEL_MAX_WORKERS];

    pthread_mutex_t lock; /* guards the rest, and the options' callbacks */
    struct load_tally tally;
    size_t shares_done;
};

struct share_sink {
    struct row_sink base;
    struct load *load;
    struct bulk_feed *feed;
    uint64_t features, located; /* since the last report */
};

static void report(struct share_sink *sink, bool finished)
{
    struct load *load = sink->load;
    pthread_mutex_lock(&load->lock);
    load->tally.features += sink->features;
    load->tally.located += sink->located;
    load->shares_done += finished;
    if (finished)
        row_sink_add(&load->tally.sum, &sink->base);
    if (load->options->progress)
        load->options->progress(load->options->context, load->layer->spec.name,
                                load->tally.features,
                                0.5 * (double)load->shares_done / (double)load->layer->share_count);
    pthread_mutex_unlock(&load->lock);
    sink->features = sink->located = 0;
}

static enum status add_row(struct row_sink *self, const struct feature *feature, struct error *err)
{
    struct share_sink *sink = (struct share_sink *)self;
    TRY(bulk_add(sink->feed, feature, err));
    sink->located += feature->geometry.vertex_count != 0;
    if (++sink->features == ROWS_BETWEEN_REPORTS)
        report(sink, false);
    return ST_OK;
}

void load_tally_add(struct load_tally *total, const struct load_tally *part)
{
    if (!total->skipped)
        total->first_skipped = part->first_skipped;
    total->features += part->features;
    total->skipped += part->skipped;
    total->located += part->located;
    row_sink_add(&total->sum, &part->sum);
}

enum status load_bad_row(const struct import_options *options, struct load_tally *tally,
                         struct error *err)
{
    if (!options->skip_bad_rows)
        return fail(err, ST_INVALID, "%.560s (--skip-bad-rows leaves such rows out)", err->message);
    if (!tally->skipped++)
        tally->first_skipped = *err;
    return ST_OK;
}

static enum status take_bad_row(struct row_sink *self, struct error *err)
{
    struct load *load = ((struct share_sink *)self)->load;
    pthread_mutex_lock(&load->lock);
    enum status status = load_bad_row(load->options, &load->tally, err);
    if (status == ST_OK && load->options->skipped)
        load->options->skipped(load->options->context, err->message);
    pthread_mutex_unlock(&load->lock);
    return status;
}

static enum status load_share(void *context, size_t share, size_t worker, struct error *err)
{
    struct load *load = context;
    if (!load->feeds[worker] && !(load->feeds[worker] = bulk_feed_open(load->bulk)))
        return fail_memory(err);
    struct share_sink sink = {
        {.row = add_row, .bad = take_bad_row}, load, .feed = load->feeds[worker]};
    TRY(load->layer->read(load->layer, share, &sink.base, err));
    report(&sink, true);
    return ST_OK;
}

static void note_changes(const struct source_layer *layer, const struct row_sink *sum)
{
    static const struct {
        const char *sentence, *unit;
    } changes[CHANGE_KINDS] = {
        [CHANGE_CURVE] = {"curves became lines, with a vertex every 4 degrees of an arc",
                          "feature"},
        [CHANGE_SURFACE] = {"TINs and polyhedral surfaces became multipolygons", "feature"},
        [CHANGE_MEASURE] = {"M values were dropped", "feature"},
        [CHANGE_PATH_MENDED] = {"open or too short rings and lines were closed with their first "
                                "vertex",
                                "feature"},
        [CHANGE_OUT_OF_RANGE] = {"coordinates beyond 180 or 90 degrees were kept as they are",
                                 "feature"},
        [CHANGE_CUT_CHARACTER] = {"half a character, cut off by its field's width, was dropped",
                                  "value"},
        [CHANGE_FORMULA_GUARD] = {"the apostrophe that keeps text from running as a formula was "
                                  "taken off",
                                  "value"},
        [CHANGE_SHORT_ROW] = {"cells missing from the end of a row were read as null", "row"},
        [CHANGE_COMMENT] = {"comments that start with # were left out", "line"},
        [CHANGE_HALF_POSITION] = {"a position with only one coordinate became no geometry", "row"},
        [CHANGE_DELETED_RECORD] = {"what the .dbf marks as deleted was left out", "record"},
        [CHANGE_NOT_UTF8] = {"text that is not UTF-8 was read as Windows-1252; --encoding names "
                             "another encoding",
                             "value"},
        [CHANGE_TIME_ROUNDED] = {"times were rounded to milliseconds", "value"},
        [CHANGE_WARNING] = {"GDAL warned: ", "warning"},
    };
    for (size_t i = 0; i < CHANGE_KINDS; i++)
        if (sum->changes[i])
            notes_add(layer->notes, "%s%s (%" PRIu64 " %s%s)", changes[i].sentence,
                      i == CHANGE_WARNING ? sum->warning : "", sum->changes[i], changes[i].unit,
                      sum->changes[i] == 1 ? "" : "s");
}

enum status load_layer(const struct source_layer *layer, const struct import_options *options,
                       struct bulk *bulk, struct imported *out, struct error *err)
{
    struct load load = {layer, options, bulk, .lock = PTHREAD_MUTEX_INITIALIZER};
    enum status status = parallel_for(layer->share_count, load_share, &load, err);
    for (size_t i = 0; i < COUNT(load.feeds); i++) {
        struct error later;
        enum status closed = bulk_feed_close(load.feeds[i], status == ST_OK ? err : &later);
        status = status == ST_OK ? closed : status;
    }
    return status == ST_OK ? load_conclude(layer, &load.tally, out, err) : status;
}

enum status load_conclude(const struct source_layer *layer, const struct load_tally *tally,
                          struct imported *out, struct error *err)
{
    if (tally->skipped && !tally->features)
        return fail(err, ST_INVALID, "every row is bad, such as %.600s",
                    tally->first_skipped.message);
    out->features = tally->features;
    out->skipped = tally->skipped;
    if (layer->crs_basis == CRS_BY_RANGE && tally->located)
        notes_add(layer->notes, "the file names no CRS; its coordinates fit degrees, so they were "
                                "taken as WGS 84; --crs names another");
    note_changes(layer, &tally->sum);
    return ST_OK;
}
