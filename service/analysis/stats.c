/* Each thread fills a hash table of its own, and the tables are merged at the end. */
#include "service/analysis/stats.h"

#include "base/parallel.h"
#include "service/analysis/sweep.h"
#include "service/query/query.h"

#include <stdlib.h>
#include <xxhash.h>

enum { FIRST_SLOTS = 64 };

struct table {
    struct arena arena;
    struct summary **slots; /* a power of two of them, at most half in use */
    size_t slot_count, count;
};

struct tally {
    const struct stats_query *query;
    const struct limits *limits;
    size_t table_count;
    struct table *tables;
};

static void release_tables(void *object)
{
    struct tally *tally = object;
    for (size_t i = 0; i < tally->table_count; i++)
        arena_release(&tally->tables[i].arena);
}

static enum status fail_full(const struct tally *tally, struct error *err)
{
    return fail(err, ST_LIMIT,
                "the groups are past the limit join-memory (%zu bytes): select fewer features, or "
                "group by a field with fewer values",
                tally->limits->join_memory);
}

static bool same_key(const struct value *a, const struct value *b)
{
    return a->type == b->type && (a->type == VALUE_NULL || value_compare(a, b) == 0);
}

static struct summary **find_slot(const struct table *table, const struct value *key)
{
    uint64_t hash = 0;
    if (value_type_has_bytes(key->type))
        hash = XXH3_64bits(key->text.data, key->text.size);
    else if (key->type != VALUE_NULL)
        hash = XXH3_64bits((uint64_t[]){value_rank(key)}, sizeof(uint64_t));
    for (;; hash++) {
        struct summary **slot = &table->slots[hash & (table->slot_count - 1)];
        if (!*slot || same_key(&(*slot)->key, key))
            return slot;
    }
}

static bool make_room(struct table *table)
{
    if (2 * table->count < table->slot_count)
        return true;
    struct summary **old = table->slots;
    size_t old_count = table->slot_count, slot_count = old_count ? 2 * old_count : FIRST_SLOTS;
    struct summary **slots = ARENA_NEW(&table->arena, struct summary *, slot_count);
    if (!slots)
        return false;
    table->slots = slots;
    table->slot_count = slot_count;
    for (size_t i = 0; i < old_count; i++)
        if (old[i])
            *find_slot(table, &old[i]->key) = old[i];
    return true;
}

/* Copies the value to *place, whose text has `*room` bytes that may be written over. */
static bool keep_value(struct value *place, size_t *room, struct value value, struct arena *arena)
{
    if (value_type_has_bytes(value.type)) {
        char *copy = (char *)place->text.data;
        if (value.text.size >= *room) {
            *room = 2 * *room + value.text.size + 1;
            if (!(copy = arena_alloc(arena, *room, 1)))
                return false;
        }
        value.text.data = memcpy(copy, value.text.data, value.text.size);
    }
    *place = value;
    return true;
}

/* NULL when the table is full. */
static struct summary *find_group(struct table *table, struct value key)
{
    if (!make_room(table))
        return NULL;
    struct summary **slot = find_slot(table, &key);
    if (*slot)
        return *slot;
    struct summary *group = ARENA_NEW(&table->arena, struct summary, 1);
    size_t room = 0;
    if (!group || !keep_value(&group->key, &room, key, &table->arena))
        return NULL;
    table->count++;
    return *slot = group;
}

/* Values that are equal but print differently are made alike, so that the order of rows does not
 * show in the result. */
static struct value read_value(const struct block *block, int field, size_t row)
{
    if (field == FIELD_NONE)
        return (struct value){0};
    struct value value = column_value(&block->columns[field], row);
    if (value.type == VALUE_REAL && !isfinite(value.real))
        return (struct value){0};
    if (value.type == VALUE_REAL)
        value.real += 0.0;
    if (value.zone != ZONE_NONE)
        value.zone = 0;
    return value;
}

static bool widen(struct summary *summary, const struct value *min, const struct value *max,
                  struct arena *arena)
{
    bool first = summary->values == 0;
    if ((first || value_compare(min, &summary->min) < 0) &&
        !keep_value(&summary->min, &summary->min_room, *min, arena))
        return false;
    return (!first && value_compare(max, &summary->max) <= 0) ||
           keep_value(&summary->max, &summary->max_room, *max, arena);
}

static bool add_value(struct summary *summary, struct value value, struct arena *arena)
{
    summary->count++;
    if (value.type == VALUE_NULL)
        return true;
    if (!widen(summary, &value, &value, arena))
        return false;
    summary->values++;
    if (value.type == VALUE_INTEGER || value.type == VALUE_BOOLEAN)
        sum_add_integer(&summary->sum, value.integer);
    return value.type != VALUE_REAL || sum_add_real(&summary->sum, value.real, arena);
}

static bool merge_summary(struct summary *summary, const struct summary *other, struct arena *arena)
{
    if (other->values && !widen(summary, &other->min, &other->max, arena))
        return false;
    summary->count += other->count;
    summary->values += other->values;
    return sum_merge(&summary->sum, &other->sum, arena);
}

/* A small number that only rows of the block with the same key share; BLOCK_MAX_ROWS if none. */
static size_t code_of_key(const struct block *block, int field, size_t row)
{
    if (field == FIELD_NONE)
        return 0;
    const struct column *column = &block->columns[field];
    if (column->type == VALUE_REAL || column_is_null(column, row))
        return BLOCK_MAX_ROWS;
    uint64_t raw = packed_raw(&column->integers, row);
    return raw < BLOCK_MAX_ROWS ? raw : BLOCK_MAX_ROWS;
}

static enum status visit(void *context, size_t worker, const struct match *match, struct error *err)
{
    struct tally *tally = context;
    struct table *table = &tally->tables[worker];
    const struct stats_query *query = tally->query;
    struct summary *known[BLOCK_MAX_ROWS + 1] = {0};
    uint16_t rows[BLOCK_MAX_ROWS];
    size_t count = rowset_list(&match->rows, rows);
    for (size_t i = 0; i < count; i++) {
        size_t code = code_of_key(match->block, query->group_by, rows[i]);
        if (!known[code] || code == BLOCK_MAX_ROWS)
            known[code] = find_group(table, read_value(match->block, query->group_by, rows[i]));
        if (!known[code] ||
            !add_value(known[code], read_value(match->block, query->of, rows[i]), &table->arena))
            return fail_full(tally, err);
    }
    return ST_OK;
}

/* Counts all below an entry whose bounds show that it has one key. */
static bool absorb(void *context, size_t worker, const struct entry *entry)
{
    struct tally *tally = context;
    const struct schema *schema = &tally->query->layer->spec.schema;
    enum value_type type = schema->fields[tally->query->group_by].type;
    const struct bounds *bounds = entry_bounds(entry, schema, tally->query->group_by);
    if (!bounds || bounds->nulls || bounds->min != bounds->max ||
        (type != VALUE_INTEGER && type != VALUE_BOOLEAN && type != VALUE_DATE))
        return false;
    struct value key = {.type = type, .integer = integer_of_rank(bounds->min)};
    struct summary *group = find_group(&tally->tables[worker], key);
    if (group)
        group->count += entry->count;
    return group != NULL;
}

static int compare_groups(const void *a, const void *b)
{
    const struct value *first = &(*(struct summary *const *)a)->key;
    const struct value *second = &(*(struct summary *const *)b)->key;
    if (first->type == VALUE_NULL || second->type == VALUE_NULL)
        return (first->type == VALUE_NULL) - (second->type == VALUE_NULL);
    return value_compare(first, second);
}

/* The first table takes over the others' groups, which stay in their own arenas. */
static bool merge_tables(struct tally *tally)
{
    struct table *first = tally->tables;
    for (const struct table *table = first + 1; table < first + tally->table_count; table++) {
        first->arena.budget += table->arena.budget - table->arena.used;
        for (size_t i = 0; i < table->slot_count; i++) {
            struct summary *group = table->slots[i];
            if (!group)
                continue;
            if (!make_room(first))
                return false;
            struct summary **slot = find_slot(first, &group->key);
            if (*slot && !merge_summary(*slot, group, &first->arena))
                return false;
            first->count += !*slot;
            *slot = *slot ? *slot : group;
        }
    }
    return true;
}

static bool list_groups(struct table *table, struct stats *out)
{
    out->groups = table->slots;
    for (size_t i = 0; i < table->slot_count; i++) {
        if (!table->slots[i])
            continue;
        if (!merge_summary(&out->total, table->slots[i], &table->arena))
            return false;
        out->groups[out->group_count++] = table->slots[i];
    }
    if (out->group_count)
        qsort(out->groups, out->group_count, sizeof(struct summary *), compare_groups);
    return true;
}

enum status stats_compute(const struct stats_query *query, struct work *work, struct arena *arena,
                          struct stats *out, struct error *err)
{
    *out = (struct stats){0};
    if (query->of == FIELD_NONE && query->group_by == FIELD_NONE)
        return query_count(query->layer, query->filter, work, &out->total.count, err);
    size_t width = parallel_width();
    struct tally *tally = ARENA_NEW(arena, struct tally, 1);
    struct table *tables = ARENA_NEW(arena, struct table, width);
    if (!tally || !tables)
        return fail_memory(err);
    *tally = (struct tally){query, work_limits(work), width, tables};
    if (!arena_defer(arena, release_tables, tally))
        return fail_memory(err);
    for (size_t i = 0; i < width; i++)
        tables[i].arena.budget = tally->limits->join_memory / width + 1;
    struct sweep sweep = {query->layer, query->filter, tally,
                          query->of == FIELD_NONE ? absorb : NULL, visit};
    TRY(sweep_run(&sweep, work, err));
    if (!merge_tables(tally) || !list_groups(tables, out))
        return fail_full(tally, err);
    if (query->group_by == FIELD_NONE)
        out->group_count = 0;
    return ST_OK;
}
