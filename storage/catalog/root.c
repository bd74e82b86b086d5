#include "storage/catalog/root.h"

#include "storage/value/wire.h"

enum status root_write(const struct root *root, struct buffer *out, struct error *err)
{
    wire_room(out, SEAL_BYTES);
    wire_put(out, root->sequence);
    wire_put_array(out, &root->horizons, sizeof root->horizons);
    wire_put(out, root->member_count);
    wire_put_array(out, root->members, root->member_count * sizeof *root->members);
    wire_put(out, root->slot_count);
    for (size_t i = 0; i < root->slot_count; i++) {
        wire_put_string(out, root->slots[i].name);
        wire_put_array(out, &root->slots[i].state, sizeof root->slots[i].state);
        wire_put(out, (uint64_t)root->slots[i].dropped_at);
    }
    TRY(buffer_status(out, err));
    if (out->size > KV_MAX_VALUE_BYTES)
        return fail(err, ST_LIMIT, "the store cannot list %zu layers; put some in another store",
                    root->slot_count);
    value_seal(&ROOT_KEY, out->data, out->size);
    return ST_OK;
}

enum status root_parse(struct slice value, struct arena *arena, struct root *out, struct error *err)
{
    *out = (struct root){0};
    if (!value.size)
        return ST_OK;
    struct slice body;
    TRY(value_unseal(&ROOT_KEY, value, &body, err));
    struct wire wire = wire_over(body);
    out->sequence = wire_get(&wire);
    wire_get_copy(&wire, &out->horizons, sizeof out->horizons);
    out->member_count = wire_get(&wire);
    out->members = (struct member *)wire_array(&wire, out->member_count, sizeof *out->members);
    out->slot_count = wire_get_at_most(&wire, wire.left / sizeof(struct ref));
    out->slots = ARENA_NEW(arena, struct slot, out->slot_count);
    if (!out->slots)
        return fail_memory(err);
    for (size_t i = 0; i < out->slot_count; i++) {
        out->slots[i].name = wire_get_string(&wire);
        wire_get_copy(&wire, &out->slots[i].state, sizeof out->slots[i].state);
        out->slots[i].dropped_at = (int64_t)wire_get(&wire);
    }
    return wire_end(&wire, "root", err);
}

struct member *root_member(const struct root *root, uint64_t id)
{
    for (size_t i = 0; i < root->member_count; i++)
        if (root->members[i].id == id)
            return &root->members[i];
    return NULL;
}
