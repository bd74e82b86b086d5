#include "service/render/typesetter.h"

#include <pango/pangocairo.h>
#include <pthread.h>
#include <stdlib.h>
#include <xxhash.h>

enum { REMEMBERED_SIZES = 1 << 14 };

struct typesetter {
    struct typesetter *next; /* among the idle */
    PangoLayout *layout;
    struct remembered {
        uint64_t key;
        float width, height;
    } sizes[REMEMBERED_SIZES];
};

/* Loading fonts takes many times as long as drawing a tile, and one thread at a time may use them.
 * So typesetters last as long as the process, and wait here between requests. */
static pthread_mutex_t idle_lock = PTHREAD_MUTEX_INITIALIZER;
static struct typesetter *idle;

struct lettering lettering_plain(double ratio, double wrap_width)
{
    return (struct lettering){.font = "sans-serif",
                              .size = 12 * ratio,
                              .wrap_width = wrap_width,
                              .ragged = true,
                              .colour = {0.13F, 0.13F, 0.13F, 1}};
}

/* With no hinting, text has the same shape at any place and angle. */
static PangoLayout *make_layout(void)
{
    PangoFontMap *fonts = pango_cairo_font_map_new();
    PangoContext *context = pango_font_map_create_context(fonts);
    cairo_font_options_t *options = cairo_font_options_create();
    cairo_font_options_set_hint_style(options, CAIRO_HINT_STYLE_NONE);
    cairo_font_options_set_hint_metrics(options, CAIRO_HINT_METRICS_OFF);
    pango_cairo_context_set_font_options(context, options);
    pango_context_set_round_glyph_positions(context, FALSE);
    PangoLayout *layout = pango_layout_new(context);
    pango_layout_set_wrap(layout, PANGO_WRAP_WORD);
    cairo_font_options_destroy(options);
    g_object_unref(context);
    g_object_unref(fonts);
    return layout;
}

static void give_back(void *object)
{
    struct typesetter *typesetter = object;
    pthread_mutex_lock(&idle_lock);
    typesetter->next = idle;
    idle = typesetter;
    pthread_mutex_unlock(&idle_lock);
}

enum status typesetter_borrow(struct arena *arena, struct typesetter **out, struct error *err)
{
    pthread_mutex_lock(&idle_lock);
    struct typesetter *typesetter = idle;
    if (typesetter)
        idle = typesetter->next;
    else if ((typesetter = calloc(1, sizeof *typesetter)))
        typesetter->layout = make_layout();
    pthread_mutex_unlock(&idle_lock);
    *out = typesetter;
    return typesetter && arena_defer(arena, give_back, typesetter) ? ST_OK : fail_memory(err);
}

/* Sizes go in steps of a quarter pixel, so that a size from the data does not load a font for each
 * feature. */
static int pango_size(const struct lettering *lettering)
{
    return (int)fmax(round(lettering->size * 4), 1) * (PANGO_SCALE / 4);
}

static PangoRectangle lay_out(PangoLayout *layout, const struct lettering *lettering,
                              struct slice text)
{
    PangoFontDescription *font = pango_font_description_new();
    pango_font_description_set_family(font, lettering->font);
    pango_font_description_set_absolute_size(font, pango_size(lettering));
    pango_font_description_set_weight(font,
                                      lettering->bold ? PANGO_WEIGHT_BOLD : PANGO_WEIGHT_NORMAL);
    pango_font_description_set_style(font,
                                     lettering->italic ? PANGO_STYLE_ITALIC : PANGO_STYLE_NORMAL);
    pango_layout_set_font_description(layout, font);
    pango_font_description_free(font);
    pango_layout_set_width(layout, (int)(lettering->wrap_width * PANGO_SCALE));
    pango_layout_set_alignment(layout, lettering->ragged ? PANGO_ALIGN_LEFT : PANGO_ALIGN_CENTER);

    const char *end = text.data;
    g_utf8_validate_len(text.data, text.size, &end);
    pango_layout_set_text(layout, text.size ? text.data : "", (int)(end - text.data));
    PangoRectangle extent;
    pango_layout_get_extents(layout, NULL, &extent);
    return extent;
}

struct text_size typesetter_measure(struct typesetter *typesetter,
                                    const struct lettering *lettering, struct slice text)
{
    double look[] = {pango_size(lettering), lettering->wrap_width, lettering->bold,
                     lettering->italic};
    uint64_t key = XXH3_64bits(look, sizeof look);
    key = XXH3_64bits_withSeed(lettering->font, strlen(lettering->font), key);
    key = XXH3_64bits_withSeed(text.data, text.size, key);
    struct remembered *size = &typesetter->sizes[key % REMEMBERED_SIZES];
    if (size->key != key) {
        PangoRectangle extent = lay_out(typesetter->layout, lettering, text);
        *size = (struct remembered){key, (float)extent.width / PANGO_SCALE,
                                    (float)extent.height / PANGO_SCALE};
    }
    return (struct text_size){size->width, size->height};
}

void typesetter_draw(struct typesetter *typesetter, const struct lettering *lettering,
                     struct slice text, cairo_t *cairo)
{
    PangoRectangle extent = lay_out(typesetter->layout, lettering, text);
    cairo_save(cairo);
    cairo_translate(cairo, -(double)extent.x / PANGO_SCALE, -(double)extent.y / PANGO_SCALE);
    cairo_new_path(cairo);
    pango_cairo_layout_path(cairo, typesetter->layout);
    if (lettering->halo_radius > 0 && lettering->halo.alpha > 0) {
        colour_use(cairo, lettering->halo);
        cairo_set_line_width(cairo, 2 * lettering->halo_radius);
        cairo_set_line_join(cairo, CAIRO_LINE_JOIN_ROUND);
        cairo_set_dash(cairo, NULL, 0, 0);
        cairo_stroke_preserve(cairo);
    }
    colour_use(cairo, lettering->colour);
    cairo_set_fill_rule(cairo, CAIRO_FILL_RULE_WINDING);
    cairo_fill(cairo);
    cairo_restore(cairo);
}
