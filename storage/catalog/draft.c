#include "storage/catalog/draft.h"

#include "base/clock.h"

/* A layer that the draft changes. */
struct revision {
    struct revision *next;
    const struct state *previous; /* NULL for a new layer */
    struct state state;
};

enum status draft_begin(struct snapshot *base, struct draft *draft, struct error *err)
{
    struct root *root = &draft->root;
    *draft = (struct draft){.base = base, .root = base->root};
    int64_t now = clock_wall(); /* if this clock is slow, the values must still not look old */
    draft->writer =
        (struct writer){.values = &base->store->values,
                        .began = now > root->horizons.writes ? now : root->horizons.writes};
    root->slots = arena_copy(&draft->arena, root->slots, root->slot_count * sizeof *root->slots);
    return root->slots ? ST_OK : fail_memory(err);
}

void draft_end(struct draft *draft)
{
    writer_free(&draft->writer);
    arena_release(&draft->arena);
    snapshot_end(draft->base);
}

struct arena *draft_arena(struct draft *draft)
{
    return &draft->arena;
}

struct writer *draft_writer(struct draft *draft)
{
    return &draft->writer;
}

struct root *draft_root(struct draft *draft)
{
    draft->changed = true;
    return &draft->root;
}

static struct slot *find_slot(const struct root *root, const char *name)
{
    for (size_t i = 0; i < root->slot_count; i++)
        if (!root->slots[i].dropped_at && strcmp(root->slots[i].name, name) == 0)
            return &root->slots[i];
    return NULL;
}

static struct revision *find_revision(const struct draft *draft, const char *name)
{
    struct revision *revision = draft->revisions;
    while (revision && strcmp(revision->state.layer.spec.name, name) != 0)
        revision = revision->next;
    return revision;
}

enum status draft_find(struct draft *draft, const char *name, const struct layer **out,
                       struct error *err)
{
    const struct revision *revision = find_revision(draft, name);
    *out = revision ? &revision->state.layer : snapshot_find(draft->base, name);
    return *out ? ST_OK : no_such_layer(name, err);
}

static struct revision *add_revision(struct draft *draft, const struct state *previous)
{
    struct revision *revision = ARENA_NEW(&draft->arena, struct revision, 1);
    if (!revision)
        return NULL;
    *revision = (struct revision){.next = draft->revisions, .previous = previous};
    if (previous)
        revision->state = *previous;
    draft->changed = true;
    return draft->revisions = revision;
}

enum status draft_revise(struct draft *draft, const char *name, const char *change,
                         struct layer **out, struct error *err)
{
    struct revision *revision = find_revision(draft, name);
    if (!revision) {
        const struct layer *found;
        TRY(draft_find(draft, name, &found, err));
        revision = add_revision(draft, state_of(found));
        if (!revision)
            return fail_memory(err);
    }
    *out = &revision->state.layer;
    if (!change)
        return ST_OK;
    (*out)->version = revision->previous ? revision->previous->layer.version + 1 : 1;
    (*out)->change = arena_string(&draft->arena, change);
    return (*out)->change ? ST_OK : fail_memory(err);
}

static bool add_slot(struct draft *draft, const char *name)
{
    struct root *root = &draft->root;
    struct slot *slots = ARENA_NEW(&draft->arena, struct slot, root->slot_count + 1);
    if (!slots)
        return false;
    size_t place = 0;
    while (place < root->slot_count && strcmp(root->slots[place].name, name) < 0)
        place++;
    memcpy(slots, root->slots, place * sizeof *slots);
    memcpy(slots + place + 1, root->slots + place, (root->slot_count - place) * sizeof *slots);
    slots[place].name = name;
    root->slots = slots;
    root->slot_count++;
    return true;
}

enum status draft_create(struct draft *draft, const struct layer_spec *spec, const char *change,
                         struct layer **out, struct error *err)
{
    if (!find_slot(&draft->root, spec->name)) {
        struct revision *revision = add_slot(draft, spec->name) ? add_revision(draft, NULL) : NULL;
        if (!revision)
            return fail_memory(err);
        struct store *store = draft->base->store;
        revision->state.uid = store->values.next_unique++;
        revision->state.layer = (struct layer){.spec = *spec, .store = store, .next_id = 1};
    }
    TRY(draft_revise(draft, spec->name, change, out, err));
    (*out)->spec = *spec;
    (*out)->lineage = draft->base->store->values.next_unique++;
    (*out)->run_count = 0;
    layer_sum(*out);
    return ST_OK;
}

enum status draft_drop(struct draft *draft, const char *name, struct error *err)
{
    const struct layer *layer;
    TRY(draft_find(draft, name, &layer, err));
    struct slot *slot = find_slot(draft_root(draft), name);
    if (!slot || find_revision(draft, name))
        return fail(err, ST_INTERNAL, "a commit cannot both change and drop '%s'", name);
    slot->dropped_at = clock_wall();
    return ST_OK;
}

enum status draft_splice(struct draft *draft, struct layer *layer, size_t index, size_t removed,
                         const struct run *run, struct error *err)
{
    struct run *runs = ARENA_NEW(&draft->arena, struct run, layer->run_count + 1);
    if (!runs)
        return fail_memory(err);
    size_t count = 0;
    for (size_t i = 0; i <= layer->run_count; i++) {
        if (i == index && run)
            runs[count++] = *run;
        if (i < layer->run_count && (i < index || i >= index + removed))
            runs[count++] = layer->runs[i];
    }
    layer->runs = runs;
    layer->run_count = count;
    layer_sum(layer);
    return ST_OK;
}

enum status draft_accept(struct draft *draft, int64_t began, struct error *err)
{
    if (began_before(began, draft->root.horizons.writes))
        return fail(err, ST_CONFLICT,
                    "garbage was collected while this process was out of touch with the store, or "
                    "its clock is slow; nothing was changed, so run it again");
    return ST_OK;
}

enum status draft_finish(struct draft *draft, struct error *err)
{
    int64_t now = clock_wall();
    for (struct revision *revision = draft->revisions; revision; revision = revision->next) {
        struct state *state = &revision->state;
        const char *name = state->layer.spec.name;
        if (revision->previous)
            state_follow(state, revision->previous, now);
        else
            state->committed_at = state->layer.changed_at = now;
        state_write(state, writer_begin(&draft->writer));
        TRY(writer_keep(&draft->writer, KIND_LAYER, name, 0, &find_slot(&draft->root, name)->state,
                        err));
    }
    return ST_OK;
}
