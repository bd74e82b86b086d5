#include "service/style/style.h"

#include "base/number.h"
#include "service/decode/text.h"
#include "service/style/shapes.h"

#include <xxhash.h>

static float to_srgb(double linear)
{
    linear = fmin(fmax(linear, 0), 1);
    return (float)(linear <= 0.0031308 ? 12.92 * linear : 1.055 * pow(linear, 1 / 2.4) - 0.055);
}

/* In Oklch, colours of one lightness and chroma look equally strong whatever their hue. */
static struct colour colour_of_oklch(double lightness, double chroma, double hue, float alpha)
{
    double a = chroma * cos(hue), b = chroma * sin(hue);
    double l = lightness + 0.3963377774 * a + 0.2158037573 * b;
    double m = lightness - 0.1055613458 * a - 0.0638541728 * b;
    double s = lightness - 0.0894841775 * a - 1.2914855480 * b;
    l *= l * l;
    m *= m * m;
    s *= s * s;
    return (struct colour){to_srgb(4.0767416621 * l - 3.3077115913 * m + 0.2309699292 * s),
                           to_srgb(-1.2684380046 * l + 2.6097574011 * m - 0.3413193965 * s),
                           to_srgb(-0.0041960863 * l - 0.7034186147 * m + 1.7076147010 * s), alpha};
}

struct default_style {
    struct style style;
    struct coat coat;
    struct rule rule;
    struct symbolizer symbolizers[3];
};

const struct style *style_default(const struct layer *layer, struct arena *arena)
{
    struct default_style *made = ARENA_NEW(arena, struct default_style, 1);
    if (!made)
        return NULL;
    uint64_t hash = XXH3_64bits(layer->spec.name, strlen(layer->spec.name));
    double hue = (double)(hash % 360) * M_PI / 180;
    double tone = (double)((hash >> 32) % 3) * 0.07 - 0.09; /* tells two of a near hue apart */
    struct stroke outline = {.colour = colour_of_oklch(0.44 + tone, 0.10, hue, 1),
                             .width = 0.8,
                             .cap = CAP_ROUND,
                             .join = JOIN_ROUND};
    struct stroke line = outline;
    line.colour = colour_of_oklch(0.54 + tone, 0.14, hue, 1);
    line.width = 1.4;
    struct mark dot = {.shape = mark_shape_named("circle"),
                       .fill = colour_of_oklch(0.72 + tone, 0.15, hue, 1),
                       .stroke = outline,
                       .size = 7};

    made->symbolizers[0] =
        (struct symbolizer){.kind = SYMBOLIZER_POLYGON,
                            .own_kind_only = true,
                            .fill = colour_of_oklch(0.78 + tone, 0.11, hue, 0.85F),
                            .stroke = outline};
    made->symbolizers[1] =
        (struct symbolizer){.kind = SYMBOLIZER_LINE, .own_kind_only = true, .stroke = line};
    made->symbolizers[2] =
        (struct symbolizer){.kind = SYMBOLIZER_POINT, .own_kind_only = true, .mark = dot};
    made->rule = (struct rule){.max_scale = INFINITY,
                               .symbolizers = made->symbolizers,
                               .symbolizer_count = COUNT(made->symbolizers)};
    made->coat = (struct coat){.rules = &made->rule, .rule_count = 1};
    made->style = (struct style){.name = "default",
                                 .title = "Default",
                                 .tag = hash,
                                 .coats = &made->coat,
                                 .coat_count = 1,
                                 .raster_opacity = 1};
    return &made->style;
}

const struct style *style_heatmap(void)
{
    static const struct style heatmap = {
        .name = "heatmap", .title = "Heat map", .tag = 1, .heatmap = true, .raster_opacity = 1};
    return &heatmap;
}

bool rule_draws(const struct rule *rule)
{
    for (size_t i = 0; i < rule->symbolizer_count; i++)
        if (rule->symbolizers[i].kind != SYMBOLIZER_TEXT)
            return true;
    return false;
}

static int hex_digit(char c)
{
    if (c >= '0' && c <= '9')
        return c - '0';
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'f' ? (c | 0x20) - 'a' + 10 : -1;
}

/* Reads "#RRGGBB" or "#RGB", leaving the alpha as it is. */
static bool colour_parse(struct slice text, struct colour *out)
{
    text = text_trim(text);
    if ((text.size != 4 && text.size != 7) || text.data[0] != '#')
        return false;
    size_t digits = text.size / 3;
    float channels[3];
    for (size_t i = 0; i < COUNT(channels); i++) {
        int high = hex_digit(text.data[1 + i * digits]),
            low = hex_digit(text.data[(i + 1) * digits]);
        if (high < 0 || low < 0)
            return false;
        channels[i] = (float)(high * 16 + low) / 255;
    }
    *out = (struct colour){channels[0], channels[1], channels[2], out->alpha};
    return true;
}

static bool number_of(const struct value *value, double *out)
{
    if (value->type == VALUE_TEXT)
        return number_parse_real(text_trim(value->text), out);
    *out = value->type == VALUE_REAL ? value->real : (double)value->integer;
    return (value->type == VALUE_REAL || value->type == VALUE_INTEGER) && isfinite(*out);
}

bool symbolizer_drive(struct symbolizer *symbolizer, const struct driven *driven,
                      const struct value *value)
{
    void *member = (char *)symbolizer + driven->offset;
    if (driven->kind == DRIVEN_COLOUR)
        return value->type == VALUE_TEXT && colour_parse(value->text, member);
    double number;
    if (!number_of(value, &number) || (driven->kind != DRIVEN_NUMBER && number < 0))
        return false;
    if (driven->kind == DRIVEN_OPACITY)
        ((struct colour *)member)->alpha = (float)fmin(number, 1);
    else
        *(double *)member = number;
    return true;
}
