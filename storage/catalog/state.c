#include "storage/catalog/state.h"

#include "storage/catalog/catalog.h"

#include <xxhash.h>

enum { FIELD_NARROW = 1, FIELD_JSON = 2, FIELD_INDEXED = 4, FIELD_ALL_FLAGS = 7 };

void state_follow(struct state *next, const struct state *previous, int64_t now)
{
    next->step = previous->step + 1;
    next->committed_at = now > previous->committed_at ? now : previous->committed_at + 1;
    const struct link link = {previous->self, previous->layer.version, previous->committed_at,
                              next->committed_at, next->layer.version != previous->layer.version};
    uint64_t stride = 1;
    for (size_t i = 0; i < STATE_LINKS; i++, stride *= LINK_STRIDE)
        next->links[i] = previous->step % stride == 0 ? link : previous->links[i];
    if (link.last_of_version)
        next->layer.changed_at = next->committed_at;
}

void run_write(const struct run *run, struct buffer *out)
{
    wire_put(out, run->serial);
    wire_put(out, run->bytes);
    wire_put_array(out, &run->indexes, sizeof run->indexes);
    entry_write(&run->root, out);
}

void run_read(struct wire *wire, const struct schema *schema, struct run *out)
{
    out->serial = wire_get(wire);
    out->bytes = wire_get(wire);
    wire_get_copy(wire, &out->indexes, sizeof out->indexes);
    entry_read(wire, schema, &out->root);
}

static void write_spec(const struct layer_spec *spec, struct buffer *out)
{
    wire_put_string(out, spec->name);
    wire_put(out, spec->kind);
    wire_put_string(out, spec->crs);
    wire_put_string(out, spec->meta);
    wire_put(out, spec->geometry_types);
    wire_put(out, spec->has_z);
    wire_put(out, spec->schema.field_count);
    wire_put(out, (uint64_t)spec->schema.time_field + 1);
    for (size_t i = 0; i < spec->schema.field_count; i++) {
        const struct field *field = &spec->schema.fields[i];
        wire_put_string(out, field->name);
        wire_put_string(out, field->alias);
        wire_put(out, field->type);
        wire_put(out, (field->narrow ? FIELD_NARROW : 0) | (field->json ? FIELD_JSON : 0) |
                          (field->indexed ? FIELD_INDEXED : 0));
    }
}

static bool read_spec(struct wire *wire, struct arena *arena, struct layer_spec *spec)
{
    spec->name = wire_get_string(wire);
    spec->kind = (enum layer_kind)wire_get_at_most(wire, LAYER_RASTER);
    spec->crs = wire_get_string(wire);
    spec->meta = wire_get_optional_string(wire);
    spec->geometry_types = (unsigned)wire_get_at_most(wire, UINT32_MAX);
    spec->has_z = wire_get_at_most(wire, 1);
    size_t count = wire_get_at_most(wire, SCHEMA_MAX_FIELDS);
    struct field *fields = ARENA_NEW(arena, struct field, count);
    spec->schema = (struct schema){fields, count, (int)wire_get_at_most(wire, count) - 1};
    for (size_t i = 0; fields && i < count; i++) {
        fields[i].name = wire_get_string(wire);
        fields[i].alias = wire_get_string(wire);
        fields[i].type = (enum value_type)wire_get_at_most(wire, VALUE_BLOB);
        uint64_t flags = wire_get_at_most(wire, FIELD_ALL_FLAGS);
        fields[i].narrow = flags & FIELD_NARROW;
        fields[i].json = flags & FIELD_JSON;
        fields[i].indexed = flags & FIELD_INDEXED;
    }
    return fields;
}

void state_write(const struct state *state, struct buffer *out)
{
    const struct layer *layer = &state->layer;
    wire_put(out, state->uid);
    wire_put(out, state->step);
    wire_put(out, (uint64_t)state->committed_at);
    wire_put_array(out, state->links, sizeof state->links);
    wire_put(out, layer->version);
    wire_put(out, (uint64_t)layer->changed_at);
    wire_put_string(out, layer->change);
    wire_put(out, (uint64_t)layer->next_id);
    wire_put(out, layer->lineage);
    write_spec(&layer->spec, out);
    wire_put(out, layer->run_count);
    for (size_t i = 0; i < layer->run_count; i++)
        run_write(&layer->runs[i], out);
}

static enum status parse_state(const void *store, const struct ref *ref, struct slice bytes,
                               void *object, struct error *err)
{
    struct state *state = object;
    struct layer *layer = &state->layer;
    struct wire wire = wire_over(bytes);
    state->self = *ref;
    state->uid = wire_get(&wire);
    state->step = wire_get(&wire);
    state->committed_at = (int64_t)wire_get(&wire);
    wire_get_copy(&wire, state->links, sizeof state->links);
    layer->store = (struct store *)store;
    layer->version = wire_get(&wire);
    layer->changed_at = (int64_t)wire_get(&wire);
    layer->tag = XXH3_64bits_withSeed(&layer->changed_at, sizeof layer->changed_at, state->uid);
    layer->change = wire_get_string(&wire);
    layer->next_id = (int64_t)wire_get_at_most(&wire, INT64_MAX);
    layer->lineage = wire_get(&wire);
    if (!read_spec(&wire, &state->arena, &layer->spec))
        return fail_memory(err);

    layer->run_count = wire_get_at_most(&wire, wire.left / sizeof(struct ref));
    struct run *runs = ARENA_NEW(&state->arena, struct run, layer->run_count);
    if (!runs)
        return fail_memory(err);
    for (size_t i = 0; i < layer->run_count; i++)
        run_read(&wire, &layer->spec.schema, &runs[i]);
    layer->runs = runs;
    TRY(wire_end(&wire, "layer", err));
    layer_sum(layer);
    return ST_OK;
}

static void destroy_state(void *object)
{
    arena_release(&((struct state *)object)->arena);
}

enum status states_load(struct store *store, const struct ref *refs, size_t count,
                        const struct state **out, struct error *err)
{
    /* Not cached: a busy layer has hundreds of new states a second, and snapshots keep theirs. */
    const struct loading loading = {.object_bytes = sizeof(struct state),
                                    .parse = parse_state,
                                    .destroy = destroy_state,
                                    .context = store};
    const void *states[VALUES_MAX_LOAD];
    enum status st = values_load(&store->values, &loading, refs, count, states, err);
    for (size_t i = 0; i < count; i++)
        out[i] = states[i];
    return st;
}

void state_release(const struct state *state)
{
    counted_release(state);
}
