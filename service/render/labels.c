#include "service/render/labels.h"

#include "service/render/plane.h"
#include "service/spatial/clip.h"

#include <stdlib.h>

enum {
    LARGEST_LETTERS = 200, /* pixels */
    BUCKET = 64,           /* pixels each way, of the grid in which placed labels are found */
    BORDER = 4096,         /* pixels beyond the picture that the grid covers */
};

static double letter_size(const struct label *label, double unit)
{
    return fmin(label->size * unit, LARGEST_LETTERS);
}

double label_reach(const struct label *label, double unit)
{
    return fmin(fmax(32 * letter_size(label, unit), 360) + hypot(label->dx, label->dy) * unit,
                2048);
}

bool caption_outranks(const struct caption *a, const struct caption *b)
{
    if (a->priority != b->priority)
        return a->priority > b->priority;
    if (a->layer != b->layer)
        return a->layer > b->layer;
    return a->extent != b->extent ? a->extent > b->extent : a->lot > b->lot;
}

static int compare_captions(const void *first, const void *second)
{
    const struct caption *a = first, *b = second;
    int order = caption_outranks(b, a) - caption_outranks(a, b);
    if (!order) /* one feature, in two copies of the world or under two rules */
        order = (a->x > b->x) - (a->x < b->x);
    return order ? order : slice_compare(a->text, b->text);
}

/* A rectangle at any angle. */
struct plate {
    double x, y; /* its middle */
    double half_width, half_height;
    double cosine, sine;
};

/* Half of the plate's shadow on a direction. */
static double plate_shadow(const struct plate *plate, double dx, double dy)
{
    return plate->half_width * fabs(dx * plate->cosine + dy * plate->sine) +
           plate->half_height * fabs(dy * plate->cosine - dx * plate->sine);
}

static bool plates_overlap(const struct plate *a, const struct plate *b)
{
    const double axes[][2] = {
        {a->cosine, a->sine}, {-a->sine, a->cosine}, {b->cosine, b->sine}, {-b->sine, b->cosine}};
    for (size_t i = 0; i < COUNT(axes); i++) {
        double dx = axes[i][0], dy = axes[i][1];
        double apart = fabs((b->x - a->x) * dx + (b->y - a->y) * dy);
        if (apart + 1e-4 >= plate_shadow(a, dx, dy) + plate_shadow(b, dx, dy))
            return false;
    }
    return true;
}

static struct box plate_box(const struct plate *plate)
{
    return box_grow((struct box){plate->x, plate->y, plate->x, plate->y}, plate_shadow(plate, 1, 0),
                    plate_shadow(plate, 0, 1));
}

struct occupant {
    const struct occupant *next;
    struct plate plate;
};

struct placing {
    struct canvas *canvas;
    struct typesetter *typesetter;
    struct plane buckets; /* of lists of occupants */
};

static unsigned bucket_of(double coordinate)
{
    return (unsigned)(fmax(coordinate + BORDER, 0) / BUCKET);
}

static bool is_free(struct placing *placing, const struct plate *plate)
{
    struct box box = plate_box(plate);
    for (unsigned y = bucket_of(box.min_y); y <= bucket_of(box.max_y); y++) {
        for (unsigned x = bucket_of(box.min_x); x <= bucket_of(box.max_x); x++) {
            const struct occupant **first = plane_cell(&placing->buckets, x, y);
            for (const struct occupant *at = first ? *first : NULL; at; at = at->next)
                if (plates_overlap(plate, &at->plate))
                    return false;
        }
    }
    return true;
}

static void occupy(struct placing *placing, const struct plate *plate)
{
    struct box box = plate_box(plate);
    for (unsigned y = bucket_of(box.min_y); y <= bucket_of(box.max_y); y++) {
        for (unsigned x = bucket_of(box.min_x); x <= bucket_of(box.max_x); x++) {
            const struct occupant **first = plane_cell(&placing->buckets, x, y);
            struct occupant *occupant = ARENA_NEW(placing->buckets.arena, struct occupant, 1);
            placing->buckets.failed |= !occupant;
            if (first && occupant) {
                *occupant = (struct occupant){*first, *plate};
                *first = occupant;
            }
        }
    }
}

static struct lettering lettering_of(const struct caption *caption)
{
    const struct label *label = caption->label;
    double size = letter_size(label, caption->unit), widest = fmin(fmax(30 * size, 340), 1900);
    return (struct lettering){
        .font = label->font,
        .size = size,
        .bold = label->bold,
        .italic = label->italic,
        .wrap_width = label->wrap_width ? fmin(label->wrap_width * caption->unit, widest) : widest,
        .colour = label->colour,
        .halo = label->halo,
        .halo_radius = fmin(label->halo_radius * caption->unit, LARGEST_LETTERS)};
}

/* The text's rectangle at the caption's position number `choice`. False if there is no such. */
static bool position(const struct caption *caption, struct text_size size, size_t choice,
                     struct plate *out)
{
    static const double corners[][2] = {{1, 1}, {-1, 1}, {1, -1}, {-1, -1}};
    const struct label *label = caption->label;
    bool orbits = label->orbit > 0 && caption->on_point;
    if (choice >= (orbits ? COUNT(corners) : 1))
        return false;
    double angle = caption->angle + fmod(label->rotation, 360) * M_PI / 180;
    *out = (struct plate){caption->x,      caption->y, size.width / 2,
                          size.height / 2, cos(angle), sin(angle)};
    double right = (0.5 - label->anchor_x) * size.width, up = (0.5 - label->anchor_y) * size.height;
    if (label->orbit > 0) {
        double gap = (label->orbit + 2) * caption->unit * M_SQRT1_2;
        right = orbits ? corners[choice][0] * (size.width / 2 + gap) : 0;
        up = orbits ? corners[choice][1] * (size.height * 0.4 + gap) : 0;
    }
    if (label->along_line) {
        up += label->dy * caption->unit;
    } else {
        out->x += label->dx * caption->unit;
        out->y -= label->dy * caption->unit;
    }
    out->x += right * out->cosine + up * out->sine;
    out->y += right * out->sine - up * out->cosine;

    /* On whole pixels, level text is sharper, and the same in every picture. */
    out->x = floor(out->x - out->half_width + 0.513) + out->half_width;
    out->y = floor(out->y - out->half_height + 0.513) + out->half_height;
    return true;
}

static void draw_caption(const struct placing *placing, const struct caption *caption,
                         const struct lettering *lettering, const struct plate *plate)
{
    const struct image *image = &placing->canvas->image;
    double overhang = lettering->halo_radius + lettering->size;
    if (!box_intersects(box_grow(plate_box(plate), overhang, overhang),
                        (struct box){0, 0, image->width, image->height}))
        return;
    cairo_t *cairo = canvas_cairo(placing->canvas);
    cairo_save(cairo);
    cairo_transform(cairo, &(cairo_matrix_t){plate->cosine, plate->sine, -plate->sine,
                                             plate->cosine, plate->x, plate->y});
    cairo_translate(cairo, -plate->half_width, -plate->half_height);
    typesetter_draw(placing->typesetter, lettering, caption->text, cairo);
    cairo_restore(cairo);
}

static void place_caption(struct placing *placing, const struct caption *caption)
{
    const struct label *label = caption->label;
    struct lettering lettering = lettering_of(caption);
    if (lettering.size < 1)
        return;
    struct text_size size = typesetter_measure(placing->typesetter, &lettering, caption->text);
    double reach = label_reach(label, caption->unit);
    struct box allowed =
        box_grow((struct box){caption->x, caption->y, caption->x, caption->y}, reach, reach);
    double spacing = lettering.halo_radius + fmin(label->spacing * caption->unit, reach);
    struct plate plate;
    for (size_t choice = 0; position(caption, size, choice, &plate); choice++) {
        struct plate claim = plate;
        claim.half_width = fmax(plate.half_width + spacing + lettering.size / 8, 0);
        claim.half_height = fmax(plate.half_height + spacing, 0);
        if (!isfinite(plate.x + plate.y) || !box_contains(allowed, plate_box(&plate)) ||
            (!label->may_overlap && !is_free(placing, &claim)))
            continue;
        if (!label->may_overlap)
            occupy(placing, &claim);
        draw_caption(placing, caption, &lettering, &plate);
        return;
    }
}

enum status labels_draw(struct labels *labels, struct canvas *canvas, struct work *work,
                        struct error *err)
{
    struct caption *captions = BUFFER_ITEMS(&labels->captions, struct caption);
    size_t count = BUFFER_COUNT(&labels->captions, struct caption);
    if (!count)
        return ST_OK;
    struct placing placing = {.canvas = canvas,
                              .buckets = {.arena = &labels->arena,
                                          .cell_bytes = sizeof(struct occupant *),
                                          .width = bucket_of(canvas->image.width + BORDER),
                                          .height = bucket_of(canvas->image.height + BORDER)}};
    TRY(typesetter_borrow(&labels->arena, &placing.typesetter, err));
    qsort(captions, count, sizeof *captions, compare_captions);
    for (size_t i = 0; i < count; i++) {
        if (i % 64 == 0)
            TRY(work_check(work, err));
        place_caption(&placing, &captions[i]);
    }
    return placing.buckets.failed ? fail_memory(err) : ST_OK;
}

void labels_free(struct labels *labels)
{
    buffer_free(&labels->captions);
    arena_release(&labels->arena);
}
